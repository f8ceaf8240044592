"""The best single route as a circuit with optional zones, in OR-Tools CP-SAT."""

import numpy as np
from ortools.sat.python import cp_model

from planner.routes.problem import Problem, Route

TICKS_PER_MINUTE = 1000
UNITS = 1_000_000


def cp_sat_route(problem: Problem, hint: Route, seconds: float, workers: int = 8) -> tuple[Route, float]:
    """The route found, and the bound on its weight.

    Hops that can never be in time are left out, a redundant row limits the whole drive, and the search starts
    from `hint`. Eight workers, even on fewer cores, bring in the neighbourhood searches.
    """
    direct, hops, latest = (
        np.rint(minutes * TICKS_PER_MINUTE).astype(int)
        for minutes in (problem.direct_minutes, problem.hop_minutes, problem.latest_minutes)
    )
    model, hub = cp_model.CpModel(), len(direct)
    zones = range(hub)
    pairs = [(i, j) for i in zones for j in zones if i != j and direct[i] + hops[i, j] <= latest[j]]
    pairs += [pair for i in zones for pair in ((hub, i), (i, hub), (i, i))]
    used = {pair: model.new_bool_var("") for pair in pairs}
    ride = [model.new_int_var(direct[i], latest[i], "") for i in zones]
    model.add_circuit([(*pair, arc) for pair, arc in used.items()])

    drive = []
    for (i, j), arc in used.items():
        if i == hub:
            drive.append(direct[j] * arc)
        elif j == hub:
            drive.append(-latest[i] * arc)
        elif i != j:
            drive.append(hops[i, j] * arc)
            model.add(ride[j] >= ride[i] + hops[i, j]).only_enforce_if(arc)
    model.add(sum(drive) <= 0)
    model.maximize(sum(round(UNITS * problem.weight[i]) * (1 - used[i, i]) for i in zones))

    after = {i: i for i in zones} | dict(zip((hub, *hint), (*hint, hub), strict=True))
    for (i, j), arc in used.items():
        model.add_hint(arc, after[i] == j)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    solver.parameters.cp_model_probing_level = 0  # probing would take up the first ten seconds
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint, float(problem.weight.sum())

    after = {i: j for (i, j), arc in used.items() if solver.value(arc)}
    route = [after[hub]]
    while after[route[-1]] != hub:
        route.append(after[route[-1]])
    return tuple(route), solver.best_objective_bound / UNITS
