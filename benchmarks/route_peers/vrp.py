"""Routes chosen together, as a prize-collecting problem with time windows, in PyVRP."""

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from planner.routes.problem import Problem, Route

TICKS_PER_MINUTE = 1000

MINUTES_PER_SHARE = 100_000
"""It needs edge costs beside the prizes. All demand is worth this much driving; 1e4 to 1e6 were tried."""

HISTORY_PER_SECOND = 17
"""The default history of late acceptance, 300, suits longer runs and costs about a point in short ones."""


def pyvrp_routes(problem: Problem, count: int, seconds: float, seed: int) -> list[Route]:
    n = len(problem.zones)
    minutes = np.zeros((n + 1, n + 1))  # the hub is location 0, and going back there is free
    minutes[0, 1:], minutes[1:, 1:] = problem.direct_minutes, problem.hop_minutes
    np.fill_diagonal(minutes, 0)
    ticks = np.rint(minutes * TICKS_PER_MINUTE).astype(np.int64)
    clients = [
        pyvrp.Client(
            location=zone + 1,
            tw_late=int(problem.latest_minutes[zone] * TICKS_PER_MINUTE),
            prize=round(problem.weight[zone] * MINUTES_PER_SHARE * TICKS_PER_MINUTE),
            required=False,
        )
        for zone in range(n)
    ]
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * (n + 1),
        clients,
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(count)],
        [ticks],
        [ticks],
    )
    search = pyvrp.IteratedLocalSearchParams(history_length=max(1, round(HISTORY_PER_SECOND * seconds)))
    params = pyvrp.SolveParams(search, pyvrp.PenaltyParams(max_penalty=1e7))
    best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False, params=params).best
    if not best.is_feasible():
        return []
    return [tuple(visit.idx for visit in route if visit.is_client()) for route in best.routes()]
