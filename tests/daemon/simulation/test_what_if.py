"""Sums by line and zone, and travellers who choose otherwise on the same buses."""

import pytest
from msgspec.structs import replace

from daemon.simulation.what_if import other_choices
from planner.params import Choice
from tests.daemon.simulation.rig import departure, tallied, traveller

OF_RIDERS = [
    "travellers",
    "chose_bus",
    "riders",
    "fares",
    "let_down",
    "left",
    "wait_minutes",
    "punctual_riders",
]
CROWD = [traveller(n / 4, *(("1", "2") if n % 3 else ("2", "1")), party=1 + n % 2) for n in range(1, 440)]
BUSES = [departure(f"d{n}", 5 + 15 * n, f"B{n + 1}", back=(("2", 11),), returns=22) for n in range(7)]


def test_each_line_and_zone_has_its_own_sums():
    trips = [traveller(1, "1", "2", 3), traveller(2, "1", "4", 2), traveller(3, "4", "1")]
    other = replace(departure("b", 10, "B2", (("4", 9),), (("4", 12),), 22), line="L2")
    tally, _ = tallied(trips, [departure("a", 5), other], hub={"stop_minutes": 0, "boarding_seconds": 0})
    lines, zones = (tally.by_part(kind, tally.hours()) for kind in ("line", "zone"))
    assert {line: (sums["riders"], sums["fares"]) for line, sums in lines.items()} == {
        "L1": (3, 30),
        "L2": (3, 30),
    }
    assert 60 * lines["L1"]["road_hours"] == pytest.approx(18, abs=0.1)
    assert {zone: (sums["travellers"], sums["riders"]) for zone, sums in zones.items()} == {
        "2": (3, 3),
        "4": (3, 3),
        "9": (2, 0),
    }
    assert zones["2"]["wait_minutes"] == pytest.approx(3 * 4)
    assert tally.by_part("line", tally.hours()[1:]) == {}


def test_others_come_out_as_a_run_of_their_own_would_and_disturb_nothing():
    """Boarding takes no time here, so the buses run the same whoever rides."""
    city = {"hub": {"seats": 12, "boarding_seconds": 0}, "miles_between_breakdowns": 15, "feed": "tickets"}
    cases = other_choices(Choice())
    tally, heard = tallied(CROWD, BUSES, what_if=cases, true_choice="wait_weight=1", **city)
    alone, heard_alone = tallied(CROWD, BUSES, true_choice="wait_weight=1", **city)
    assert heard == heard_alone and tally.total("breakdowns") and tally.total("left")
    assert [tally.total(name) for name in OF_RIDERS] == [alone.total(name) for name in OF_RIDERS]
    for case, choice in cases.items():
        typed = ",".join(f"{name}={getattr(choice, name)}" for name in Choice.__struct_fields__)
        own, _ = tallied(CROWD, BUSES, true_choice=typed, **city)
        assert [tally.what_if[case].total(n) for n in OF_RIDERS] == [own.total(n) for n in OF_RIDERS]
        assert own.total("chose_bus") != tally.total("chose_bus")
