"""Controls on a hub that runs to a timetable."""

import dataclasses

import pytest

from tests.daemon.controls.desk import Desk
from tests.daemon.timetable.days import HOUR, MIDNIGHT, TERMS, day_of_trips, history
from tests.town import town_setup


@pytest.mark.parametrize("reports", [False, True])
def test_a_timetables_trips_are_cancelled_cut_and_given_back(timetable, reports):
    setup = dataclasses.replace(
        town_setup(**TERMS | {"cost_per_bus_hour": 0, "departures_ahead": "1h"}), timetable=timetable
    )
    desk = Desk(reports, restarts=True, trips=day_of_trips(0), setup=setup)
    desk.hub.seed(MIDNIGHT, history())
    desk.cycle(2)
    trip, *others = timetable.trips_between(MIDNIGHT + 8.5 * HOUR, MIDNIGHT + 9 * HOUR)
    zone = others[0].stops[0].zone
    assert trip.id not in {departure.id for departure in desk.plan.departures}
    desk.send("cancel_departure", "x", departure=trip.id)
    desk.send("close_stop", "y", zone=zone)
    plans = [desk.cycle(seconds=1200) for _ in range(4)]
    assert not any(plan.degraded or plan.refused_controls for plan in plans)
    departures = [departure for plan in plans for departure in plan.departures]
    assert departures and not [d for d in departures if d.id == trip.id or zone in {s.zone for s in d.stops}]
    assert [(n.kind, n.control) for p in plans for n in p.notices if n.departure == trip.id] == [
        ("cancelled", "x")
    ]

    desk.send("undo", "x")
    desk.send("undo", "y")
    listed = {departure.id: departure for departure in desk.cycle().departures}
    assert listed[trip.id].time.timestamp() == trip.time
    assert zone in {stop.zone for stop in listed[others[0].id].stops}
