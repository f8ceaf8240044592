import dataclasses
import json
import math

import msgspec
import numpy as np
import pytest
from scipy import stats

import planner
from planner.errors import InputError
from planner.model.formulas import run_table
from planner.model.inputs import build_model
from planner.model.scoring import timed_table
from planner.params import Params
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Spread
from tests.planner.cases import SNAPSHOTS, objective, real, two_roads

PARAMS = Params()
EAST = Line("east", ("1", "2"), ("2", "1"), 2, 2.0)


def test_one_stop_by_hand():
    scored = planner.score(two_roads(), [Line("a", ("2",), (), 2, 2.0)], PARAMS)
    # The bus saves $30 and costs 15 minutes' wait. 20 minutes are 6.67 miles, at 32.2 km/h and 64.4 g/km.
    share = 1 / (1 + math.exp(1.479586 - 0.672839 - 0.078725 * 30 + 0.020532 * 15))
    assert scored.bus_share["from_hub"][2] == pytest.approx(share)
    assert scored.lines[0].cycle_minutes == 45.5
    assert scored.lines[0].load == pytest.approx(20 * share / 80)
    assert scored.totals.revenue_per_hour == pytest.approx(200 * share)
    assert scored.totals.energy_saving_per_hour == pytest.approx(20 * share * 0.7345, rel=1e-3)
    assert scored.totals.operating_cost_per_hour == pytest.approx(0.42 * 2 * 40 / 3)
    assert scored.coverage == {"from_hub": 0.25, "to_hub": 0}
    assert scored.line_index["from_hub"].tolist() == [-1, -1, 0, -1, -1]
    assert planner.bus_share(two_roads(), "from_hub", [2], 15, 20, PARAMS) == pytest.approx([share])


@pytest.mark.parametrize("surge", [1, 4])
@pytest.mark.parametrize("name", SNAPSHOTS[:5])
def test_totals_agree_with_the_checker_also_on_full_buses(shared, checker, name, surge):
    plan = json.loads((shared / "data/plans/jfk-fixed-joint.json").read_text())
    theirs = checker.Snapshot(checker.read(shared / f"data/snapshots/{name}.json"))
    theirs.demand = {direction: surge * theirs.demand[direction] for direction in DIRECTIONS}
    ours = dataclasses.replace(real(shared, name), demand=theirs.demand)
    totals = planner.score(ours, msgspec.convert(plan["lines"], list[Line]), PARAMS).totals
    assert msgspec.to_builtins(totals) == pytest.approx(checker.evaluate(theirs, plan)[0], rel=1e-9)


def test_a_zone_on_two_lines_counts_once_on_the_quicker():
    express = Line("express", ("1",), (), 3, 6.0)
    scored = planner.score(two_roads(), [EAST, express], PARAMS)
    assert scored.line_index["from_hub"].tolist() == [-1, 1, 0, -1, -1]
    assert scored.ride_minutes["from_hub"][2] == 20.5  # the slow line still stops, but nobody gets off
    assert scored.totals.riders_per_hour == pytest.approx(20 * sum(map(sum, scored.bus_share.values())))


def test_a_zone_twice_on_a_leg_counts_once():
    scored = planner.score(two_roads(), [Line("loop", ("1", "2", "1"), (), 1, 1.0)], PARAMS)
    assert scored.ride_minutes["from_hub"][1] == 10
    assert scored.totals.riders_per_hour == pytest.approx(20 * scored.bus_share["from_hub"].sum())


def test_a_frequency_is_capped_at_what_the_buses_can_run():
    scored = planner.score(two_roads(), [Line("a", ("2",), (), 1, 9.0)], PARAMS)
    assert scored.lines[0].frequency_per_hour == 60 / 45.5
    assert scored.totals.objective_per_hour == pytest.approx(
        objective(two_roads(), scored.lines[0], PARAMS, 60 / 45.5)
    )


def test_a_line_that_is_cut_off_earns_and_costs_nothing():
    snapshot = two_roads()
    snapshot.minutes[2, [0, 1, 3, 4]] = snapshot.miles[2, [0, 1, 3, 4]] = np.inf
    scored = planner.score(snapshot, [EAST], PARAMS)
    assert msgspec.structs.astuple(scored.totals) == (0, 0, 0, 0, 0, 0, 2)
    assert planner.time_lines(snapshot, [EAST], PARAMS)[0].back_minutes == math.inf


def test_an_unknown_stop_is_named():
    with pytest.raises(InputError, match="line 'a' stops at zone '99', which is not in the network"):
        planner.score(two_roads(), [Line("a", ("99",), (), 1, 1.0)], PARAMS)


def test_times_at_each_stop():
    (timing,) = planner.time_lines(two_roads(), [EAST], PARAMS)
    assert timing == ((10, 20.5), (21, 31.5), 42, 47, pytest.approx(40 / 3))


@pytest.mark.parametrize("demand", [10, 90, 105, 150, 900])
def test_a_spread_gives_the_expected_minimum_of_riders_and_seats_but_totals_stay_at_the_mean(demand):
    calm, line = two_roads([0, 0, demand, 0, 0]), Line("a", ("2",), (), 2, 2.0)
    uncertain = dataclasses.replace(calm, spread=Spread(per_rider=1.5, relative=0.1))
    model = build_model(uncertain, PARAMS)
    table = timed_table(model, uncertain, [line])
    run_table(model, table)
    mean = demand * planner.score(calm, [line], PARAMS).bus_share["from_hub"][2]
    riders = stats.norm.ppf(
        (np.arange(20_000) + 0.5) / 20_000, mean, math.sqrt(1.5 * mean + (0.1 * mean) ** 2)
    )
    assert table.legs["riders"][0, 0] == pytest.approx(np.minimum(riders, 80).mean(), rel=1e-4)
    assert planner.score(uncertain, [line], PARAMS).totals == planner.score(calm, [line], PARAMS).totals
