import numpy as np
import pytest

from planner.params import Params, Search
from planner.routes import find_routes, heuristic
from planner.stop import StoppingCriterion
from stream.files.snapshot import read_snapshot
from tests.planner.routes.cases import allowed, checked, random_city


def algorithm_2(snapshot, direction):
    demand, routes = snapshot.demand[direction].copy(), []

    def reach(route):
        return [
            zone for zone in np.flatnonzero(demand) if allowed(snapshot, direction, Params(), (*route, zone))
        ]

    while reach(route := ()):
        while zones := reach(route):
            route += (max(zones, key=lambda zone: (demand[reach((*route, zone))].sum(), demand[zone])),)
        demand[list(route)] = 0
        routes.append(route)
    return routes


@pytest.mark.parametrize("direction", ["from_hub", "to_hub"])
@pytest.mark.parametrize("seed", range(4))
def test_skipping_zones_by_their_ceilings_changes_nothing(seed, direction):
    case = random_city(seed, 25), direction, Params()
    assert checked(*case, find_routes(*case, "heuristic")) == algorithm_2(*case[:2])


@pytest.mark.parametrize(("count", "percent"), [(1, 9.6), (9, 42.9), (18, 60.5), (37, 85.2)])
def test_reference_coverage_at_jfk(shared, count, percent):
    snapshot = read_snapshot(shared / "data/snapshots/jfk-weekday-daily.json")
    found = find_routes(snapshot, "from_hub", Params(search=Search(routes=count)), "heuristic")
    assert round(100 * found.coverage, 1) == percent


def test_past_the_deadline_there_is_still_a_whole_answer(monkeypatch):
    case = random_city(0, 60), "from_hub", Params()
    careful = find_routes(*case, "heuristic")
    assert find_routes(*case, "heuristic", StoppingCriterion(seconds=0)).routes == careful.routes
    monkeypatch.setattr(heuristic, "GRACE_STEPS", 0)
    hasty = find_routes(*case, "heuristic", StoppingCriterion(seconds=0))
    checked(*case, hasty)
    assert hasty.routes != careful.routes
    assert (hasty.coverage, hasty.timed_out) == (pytest.approx(careful.coverage), True)
