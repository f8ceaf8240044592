"""A hub that is given a timetable."""

import dataclasses
from collections import Counter

import msgspec
import pytest

from daemon.hub.hub import Hub, HubState
from daemon.hub.lockstep import run_cycle
from stream.events.model import Trip, Vehicle
from tests.daemon.timetable.days import DAY, HOUR, MIDNIGHT, TERMS, day_of_trips, history
from tests.town import town_setup


def run(timetable, trips, reports=True, restart=False, start=MIDNIGHT + 4 * HOUR, cycles=18, **settings):
    """Each plan with its comparisons. Buses that report say no more than that they are there."""
    setup = dataclasses.replace(town_setup(**TERMS | {"interval": "30m"} | settings), timetable=timetable)
    hub, found = Hub(setup), []
    hub.seed(start - 1800, history())
    for at in (start + 1800 * n for n in range(cycles)):
        events = [trip for trip in trips if at - 1800 <= trip.time < at]
        events += [Vehicle(time=at - 1, hub="1", bus="B1", status="in_service")] * reports
        cycle, plan, _ = run_cycle(hub, events, at)
        found.append((plan, cycle.comparisons))
        if restart:
            hub = Hub(setup, msgspec.msgpack.decode(msgspec.msgpack.encode(hub.state()), type=HubState))
    return found


def outcome(found):
    """The departures that ran, as last listed, and the reason for each cancellation."""
    listed = {d.id: d for plan, _ in found for d in plan.departures}
    notices = [n for plan, _ in found for n in plan.notices if n.kind == "cancelled"]
    assert max(Counter(n.departure for n in notices).values(), default=1) == 1
    cancelled = {n.departure: n.detail for n in notices}
    return {name: d for name, d in listed.items() if name not in cancelled}, cancelled


def as_published(trip, departure, slip=0):
    stops = [(stop.zone, stop.direction) for stop in departure.stops]
    same = stops == [(stop.zone, stop.direction) for stop in trip.stops]
    return same and departure.line == trip.route_id and 0 <= departure.time.timestamp() - trip.time <= slip


@pytest.fixture
def trips(timetable):
    return timetable.trips_between(MIDNIGHT, MIDNIGHT + DAY)


@pytest.mark.parametrize("reports", [False, True])
def test_an_ordinary_day_runs_as_published(timetable, trips, reports):
    found = run(timetable, day_of_trips(0), reports)
    ran, cancelled = outcome(found)
    assert {trip.id for trip in trips} <= ran.keys() | cancelled.keys()
    slip = 0 if reports else 180  # Without reports, a trip waits for the forecast return of its bus.
    kept = sum(trip.id in ran and as_published(trip, ran[trip.id], slip) for trip in trips)
    assert kept >= 0.85 * len(trips)
    assert {plan.method for plan, _ in found} == {"timetable"}
    stops = {(line.id, line.from_hub, line.to_hub) for plan, _ in found for line in plan.lines}
    assert sorted(name for name, *_ in stops) == sorted(timetable.routes)


def test_a_closed_hub_sheds_its_trips_and_blocks_for_good_and_beats_the_timetable(timetable, trips):
    closes = MIDNIGHT + 6 * HOUR
    events = [t if t.time < closes else Trip(t.time, "2", "3") for t in day_of_trips(0)]
    found = run(timetable, events)
    ran, cancelled = outcome(found)
    later = [trip.id for trip in trips if trip.time > closes + 5 * HOUR]  # The first blocks are paid for.
    assert later
    assert set(later) <= cancelled.keys()
    assert not [block for block in found[-1][0].blocks if block.end.timestamp() > closes + 6 * HOUR]
    last = found[-1][1][-1]
    assert last.fixed["published"].cumulative_objective < last.live.cumulative_objective
    assert (
        last.fixed["published"].totals.operating_cost_per_hour > last.live.totals.operating_cost_per_hour == 0
    )
    assert outcome(run(timetable, events, restart=True)) == (ran, cancelled)


def test_a_surge_gets_more_trips_on_the_same_lines(timetable, trips):
    ran, _ = outcome(run(timetable, day_of_trips(0, scale=4), fleet=30, cycles=12))
    added = [ran[name] for name in ran.keys() - {trip.id for trip in trips}]
    assert len(added) >= 5
    assert {departure.line for departure in added} <= timetable.routes.keys()


def test_without_a_search_the_shadow_cannot_tell_it_from_its_timetable(timetable):
    last = run(timetable, day_of_trips(0), reports=False, method="heuristic")[-1][1][-1]
    assert last.live.cumulative_objective > 0
    assert last.live == last.fixed["published"]


def test_the_rules_of_the_day_come_before_the_timetable(timetable, trips):
    rules = {"never_serve": trips[0].stops[0].zone, "service_hours": "08:00-13:00", "fleet": 3}
    ran, cancelled = outcome(run(timetable, day_of_trips(0), reports=False, method="heuristic", **rules))
    assert cancelled[trips[0].id] == "it will not run: the service is closed"
    assert "it will not run: no bus is free" in cancelled.values()
    assert {departure.bus for departure in ran.values()} == {"B1", "B2", "B3"}
    assert rules["never_serve"] not in {stop.zone for d in ran.values() for stop in d.stops}


def test_a_day_that_it_does_not_cover_is_planned_as_without_it(timetable, caplog):
    given = {"trips": day_of_trips(1), "start": MIDNIGHT + DAY + 7 * HOUR, "cycles": 3}
    with_it, without = ([plan.departures for plan, _ in run(each, **given)] for each in (timetable, None))
    assert with_it == without
    assert all(with_it)
    assert caplog.text.count("the timetable does not cover 2019-07-17") == 1
