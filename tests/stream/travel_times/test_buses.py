import numpy as np
import pytest

from planner.params import Service
from stream.events.model import Vehicle
from stream.travel_times.buses import PRIOR, Buses, BusState, Hop
from tests.stream.travel_times.roads import CITY, CYCLE, HOUR, HUB, Roads

STOPS = ("4,0", "8,0", "8,3")


def report(time, status, zone=None, direction=None, departure="d1", **riders):
    return Vehicle(time, HUB, "B1", status, departure, zone, direction, **riders)


def hops(*cycles):
    buses = Buses(CITY.index, CITY.index[HUB], Service(stop_minutes=1, boarding_seconds=3), BusState())
    found = [hop for reports in cycles for hop in buses.hops(reports, reports[-1].time)]
    return [(CITY.zones[hop.origin], CITY.zones[hop.destination], hop.end - hop.start) for hop in found]


DEPARTED, FIRST = report(0, "departed", boarded=20), report(700, "at_stop", "4,0", "from_hub", alighted=10)
SECOND, INWARD = (
    report(1500, "at_stop", "8,0", "from_hub"),
    report(3000, "at_stop", "8,3", "to_hub", boarded=5),
)
RETURNED = report(4000, "returned")


def test_hops_leave_out_the_dwell_and_the_wait_at_an_inward_stop():
    assert hops([DEPARTED, FIRST], [SECOND, INWARD, RETURNED]) == [
        (HUB, "4,0", 700),
        ("4,0", "8,0", 800 - 60 - 30),
        ("8,3", HUB, 1000 - 60 - 15),
    ]


def test_late_and_repeated_reports_make_no_hop():
    again = report(720, "at_stop", "4,0", "from_hub")
    assert hops([DEPARTED, FIRST, again], [DEPARTED], [SECOND]) == hops([DEPARTED, FIRST, SECOND])


@pytest.mark.parametrize(
    "between",
    [
        report(900, "out_of_service"),
        report(900, "departed", departure="d2"),
        report(900, "at_stop", "elsewhere", "from_hub"),
    ],
)
def test_no_hop_spans_a_break(between):
    assert hops([FIRST, between, SECOND]) == []


@pytest.mark.parametrize(("hop", "trip"), [(0.1, 0.0), (0.05, 0.15), (0.25, 0.08)])
def test_variability_is_found_from_simulated_trips(hop, trip):
    random, buses = np.random.default_rng(0), Buses(CITY.index, 0, Service(), BusState())
    assert buses.variability() == pytest.approx(PRIOR)
    for began in range(1500):
        shared = random.normal(0, trip)
        for minutes in (35, 8, 12, 40):
            buses.score(
                Hop("B1", began, 0, 1, 0, 60 * minutes * (1 + shared + random.normal(0, hop))), minutes
            )
    assert buses.variability() == pytest.approx((hop, trip), abs=0.025)


def drive(roads, cycles, slower, taxis=0, taxis_slower=1, restart=False):
    """A bus leaves at every cycle, and takes `slower` times the network's time."""
    reports = []
    for n in range(cycles):
        time, here, name = roads.now, HUB, f"{roads.now:.0f}"
        reports.append(Vehicle(time, HUB, f"B{n}", "departed", name))
        for zone in (*STOPS, HUB):
            time += 60 * CITY.minutes.item(CITY.index[here], CITY.index[zone]) * slower
            at = ("returned", name) if zone == HUB else ("at_stop", name, zone, "from_hub")
            reports.append(Vehicle(time, HUB, f"B{n}", *at))
            time, here = time + 30, zone
        due = [each for each in reports if roads.now <= each.time < roads.now + CYCLE]
        roads.cycle(
            roads.trips(taxis, taxis_slower * CITY.minutes), reports=sorted(due, key=lambda each: each.time)
        )
        if restart:
            roads.restart()


def test_with_no_other_feed_the_buses_correct_the_present():
    roads = Roads()
    roads.watch_trips()
    drive(roads, 24, slower=1.4)
    assert roads.minutes(HUB, "4,0") == pytest.approx(12 * 1.4, rel=0.1)


def test_buses_are_found_to_be_slower_than_taxis():
    roads = Roads()
    drive(roads, 144, slower=1.3, taxis=30)
    later = np.array([roads.now + 3 * HOUR])
    taxi = roads.times.forecast(roads.now).taxi_minutes(later)[0, 0, CITY.index["4,0"]]
    assert roads.minutes(HUB, "4,0", 3 * HOUR) == pytest.approx(12 * 1.3, rel=0.06)
    assert roads.minutes(HUB, "4,0", 3 * HOUR) / taxi == pytest.approx(1.3, rel=0.06)
    assert roads.times.variability().hop < PRIOR.hop / 2


def test_a_restart_loses_no_bus():
    steady, restarted = Roads(), Roads()
    drive(steady, 20, slower=1.2)
    drive(restarted, 20, slower=1.2, restart=True)
    assert steady.times.state() == restarted.times.state()
    assert steady.times.variability() != PRIOR


def test_a_day_that_is_slow_for_taxis_too_is_not_held_against_buses():
    roads = Roads()
    roads.watch_trips()
    drive(roads, 72, slower=1.3, taxis=60, taxis_slower=1.3)
    later = np.array([roads.now + 30 * HOUR])
    taxi = roads.times.forecast(roads.now).taxi_minutes(later)[0, 0, CITY.index["4,0"]]
    assert roads.minutes(HUB, "4,0", 30 * HOUR) / taxi == pytest.approx(1, abs=0.07)
