"""A hand-made timetable for the small town, and a plan of 06:00 in which each trip fares otherwise."""

from dataclasses import replace

from daemon.dispatch import BusPosition, EarlyEnd
from daemon.messages.control import ListedControl
from daemon.messages.departure import Departure, StopTime
from stream.gtfs import read_timetable
from tests.daemon.web.views import NETWORK, at, view

STOPS = (("2", "from_hub", 10), ("3", "from_hub", 20), ("3", "to_hub", 25), ("5", "to_hub", 35))
BACK = 45
LEAVES = {
    "early": -22,
    "late": -20,
    "broken": -15,
    "done": -40,
    "usual": 5,
    "held": 10,
    "skips": 15,
    "detours": 20,
    "moved": 25,
    "cancelled": 30,
    "later": 200,
}
"""Minutes after 06:00, by trip."""


def seconds(minutes):
    return at(minutes).timestamp()


def write_timetable(folder, daily=False):
    """Route R1 loops through zones 2, 3 and 5, on 16 July 2019 or every day. Stop ids are the agency's."""
    halts = (
        ("1", 0, 0, 0, 1),
        ("2", 10, 10, 1, 0),
        ("3", 20, 25, 0, 0),
        ("5", 35, 35, 0, 1),
        ("1", 45, 45, 1, 0),
    )
    tables = {
        "agency": ["agency_name,agency_url,agency_timezone", "Town,https://example.com,America/New_York"],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon"]
        + [f"s{zone},Stop,{NETWORK.lat[i]},{NETWORK.lon[i]}" for zone, i in NETWORK.index.items()],
        "routes": ["route_id,route_short_name,route_type", "R1,Loop,3"],
        "calendar_dates": ["service_id,date,exception_type", "day,20190716,1", *["day,20190717,1"] * daily],
        "fare_attributes": ["fare_id,price,currency_type,payment_method,transfers", "f,2.75,USD,0,0"],
        "trips": ["route_id,service_id,trip_id,block_id", *(f"R1,day,{trip},b-{trip}" for trip in LEAVES)],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time,pickup_type,drop_off_type"]
        + [
            f"{trip},{10 * n},s{zone},{at(leaves + come):%H:%M:%S},{at(leaves + go):%H:%M:%S},{on},{off}"
            for trip, leaves in LEAVES.items()
            for n, (zone, come, go, on, off) in enumerate(halts)
        ],
    }
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(rows) + "\n")
    return read_timetable(folder, NETWORK, "1")


def trip(name, bus, stops=STOPS, leaves=None, line="R1", **changed):
    leaves = LEAVES[name] if leaves is None else leaves
    stops = tuple(StopTime(zone, way, at(leaves + minutes)) for zone, way, minutes in stops)
    times = {"time": at(leaves), "return_time": at(leaves + BACK)}
    return Departure(id=name, line=line, bus=bus, stops=stops, locked=False, **times | changed)


def on_road(bus, name, stops_reported, *path):
    path = tuple((zone, seconds(minutes)) for zone, minutes in path)
    return BusPosition(bus, "on_road", True, name, "R1", path, 0.0, stops_reported, path[0][1])


CONTROLS = (
    ListedControl(id="a", kind="close_stop", zone="9", start=at(60), end=at(120), reason="<b>Fête</b>"),
    ListedControl(id="b", kind="cap_fleet", buses=6, start=at(-5)),
    ListedControl(id="c", kind="cancel_departure", departure="later", start=at(-5), reason="No driver"),
    ListedControl(id="d", kind="close_hub", start=at(300), end=at(330)),
)


def eventful(timetable, **plan):
    departures = (
        trip("usual", "B4"),
        trip("held", "B5", delay_minutes=4.0),
        trip("skips", "B6", STOPS[1:2] + STOPS[3:]),
        trip("detours", "B7", (*STOPS[:3], ("6", "to_hub", 30), STOPS[3])),
        trip("moved", "B8", leaves=28),
        trip("L1-9", "B3", (("4", "from_hub", 10), ("7", "to_hub", 30)), leaves=12, line="L1"),
    )
    withdrawn = trip("L2-8", "B3", (("8", "from_hub", 20),), leaves=40, line="L2")
    return replace(
        view(departures=departures, **plan),
        timetable=timetable,
        under_way=(trip("early", "B1"), trip("late", "B2")),
        buses=(
            on_road("B1", "early", 4, ("5", -1), ("1", 9)),
            on_road("B2", "late", 1, ("2", -3), ("3", 7), ("3", 9), ("5", 19), ("1", 29)),
            BusPosition("B4", "at_hub", True),
        ),
        early_ends=(
            EarlyEnd(trip("broken", "B9"), 2, seconds(-2), seconds(30)),
            EarlyEnd(trip("done", "B3"), 6, seconds(-1), seconds(5)),
            EarlyEnd(trip("cancelled", "B1"), 0, seconds(0), seconds(75)),
            EarlyEnd(withdrawn, 0, seconds(0), seconds(85)),
        ),
    )
