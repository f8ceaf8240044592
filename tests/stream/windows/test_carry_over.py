"""State that is carried over, against windows that had the new zones or time zone all along."""

import random
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from stream.events.model import Call, Speed, Trip, Vehicle
from stream.network.model import Network
from stream.travel_times.carry_over import Renumbering
from stream.windows import Windows, WindowSettings
from stream.windows.carry_over import recent_since, rewound, rezoned, shifted

START, STEP, UTC = 1_715_673_600.0, 1800, ZoneInfo("UTC")  # Tuesday 14 May 2024, 08:00
END = START + 30 * 3600
ZONES = tuple("HABCDEFG")
PLACES = np.random.default_rng(2).uniform(0, 10, (len(ZONES), 2))


def network(zones):
    places = PLACES[[ZONES.index(zone) for zone in zones]]
    miles = np.linalg.norm(places[:, None] - places, axis=2)
    return Network(
        tuple(zones), tuple(zones), 40 + places[:, 0] / 69, -74 + places[:, 1] / 53, 3 * miles, miles
    )


def events(start):
    """Each zone has its own demand, fare and traffic. A bus goes to A every half hour."""
    chance, whole = random.Random(start), network(ZONES)
    for number in range(30 + int(start // 3600 % 24) * 2):
        zone = chance.choices(range(1, 7), range(1, 7))[0]
        ends, time = ("H", ZONES[zone])[:: chance.choice((1, 1, -1))], start + chance.randrange(STEP)
        seconds = 60 * float(whole.minutes[0, zone]) * (0.7 + zone / 5)
        yield Trip(time, *ends, f"{start}-{number}", fare=20.0 + zone, dropoff_time=time + seconds // 1)
    yield from (
        Speed(start + 1500, chance.uniform(10, 12) + 3 * n, zone=zone) for n, zone in enumerate("ABC")
    )
    yield Vehicle(start + 600, "H", "B1", "departed", str(start), boarded=5)
    yield Vehicle(start + 1500, "H", "B1", "at_stop", str(start), "A", "from_hub", alighted=5)


def arrivals(start):
    earlier = (event for steps in range(4) for event in events(start - steps * STEP))
    return [event for event in earlier if start <= event.known_at < start + STEP]


def run(zones, start=START, end=END, state=None, timezone=UTC):
    city = network(zones)
    windows = Windows(city, "H", timezone, WindowSettings(), state)
    for time in np.arange(start, end, STEP).tolist():
        windows.offer(time, [Call(str(time), True, city.index["A"], time + 600, time + 1500)])
        windows.add(arrivals(time))
        windows.advance(time + STEP)
    return windows


def by_zone(windows, zones, now):
    """Demand, fares, and the minutes from the hub, of these zones."""
    snapshot = windows.snapshot(now, STEP)
    rows = [snapshot.index[zone] for zone in zones]
    tables = *snapshot.demand.values(), *snapshot.taxi_fare.values()
    taxi = windows.outlook(now, snapshot).taxi_minutes(np.array([now]))[0]
    return np.array([table[rows] for table in (*tables, *taxi)])


@pytest.fixture(scope="module")
def state():
    return run("HABCDEF").state()


@pytest.mark.parametrize(("zones", "tolerance"), [("FCAHEDB", 1e-3), ("GFCAHEDB", 0.05)])
def test_each_zone_keeps_what_was_learned_of_it(state, zones, tolerance):
    """An added zone lies on some paths, and so changes travel times a little."""
    carried = run(zones, END, END + STEP, rezoned(state, Renumbering("HABCDEF", zones)))
    all_along = run(zones, end=END + STEP)
    found, expected = (by_zone(one, "ABCDEF", END + STEP) for one in (carried, all_along))
    np.testing.assert_allclose(found[:4], expected[:4], rtol=1e-2)
    np.testing.assert_allclose(found[4:], expected[4:], rtol=tolerance)
    assert np.ptp(expected[0]) > 10


def test_a_removed_zone_takes_only_its_own_demand_with_it(state):
    before = by_zone(Windows(network("HABCDEF"), "H", UTC, WindowSettings(), state), "BCDEF", END)
    fewer = rezoned(state, Renumbering("HABCDEF", "FEDCBH"))
    after = by_zone(Windows(network("FEDCBH"), "H", UTC, WindowSettings(), fewer), "BCDEF", END)
    np.testing.assert_allclose(after[:2], before[:2], rtol=0.15)
    np.testing.assert_array_equal(after[2:4], before[2:4])


def test_the_usual_week_follows_the_time_zone(state):
    tokyo = run("HABCDEF", timezone=ZoneInfo("Asia/Tokyo")).state()
    moved = shifted(state, 9)
    assert (moved.profile.hours, moved.profile.riders) == (tokyo.profile.hours, tokyo.profile.riders)
    assert moved.profile.newest_hour == tokyo.profile.newest_hour
    assert moved.travel.speeds.week[1] == tokyo.travel.speeds.week[1] != state.travel.speeds.week[1]


def test_events_that_are_read_again_count_once(state):
    before = Windows(network("HABCDEF"), "H", UTC, WindowSettings(), state)
    again = Windows(network("HABCDEF"), "H", UTC, WindowSettings(), rewound(state, END))
    assert END - 4 * 3600 <= recent_since(state) < END - 3 * 3600
    again.add([event for time in np.arange(END - 6 * 3600, END, STEP).tolist() for event in arrivals(time)])
    again.advance(END)
    assert again.freshness(END) == before.freshness(END)
    assert again.state().profile == state.profile
    np.testing.assert_allclose(
        by_zone(again, "ABCDEF", END)[:4], by_zone(before, "ABCDEF", END)[:4], rtol=1e-6
    )
