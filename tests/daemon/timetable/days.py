"""The town's days: quiet but for a rush from 07:00 to 10:00 on working days."""

from datetime import date
from functools import cache

from daemon.export.agency import Agency
from daemon.timetable.feed import timetable_feed
from daemon.timetable.making import make_timetable
from stream.gtfs import read_timetable
from tests.town import MORNING, town_setup, town_trips

TUESDAY, MIDNIGHT, HOUR, DAY = date(2019, 7, 16), MORNING - 6 * 3600, 3600, 86_400
TERMS = {"cost_per_bus_hour": 60, "fleet": 14, "service_hours": "06:00-13:00"}


def day_of_trips(number, scale=1):
    """Tuesday is day 0."""
    start, working = MIDNIGHT + number * DAY, (number + 1) % 7 < 5
    trips = town_trips(start, 24, 60 * scale, seed=1000 + number)
    trips += town_trips(start + 7 * HOUR, 3, 400 * working * scale, seed=2000 + number)
    return sorted(trips, key=lambda trip: trip.time)


@cache
def history(first=-8, last=-1):
    return [day_of_trips(number) for number in range(first, last + 1)]


def published(path, first=TUESDAY, days=1, events=None, **settings):
    setup = town_setup(**TERMS | settings)
    made = make_timetable(setup, events or history(), first, days, work=0.01)
    path.write_bytes(timetable_feed(made, setup, Agency()))
    return read_timetable(path, setup.network, setup.hub)
