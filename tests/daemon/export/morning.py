"""Two hours of a real hub, whose buses run three minutes late and of which half break down at 07:10."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from daemon.hub.hub import Hub
from daemon.hub.lockstep import run_cycle
from stream.events.model import Vehicle
from tests.daemon.timetable.days import published
from tests.town import MORNING, town_setup, town_trips

LATE_SECONDS = 180
BREAKDOWN = MORNING + 70 * 60
BROKEN = ("B1", "B2", "B3", "B4")


def reports(trip):
    calls = [("departed", trip.time), *(("at_stop", s.time, s.zone, s.direction) for s in trip.stops)]
    for status, time, *where in (*calls, ("returned", trip.return_time)):
        time = time.timestamp() + LATE_SECONDS
        if time < BREAKDOWN or trip.bus not in BROKEN:
            yield Vehicle(time, "1", trip.bus, status, trip.id, *where)


def morning(setup):
    """Each cycle's view, and the hub's stored state."""
    hub, ordered, found = Hub(setup), {}, []
    events = town_trips(MORNING - 900, hours=2.25)
    events += [Vehicle(BREAKDOWN, "1", bus, "out_of_service") for bus in BROKEN]
    for at in range(int(MORNING), int(MORNING) + 7201, 900):
        made = [report for trip in ordered.values() for report in reports(trip)]
        news = [event for event in (*events, *made) if at - 900 <= event.time < at]
        cycle, plan, _ = run_cycle(hub, sorted(news, key=lambda event: event.time), at)
        shown = hub.view(cycle, plan)
        ordered = {trip.id: ordered.get(trip.id, trip) for trip in shown.under_way}
        ordered |= {trip.id: trip for trip in plan.departures}
        found.append((shown, msgspec.msgpack.encode(hub.state())))
    return found


@cache
def reported_morning():
    return morning(town_setup())


@cache
def timetabled_morning():
    """Run to a timetable that Hubline has made; and that feed's bytes."""
    terms = {"cost_per_bus_hour": 0, "fleet": 8, "service_hours": "06:15-10:00"}
    with TemporaryDirectory() as folder:
        timetable = published(Path(folder, "timetable.zip"), **terms)
        return morning(replace(town_setup(**terms), timetable=timetable)), timetable.path.read_bytes()
