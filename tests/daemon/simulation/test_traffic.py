"""Fitted traffic against cities whose traffic is known."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

from daemon.hub.hub import Hub
from daemon.simulation.foresight import Foresight
from daemon.simulation.recording import Recording
from daemon.simulation.traffic import Traffic
from stream.events.model import Speed, Trip
from tests.daemon.simulation.rig import at, scenario_of, traveller
from tests.town import NEW_YORK, town, town_setup

TOWN = town()
MINUTES = np.arange(0, 1440, 30)
SLOWNESS = 1 + 0.4 * np.sin(MINUTES * np.pi / 360)


def fit(events):
    with Recording(TOWN, "1", [events]) as recording:
        return Traffic(recording, at(MINUTES), NEW_YORK)


def readings(bias=1.0):
    return [
        Speed(at(m), bias * 20 / s, zone)
        for m, s in zip(MINUTES, SLOWNESS, strict=True)
        for zone in TOWN.zones
    ]


def truth(origins, destinations, minutes):
    return 60 * TOWN.minutes[origins, destinations] * 1.2 * np.interp(minutes, MINUTES, SLOWNESS) ** 1.3


def drives(count, seed):
    dice = np.random.default_rng(seed)
    origins = dice.integers(9, size=count)
    return origins, (origins + dice.integers(1, 9, count)) % 9, dice.uniform(0, 1410, count)


def trips():
    made = drives(8000, 0)
    seconds = truth(*made) * np.random.default_rng(1).lognormal(0, 0.2, 8000)
    seconds[::100] *= 20  # meters left running
    rows = zip(*made, seconds, strict=True)
    return [Trip(at(m), TOWN.zones[a], TOWN.zones[b], dropoff_time=at(m) + s) for a, b, m, s in rows]


@pytest.mark.parametrize("speeds", [readings(), readings(0.5), []], ids=["speeds", "biased speeds", "none"])
def test_drives_that_no_trip_made_are_right_to_three_percent(speeds):
    origins, destinations, minutes = drives(500, 2)
    fitted = fit([*speeds, *trips()]).seconds(origins, destinations, at(minutes))
    assert np.abs(fitted / truth(origins, destinations, minutes) - 1).mean() < 0.03


def test_without_any_evidence_drives_take_the_networks_time():
    assert fit([]).hop(0, 8, at(100)) == 36 * 60


@pytest.mark.parametrize(
    "place",
    [
        {"zone": "2"},
        {"origin": "1", "destination": "3"},
        {"link": "x", "points": ((40.7, -73.9), (40.7, -73.7854))},
    ],
)
def test_a_slow_place_slows_the_drives_across_it_and_no_others(place):
    traffic = fit([Speed(at(m), 10.0 if m == 600 else 30.0, **place) for m in MINUTES])
    assert traffic.hop(0, 2, at(600)) > 1.3 * traffic.hop(0, 2, at(300))
    assert traffic.hop(6, 8, at(600)) == approx(18 * 60)


def test_one_drive_many_drives_and_a_table_agree():
    traffic = fit([*readings()[::2], *trips()])
    origins, destinations, minutes = drives(30, 3)
    many = traffic.seconds(origins, destinations, at(minutes))
    assert list(map(traffic.hop, origins, destinations, at(minutes))) == approx(many, rel=1e-5)
    assert traffic.table(origins, destinations, at(minutes)).diagonal() == approx(many, rel=1e-5)


def test_foresight_knows_of_a_surge_and_a_jam_before_they_come():
    setup, span = town_setup(), "2019-07-16T08:00/09:00"
    with Recording(TOWN, "1", [[traveller(minute, "3", "1") for minute in range(300)]]) as recording:
        scenario = scenario_of(recording, setup, surge=f"3@{span}", jam=f"2@{span}")
    windows = Hub(setup, windows=partial(Foresight, scenario, setup))._windows
    windows.advance(at(0))
    outlook = windows.outlook(at(0), windows.snapshot(at(0), 900))
    steps = ((at(np.array([30, 150])) - outlook.start) // outlook.step_seconds).astype(int)
    assert (
        outlook.demand[steps, 1, 2].tolist() == outlook.demand[steps].sum(axis=(1, 2)).tolist() == [60, 180]
    )
    assert outlook.bus_minutes(np.array([0, 2]), at(np.array([30, 150])))[:, 0, 1] == approx([18, 36])
    assert outlook.taxi_minutes(at(np.array([150])))[0, :, 2] == approx([36, 36])
