"""A timetable's trips on buses, and through the small town. Times are minutes after 06:00."""

from datetime import date
from itertools import pairwise, product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.simulation.blocks import cheapest_duty, work_of
from daemon.simulation.recording import Recording
from daemon.simulation.simulator import Simulator
from planner.timetable import Pattern, ServiceDays, Timetable, TimetabledStop
from tests.daemon.simulation.rig import CALM, block, departure, scenario_of, tallied, traveller
from tests.town import NEW_YORK, town, town_setup

DAY = date(2019, 7, 16)
TOWN = town()


def pattern(minute, origin, destination, takes=20, block=None):
    """An agency's one-way trip."""
    start, end, out = 60 * (360 + minute), 60 * (360 + minute + takes), origin == "1"
    stop = TimetabledStop(destination, "from_hub", end) if out else TimetabledStop(origin, "to_hub", start)
    ends = {"time": start, "return_time": end, "starts_at_hub": out, "ends_at_hub": not out}
    return Pattern(
        trip_id=f"{minute}{origin}{destination}", route_id="R", block_id=block, stops=(stop,), **ends
    )


def timetable_of(patterns, days=None, **others):
    services = ((days or ServiceDays(added=frozenset([DAY])), tuple(patterns)),)
    return Timetable(
        name="t",
        path=Path("t.zip"),
        hub="1",
        timezone=NEW_YORK,
        services=services,
        routes={"R": "R"},
        **others,
    )


def work(patterns, setup):
    timetable = timetable_of(patterns)
    return work_of(list(timetable.trips_on(DAY)), timetable, setup)


def run(patterns, trips=(), hub=None, **typed):
    setup = town_setup(interval="10m", **hub or {})
    events = [traveller(0, "1", "9"), *trips, traveller(359, "1", "9")]
    with Recording(setup.network, setup.hub, [events]) as recording:
        return (
            Simulator(scenario_of(recording, setup, **CALM | typed), setup).run(work(patterns, setup)).total
        )


ends = st.sampled_from([("1", "2"), ("2", "1"), ("1", "9"), ("9", "1"), ("3", "1")])


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 150), ends), min_size=1, max_size=6, unique=True))
def test_trips_without_blocks_get_the_fewest_buses(drawn):
    def follows(one, other):
        return one[0] + 20 + 5 + TOWN.minutes[TOWN.index[one[1][1]], TOWN.index[other[1][0]]] <= other[0]

    def fewest(left, buses):
        if not left:
            return len(buses)
        able = [n for n, last in enumerate(buses) if follows(last, left[0])]
        return min(fewest(left[1:], [*buses[:n], left[0], *buses[n + 1 :]]) for n in [*able, len(buses)])

    drawn.sort()
    orders = work([pattern(minute, *way) for minute, way in drawn], town_setup()).orders
    by_id, buses = {f"{m}{a}{b}": (m, (a, b)) for m, (a, b) in drawn}, {order.bus for order in orders}
    assert len(orders) == len(drawn) and len(buses) == fewest(drawn, [])
    for bus in buses:
        assert all(follows(*pair) for pair in pairwise(by_id[o.id] for o in orders if o.bus == bus))


@given(st.lists(st.integers(0, 900), min_size=2, max_size=12, unique=True).map(sorted))
def test_duty_is_cut_where_that_pays(edges):
    def pay(blocks):
        return sum(max(end - start, 240) for start, end in blocks)

    spans, ways = list(zip(edges[::2], edges[1::2], strict=False)), []
    for cuts in product((False, True), repeat=len(spans) - 1):
        firsts = [0, *(n for n, cut in enumerate(cuts, 1) if cut), len(spans)]
        ways.append([(spans[a][0], spans[b - 1][1]) for a, b in pairwise(firsts)])
    assert cheapest_duty(spans, 240) in ways and pay(cheapest_duty(spans, 240)) == min(map(pay, ways))


def test_a_block_is_kept_though_its_turn_is_quicker_than_the_layover():
    quick = [pattern(10, "1", "2", block="x"), pattern(31, "2", "1", block="x")]
    assert len({order.bus for order in work(quick, town_setup()).orders}) == 1
    assert run(quick, hub={"on_time": "0"})("punctual_departures") == 1
    assert (
        len({o.bus for o in work([pattern(10, "1", "2"), pattern(31, "2", "1")], town_setup()).orders}) == 2
    )


def test_a_trip_starts_away_from_the_hub_and_takes_the_time_that_its_timetable_says():
    total = run([pattern(30, "3", "1", takes=50)], [traveller(20, "3", "1", party=2)])
    assert [total(name) for name in ("riders", "wait_minutes", "ride_minutes")] == pytest.approx([2, 20, 100])
    assert (total("miles"), total("departures"), total("paid_hours")) == (6, 0.5, pytest.approx(4))


def test_a_jam_slows_an_agencys_bus_and_delays_its_next_trip():
    both = [pattern(10, "1", "2"), pattern(35, "2", "1")]
    total = run(both, [traveller(5, "1", "2"), traveller(6, "2", "1")], jam="2@2019-07-16T06:00/06:30")
    assert total("ride_minutes") == pytest.approx(40 + 20)
    assert total("wait_minutes") == pytest.approx(5 + 49)  # Back from 06:55, after its rest.


def test_the_empty_drive_between_two_trips_is_paid():
    total = run([pattern(10, "1", "2"), pattern(60, "1", "2")], hub={"cost_per_bus_hour": 100})
    assert (total("miles"), total("cost")) == (9, pytest.approx(400 + 9 * 0.42))


def test_hublines_own_timetable_fares_as_the_same_departures_do_in_a_plan():
    def loop(minute):
        start = 60 * (360 + minute)
        stops = (
            TimetabledStop("2", "from_hub", start + 540, "2"),
            TimetabledStop("5", "to_hub", start + 1200, "5"),
        )
        return Pattern(
            trip_id=str(minute),
            route_id="R",
            block_id="B1",
            time=start,
            stops=stops,
            return_time=start + 2400,
        )

    minutes, hub = range(10, 290, 45), {"cost_per_bus_hour": 100}
    trips = [traveller(minute, *("12", "51")[minute % 2], party=9) for minute in range(1, 280, 3)]
    departures = [departure(str(minute), minute, back=(("5", 20),), returns=40) for minute in minutes]
    duty = (block("B1", 10, 325),)
    planned, _ = tallied(trips, departures, 360, lambda _: duty, hub, hop_noise=0.2)
    total = run(map(loop, minutes), trips, hub, hop_noise=0.2)
    assert total("riders") > 100 and total("left") > 0
    for name in ("objective", "riders", "wait_minutes", "ride_minutes", "paid_hours", "let_down", "load"):
        assert total(name) == pytest.approx(planned.total(name)), name
