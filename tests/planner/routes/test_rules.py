import numpy as np
import pytest

from planner.errors import InputError
from planner.model.detour import latest_minutes
from planner.params import Params, Rules, Search
from planner.routes import find_routes
from tests.planner.routes.cases import city

INF = np.inf

# Zones 1 to 3 lie along one road, 4 the other way, and no road reaches 5.
FORK = city(
    [
        [0, 10, 20, 40, 10, INF],
        [10, 0, 10, 30, 20, INF],
        [20, 10, 0, 20, 30, INF],
        [40, 30, 20, 0, 50, INF],
        [10, 20, 30, 50, 0, INF],
        [INF] * 6,
    ],
    [0, 1, 2, 4, 0, 3],
)

every_method = pytest.mark.parametrize("method", ["heuristic", "exact", "joint", "baseline"])


def find(method, routes=None, direction="from_hub", **rules):
    return find_routes(FORK, direction, Params(rules=Rules(**rules), search=Search(routes=routes)), method)


def test_the_allowance_widens_short_rides_and_the_cap_narrows_long_ones():
    rules = Rules(detour_allowance_minutes=8, max_detour_minutes=15, never_serve=("4",))
    assert latest_minutes(FORK, "from_hub", rules) == pytest.approx([-INF, 18, 30, 55, -INF, -INF])


@every_method
def test_stops_are_in_driving_order_and_unreachable_demand_stays_uncovered(method):
    assert find(method).routes == (("1", "2", "3"),)
    found = find(method, direction="to_hub")
    assert (found.routes, found.coverage, found.bound) == ((("3", "2", "1"),), *[pytest.approx(0.7)] * 2)


@every_method
def test_a_zone_that_must_be_served_comes_first_even_without_demand(method):
    assert find(method, routes=1, must_serve=("4",), detour=1.2).routes == (("4",),)


def test_counted_stop_time_is_that_of_the_stops_in_between():
    rules = {"detour": 1, "detour_allowance_minutes": 0.5}
    assert find("exact", 1, **rules).routes == (("1", "2", "3"),)
    assert find("exact", 1, **rules, detour_counts_stops=True).routes == (("2", "3"),)


@every_method
def test_no_demand_gives_no_routes(method):
    found = find_routes(city(FORK.minutes, np.zeros(6)), "from_hub", Params(), method)
    assert (found.routes, found.coverage, found.bound) == ((), 0, 0)


@every_method
@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"must_serve": ("9",)}, "must_serve names zone '9', which is not in the network"),
        ({"never_serve": ("9",)}, "never_serve names zone '9', which is not in the network"),
        ({"must_serve": ("0",)}, "which is the hub"),
        ({"must_serve": ("5",)}, "no road"),
        ({"must_serve": ("1",), "never_serve": ("1",)}, "both must_serve and never_serve"),
        ({"must_serve": ("1", "4")}, "with routes = 1.* leaves out [14]$"),
    ],
)
def test_a_conflict_is_named(method, rules, message):
    with pytest.raises(InputError, match=message):
        find(method, routes=1, **rules)
