"""Snapshots and fixed plans."""

import json

import numpy as np
import pytest

from planner.errors import InputError
from planner.plan import Line
from stream.files.plans import FixedPlan, read_fixed_plan
from stream.files.snapshot import read_cycle, read_snapshot, write_snapshot
from tests.stream.event_files.samples import TOWN, write

SNAPSHOT = {
    "hub": 132.0,
    "zones": [132, "1", 2, 3],
    "minutes": [[0, 5, 30, None], [5, 0, 6, None], [9, 6, 0, None], [None] * 4],
    "miles": [[0, 1, 7, None], [1, 0, 2, None], [3, 2, 0, None], [None] * 4],
    "demand": {"from_hub": [0, 4, 2, 1], "to_hub": [0, 1, 1, 0]},
    "taxi_fare": {"from_hub": [0, 9, 9, 9], "to_hub": [0, 8, 8, 8]},
}
LINE = {"id": "Red", "from_hub": ["1", "2"], "to_hub": [], "buses": 2, "frequency_per_hour": 1.5}
PLAN = json.dumps({"hub": "132", "lines": [LINE]}, indent=1)


def test_a_snapshot_takes_shortest_minutes_and_keeps_its_miles(tmp_path):
    first = read_snapshot(write(tmp_path, json.dumps(SNAPSHOT)))
    write_snapshot(first, tmp_path / "again.json")
    for snapshot in (first, read_snapshot(tmp_path / "again.json")):
        assert (snapshot.hub, snapshot.zones) == ("132", ("132", "1", "2", "3"))
        assert snapshot.minutes[0].tolist() == [0, 5, 11, np.inf]
        assert snapshot.miles[0].tolist() == [0, 1, 7, np.inf]
        assert snapshot.demand["from_hub"].tolist() == [0, 4, 2, 1]
        assert snapshot.taxi_fare["to_hub"].tolist() == [0, 8, 8, 8]


def test_a_snapshot_is_read_into_dollars_and_its_missing_prices_are_the_defaults(tmp_path):
    kept = {"currency": "eur", "exchange_rate": 0.8, "cycle": {"params": {"service": {"bus_fare": 4}}}}
    snapshot, cycle = read_cycle(path := write(tmp_path, json.dumps(SNAPSHOT | kept)))
    assert snapshot.taxi_fare["to_hub"].tolist() == [0, 10, 10, 10]
    assert (cycle.params.service.bus_fare, cycle.params.service.cost_per_mile) == (5, 0.42)
    with pytest.raises(InputError, match="is in eur, so the currency cannot be MXN"):
        read_cycle(path, "MXN", 18)
    bare = read_cycle(write(tmp_path, json.dumps(SNAPSHOT)), "PEN", 4)[0]
    assert (bare.money.currency, bare.taxi_fare["to_hub"].tolist()) == ("PEN", [0, 2, 2, 2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"miles": None}, "it has no 'miles'"),
        ({"hub": 9}, "the hub 9 is not one of its zones"),
        ({"zones": [132, 1, 1.0, 3]}, "zone '1' is listed twice"),
        ({"minutes": [[0, 1], [1, 0]]}, "minutes must be 4 × 4 numbers, not 2 × 2"),
        ({"minutes": [[0, 1], [1]]}, "a row has another length"),
        ({"demand": {"from_hub": [0, -1, 0, 0]}}, r"demand.from_hub\[1\] is negative"),
        ({"demand": {"from_hub": [0, None, 0, 0]}}, "no finite number for zone '1'"),
        ({"demand": {"from_hub": [0, 0, 0, 0]}}, "demand.to_hub must be 4 numbers"),
        ({"schema_version": 2}, "upgrade"),
        ({"currency": "MXN"}, "give --exchange-rate, the MXN for one dollar"),
        ({"currency": "pesos", "exchange_rate": 18}, "three-letter ISO 4217 code"),
        ({"currency": "MXN", "exchange_rate": 0}, "a number above 0"),
        (
            {"currency": "MXN", "exchange_rate": 2, "cycle": {"params": {"service": {"bus_fare": "x"}}}},
            "bus_fare",
        ),
    ],
)
def test_a_mistake_in_a_snapshot_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_snapshot(write(tmp_path, json.dumps(SNAPSHOT | changes)))


@pytest.mark.parametrize(
    "content",
    [
        PLAN,
        PLAN.encode("utf-16"),
        f"```json\n{PLAN}\n```\n",
        '{"Hub": 132, "LINES": [{"ID": "Red", "From Hub": [1, 2.0],'
        ' "buses": "2", "frequencyPerHour": "1,5"}]}',
    ],
)
def test_spellings_of_a_plan(tmp_path, content):
    plan = read_fixed_plan(write(tmp_path, content, "today.json"), TOWN, "132")
    assert plan == FixedPlan("today", "132", (Line("Red", ("1", "2"), (), 2, 1.5),))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hub": 1}, "a plan for hub '1', not '132'"),
        ({"lines": None}, "is not a plan"),
        ({"schema_version": 7}, "upgrade"),
        ({"lines": [LINE, LINE]}, "line 'Red' is listed twice"),
        ({"lines": [LINE | {"to_hub": [999]}]}, "to_hub: zone 999 is not in the network"),
        ({"lines": [LINE | {"to_hub": [132]}]}, "lists the hub"),
        ({"lines": [LINE | {"from_hub": []}]}, "has no stops"),
        ({"lines": [LINE | {"buses": 1.5}]}, "not a whole number"),
        ({"lines": [LINE | {"frequency_per_hour": -1}]}, "needs 'frequency_per_hour'"),
    ],
)
def test_a_mistake_in_a_plan_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_fixed_plan(write(tmp_path, json.dumps(json.loads(PLAN) | changes)), TOWN, "132")


def test_broken_json_is_shown_where_it_breaks(tmp_path):
    with pytest.raises(InputError, match=r"line 2: not valid JSON at '// old"):
        read_fixed_plan(write(tmp_path, PLAN.replace("{\n", "{\n// old\n", 1)), TOWN)
