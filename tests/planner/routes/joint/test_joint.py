import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import Bounds, LinearConstraint, milp

from planner.params import Params, Rules, Search
from planner.routes import find_routes
from planner.routes.joint import price_and_dive
from planner.stop import StoppingCriterion
from stream.files.snapshot import read_snapshot
from tests.planner.routes.cases import checked, city, random_city, stop_sets


def integer_optimum(snapshot, params):
    """An integer program over every route, which brute force lists."""
    sets, n = list(stop_sets(snapshot, "from_hub", params)), len(snapshot.zones)
    stops = np.array([[zone in zones for zones in sets] for zone in range(n)], float)
    demand = snapshot.demand["from_hub"]
    rows = [
        LinearConstraint(np.hstack((np.eye(n), -stops)), ub=0),
        LinearConstraint([0] * n + [1] * len(sets), ub=params.search.routes),
    ]
    gain = np.append(demand, np.zeros(len(sets)))
    best = milp(-gain, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    return -best.fun / demand.sum()


@pytest.mark.parametrize("seed", range(8))
def test_joint_finds_and_bounds_the_integer_optimum(seed, monkeypatch):
    snapshot = random_city(seed, 26)
    case = snapshot, "from_hub", Params(rules=Rules(detour=1.25), search=Search(routes=3 + seed % 4))
    best = integer_optimum(snapshot, case[2])
    monkeypatch.setattr(price_and_dive._Search, "_anneal", lambda *_: None)  # leave it all to the dives
    found = find_routes(*case, "joint", StoppingCriterion(work=0.2))
    checked(*case, found)
    assert found.coverage == pytest.approx(best, rel=0.002)
    assert best - 1e-8 <= found.bound <= 1.02 * best

    monkeypatch.setattr(price_and_dive, "MOST_LISTED", 4)
    assert find_routes(*case, "joint", StoppingCriterion(work=0.05)).bound >= best - 1e-8


def test_joint_gives_up_the_best_single_route_for_a_better_pair():
    minutes = np.full((5, 5), 20.0)
    minutes[0, 1:] = 10
    minutes[1, 2] = minutes[2, 3] = minutes[3, 4] = 4
    case = city(minutes, [0, 2, 3, 3, 2]), "from_hub", Params(search=Search(routes=2))
    assert find_routes(*case, "exact").coverage == pytest.approx(0.8)
    found = find_routes(*case, "joint")
    assert (sorted(found.routes), found.proven) == ([("1", "2"), ("3", "4")], True)
    assert len(find_routes(*case[:2], Params(), "exact").routes) == 3
    assert len(find_routes(*case[:2], Params(), "joint").routes) == 2


def test_a_seed_and_a_work_limit_repeat_a_run():
    case = random_city(5, 90), "from_hub", Params(search=Search(routes=5, seed=3))
    first, second = (
        replace(find_routes(*case, "joint", StoppingCriterion(work=0.3)), seconds=0) for _ in range(2)
    )
    assert first == second


def test_eighteen_routes_at_jfk_are_proven_optimal(shared):
    snapshot = read_snapshot(shared / "data/snapshots/jfk-weekday-daily.json")
    case = snapshot, "from_hub", Params(search=Search(routes=18))
    found = find_routes(*case, "joint")
    checked(*case, found)
    assert (round(100 * found.coverage, 2), found.proven) == (83.08, True)
