"""A hand-made plan for the small town, as the daemon would put it on the board."""

from dataclasses import replace
from datetime import datetime

import numpy as np
from msgspec.structs import replace as with_fields

from daemon.dispatch import BusPosition, EarlyEnd
from daemon.hub.view import HubView
from daemon.messages.departure import Block, Change, Departure, Notice, Performance, StopTime
from daemon.messages.plan import ChoiceEstimate, Freshness, PlanMessage
from daemon.messages.shadow import Comparison, Score
from planner.params import Choice
from planner.plan import Line, Totals, Unserved
from planner.snapshot import Snapshot
from stream.network.model import Stop
from tests.town import MORNING, NEW_YORK, town

NETWORK = replace(town(), stops={"3": Stop("Mill Road, Gate 2", 40.7012, -73.7801)})
LINES = (
    Line("L1", ("2", "3"), ("3", "2"), 3, 4.0, cycle_minutes=43, riders_per_hour=120, load=0.55),
    Line("L2", ("4", "7"), ("8", "5"), 2, 2.0, cycle_minutes=61, riders_per_hour=45, load=0.3),
)


def at(minutes):
    """Minutes after 06:00."""
    return datetime.fromtimestamp(MORNING + 60 * minutes, NEW_YORK)


def departure(line, number, leaves, bus="B1"):
    """Ten minutes from each stop to the next."""
    stops = [(zone, way) for way in ("from_hub", "to_hub") for zone in line.stops(way)]
    times = tuple(StopTime(zone, way, at(leaves + 10 * n)) for n, (zone, way) in enumerate(stops, 1))
    return Departure(
        id=f"{line.id}-{number}",
        line=line.id,
        bus=bus,
        time=at(leaves),
        stops=times,
        return_time=at(leaves + 10 * len(stops) + 10),
        locked=leaves < 10,
    )


def comparison(minutes, live, fixed, name="timetable"):
    def score(dollars):
        totals = Totals(objective_per_hour=dollars, riders_per_hour=100)
        return Score(totals=totals, cumulative_objective=3 * dollars, cumulative_riders=300)

    return Comparison(
        hub="1",
        period_start=at(minutes - 15),
        period_end=at(minutes),
        since=at(-30),
        trips=75,
        live=score(live),
        fixed={name: score(fixed)},
    )


def view(network=NETWORK, comparisons=None, **changed):
    """The plan of 06:00, with any of its fields changed."""
    riders = np.array([0, 80, 40, 20, 10, 0, 5, 2, 0.5])
    demand = {"from_hub": riders, "to_hub": riders / 2}
    plan = {
        "hub": "1",
        "method": "exact",
        "sequence": 7,
        "valid_from": at(0),
        "valid_until": at(15),
        "lines": LINES,
        "totals": Totals(objective_per_hour=1234.4, riders_per_hour=165, served_share=0.7, buses=5),
        "coverage": {"from_hub": 0.92, "to_hub": 0.84},
        "unserved": (Unserved("9", "from_hub", 0.5, "unprofitable", "too few riders to pay for the detour"),),
        "freshness": Freshness(
            last_trip_time=at(-0.5), last_speed_time=None, trips_in_window=300, silent=False
        ),
        "changes": (Change(line="L2", kind="buses", detail="2 buses, was 1"),),
        "departures": (departure(LINES[0], 2, 5, "B2"), departure(LINES[1], 1, 12, "B3")),
    } | changed
    snapshot = Snapshot(plan["hub"], network.zones, network.minutes, network.miles, demand, demand)
    if comparisons is None:
        comparisons = (comparison(-15, 900, 950), comparison(0, 1100, 1000))
    under_way = (departure(LINES[0], 1, -25),)
    return HubView(network, NEW_YORK, 8, snapshot, PlanMessage(**plan), comparisons, under_way, fare=7.5)


def reported(minutes, bus="B1"):
    """The plan of another time, with buses that report. One is half way to zone 3 at 06:00."""
    path = ("1", at(-10).timestamp()), ("3", at(10).timestamp()), ("1", at(30).timestamp())
    buses = (
        BusPosition(bus, "on_road", True, "L1-1", "L1", path, 8.0),
        BusPosition("B2", "out_of_service", True),
    )
    calls = {"departures": 2, "punctual_departures": 2, "pickups": 5, "punctual_pickups": 4, "arrivals": 10}
    errors = {
        "bus_constant": 0.25,
        "wait_weight": 0.5,
        "utility_per_minute": 0.01,
        "utility_per_dollar": 0.02,
    }
    plain = view(
        valid_from=at(minutes),
        valid_until=at(minutes + 15),
        performance=Performance(**calls, punctual_arrivals=9, riders=38, expected_riders=41.0, let_down=2.0),
        notices=(Notice(departure="L1-2", kind="bus_replaced", detail=f"B3 replaces {bus}"),),
        blocks=(Block(bus, at(-240), at(60)), Block("B3", at(45), at(300))),
        choice=ChoiceEstimate.of(Choice(bus_constant=-2.0), errors, 500),
    )
    return replace(plain, buses=buses)


def disrupted(**changed):
    """The plan after `view`, of 06:01. B1 and B2 are late, L2-1 is cancelled, and B4 is yet to start."""
    path = tuple(
        (zone, at(minutes).timestamp()) for zone, minutes in (("3", 0), ("3", 13), ("2", 23), ("1", 33))
    )
    buses = (
        BusPosition("B1", "on_road", True, "L1-1", "L1", path, 8.0),
        BusPosition("B2", "at_hub", True),
        BusPosition("B3", "out_of_service", True),
    )
    plan = {
        "sequence": 8,
        "valid_from": at(1),
        "valid_until": at(16),
        "departures": (
            with_fields(departure(LINES[0], 2, 5, "B2"), delay_minutes=12.0),
            departure(LINES[0], 3, 35, "B4"),
        ),
        "notices": (
            Notice(departure="L2-1", kind="cancelled", detail="it will not run: B3 is out of service"),
        ),
        "blocks": (Block("B1", at(-59), at(61)), Block("B2", at(-200), at(90)), Block("B4", at(31), at(300))),
    }
    cancelled = EarlyEnd(departure(LINES[1], 1, 12, "B3"), 0, at(1).timestamp(), at(62).timestamp())
    return replace(view(**plan | changed), buses=buses, early_ends=(cancelled,))
