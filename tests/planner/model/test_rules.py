import pytest
from hypothesis import given, settings
from msgspec.structs import replace

import planner
from planner.errors import InputError
from planner.params import Params, Rules, Service
from planner.plan import Line
from tests.planner.cases import assert_feasible, cases, quick, real, two_roads

EAST = Line("a", ("1", "2"), ("2", "1"), 1, 1.2)


@pytest.mark.parametrize(
    "search",
    [{"method": method} for method in ("heuristic", "exact", "baseline", "joint", "best")]
    + [{"method": "heuristic", "fleet_method": "sqp"}],
    ids=str,
)
@settings(max_examples=30)
@given(cases(most_zones=10, most_buses=9, must_serve=True))
def test_every_method_keeps_the_rules_or_names_must_serve(search, case):
    snapshot, params = case
    try:
        plan = planner.solve(snapshot, quick(params, **search))
    except InputError as error:
        assert params.rules.must_serve
        assert "must_serve" in str(error)
    else:
        assert_feasible(snapshot, plan.lines, params)
        assert planner.violations(snapshot, plan.lines, params) == []


@pytest.mark.parametrize("method", ["heuristic", "exact", "best"])
def test_required_zones_that_the_three_stages_cannot_afford_are_served(shared, method):
    rules = Rules(must_serve=("51", "3", "117", "128", "162", "150"))
    params = quick(Params(rules=rules, service=Service(fleet=14)), method=method)
    assert_feasible(real(shared), planner.solve(real(shared), params).lines, params)


def test_a_required_zone_is_served_without_demand_and_at_a_loss():
    plan = planner.solve(two_roads([0] * 5), quick(Params(rules=Rules(must_serve=("4",)))))
    assert [(line.from_hub, line.to_hub, line.frequency_per_hour) for line in plan.lines] == [
        (("4",), ("4",), 1)
    ]


@pytest.mark.parametrize(
    ("rules", "fleet", "message"),
    [
        (Rules(min_headway_minutes=90), 9, r"min_headway_minutes \(90\) is above max_headway_minutes \(60\)"),
        (Rules(must_serve=("9",)), 9, "must_serve names zone '9', which is not in the network"),
        (Rules(never_serve=("9",)), 9, "never_serve names zone '9', which is not in the network"),
        (Rules(must_serve=("0",)), 9, "which is the hub"),
        (Rules(must_serve=("1",), never_serve=("1",)), 9, "in both must_serve and never_serve"),
        (Rules(must_serve=("2",), max_headway_minutes=10), 4, "46 minutes needs 5 buses .* the fleet has 4"),
        (Rules(must_serve=("1", "2"), max_stops=1), 1, "1 buses with max_stops 1 reach at most 1"),
        (Rules(must_serve=("2", "4")), 1, "no plan for all of must_serve with 1 buses .* leaves out [24]"),
    ],
)
def test_impossible_rules_name_the_conflict(rules, fleet, message):
    with pytest.raises(InputError, match=message):
        planner.solve(two_roads(), quick(Params(rules=rules, service=Service(fleet=fleet))))


@pytest.mark.parametrize(
    ("lines", "rules", "message"),
    [
        (
            [replace(EAST, from_hub=("2", "1"), to_hub=())],
            Rules(),
            "breaks the detour limit from_hub by 15 minutes",
        ),
        ([replace(EAST, to_hub=("3",), buses=2)], Rules(), "empty link"),
        ([replace(EAST, buses=62)], Rules(), "62 buses, but the fleet has 61"),
        ([replace(EAST, frequency_per_hour=2.0)], Rules(), "cannot run 2 times an hour with 1 buses"),
        ([replace(EAST, frequency_per_hour=0.5)], Rules(), "less often than every 60 minutes"),
        ([replace(EAST, from_hub=("9",))], Rules(), "zone '9' is not in the network"),
        (
            [replace(EAST, from_hub=("2",))],
            Rules(never_serve=("1",)),
            "to_hub stop at the hub, in never_serve",
        ),
        ([replace(EAST, from_hub=("2",))], Rules(max_stops=1), "more than 1 to_hub stops"),
        ([EAST, Line("b", ("1",), (), 1, 1.0)], Rules(), "zone '1' has 2 from_hub stops"),
        ([EAST], Rules(min_headway_minutes=55), "more often than every 55 minutes"),
        ([EAST], Rules(must_serve=("3",)), "zone '3' must be served"),
    ],
)
def test_each_broken_rule_is_reported_alone(lines, rules, message):
    (found,) = planner.violations(two_roads(), lines, Params(rules=rules))
    assert message in found
