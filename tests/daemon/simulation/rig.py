"""The small town under plans written by hand. Times are minutes after 06:00; next-door zones are 9 apart."""

from datetime import datetime

from daemon.config.keys import build, keys
from daemon.messages.departure import Block, Departure, StopTime
from daemon.messages.plan import Freshness, PlanMessage
from daemon.simulation.incidents import stage
from daemon.simulation.recording import Recording
from daemon.simulation.scenario import make_scenario
from daemon.simulation.settings import SimulationSettings
from daemon.simulation.simulator import Simulator
from planner.plan import Totals
from stream.events.model import Trip, Vehicle
from tests.town import MORNING, NEW_YORK, town_setup

CALM = {"hop_noise": 0, "miles_between_breakdowns": 0, "warm_up": "0", "true_choice": "bus_constant=50"}


def at(minute):
    return MORNING + 60 * minute


def local(minute):
    return datetime.fromtimestamp(at(minute), NEW_YORK)


def traveller(minute, origin, destination, party=1):
    return Trip(at(minute), origin, destination, None, party, 40.0)


def departure(name, minute, bus="B1", out=(("2", 9),), back=(), returns=20):
    """Stops and the return are in minutes after it leaves."""
    legs = ("from_hub", out), ("to_hub", back)
    stops = tuple(StopTime(zone, way, local(minute + after)) for way, leg in legs for zone, after in leg)
    times = {"time": local(minute), "return_time": local(minute + returns)}
    return Departure(id=name, line="L1", bus=bus, stops=stops, locked=False, **times)


def block(bus, start, end):
    return Block(bus, local(start), local(end))


def simulation_settings(**typed):
    return build(
        SimulationSettings, {n: keys(SimulationSettings)[n].parse(text) for n, text in typed.items()}
    )


def scenario_of(recording, setup, **typed):
    settings = simulation_settings(**typed)
    return make_scenario(recording, setup, settings, stage(settings.incidents, NEW_YORK))


def simulate(*arguments, **options):
    """As `tallied`, with the tally's totals."""
    tally, heard = tallied(*arguments, **options)
    return tally.total, heard


def tallied(trips, departures, minutes=120, blocks=None, hub=None, what_if=None, **typed):
    """`departures` is a list, or gives the one of each plan. Returns the tally and the events.

    Two travellers to a zone without a bus mark the start and the end.
    """
    setup = town_setup(interval="10m", **hub or {})
    whole_fleet = tuple(block(f"B{n + 1}", 0, 10_000) for n in range(setup.params.service.buses))
    events, heard = [traveller(0, "1", "9"), *trips, traveller(minutes - 1, "1", "9")], []
    with Recording(setup.network, setup.hub, [events]) as recording:
        city = Simulator(scenario_of(recording, setup, **CALM | typed), setup, what_if)
        for time in city.cycles():
            heard += city.advance(time)
            minute = (time - MORNING) / 60
            listed = (
                departures(minute)
                if callable(departures)
                else [d for d in departures if d.time >= local(minute)]
            )
            plan = PlanMessage(
                hub="1",
                method="best",
                lines=(),
                coverage={},
                sequence=1,
                totals=Totals(riders_per_hour=7),
                valid_from=local(minute),
                valid_until=local(minute + 10),
                freshness=Freshness(
                    last_trip_time=None, last_speed_time=None, trips_in_window=0, silent=False
                ),
                departures=tuple(listed),
                blocks=blocks(minute) if blocks else whole_fleet,
            )
            city.adopt(plan)
        return city.finish(), heard


def reports(heard, *statuses):
    """The minute, bus and status of each."""
    return [
        ((e.time - MORNING) / 60, e.bus, e.status)
        for e in heard
        if isinstance(e, Vehicle) and e.status in statuses
    ]


def taxis(heard):
    found = (e for e in heard if isinstance(e, Trip) and e.mode == "taxi" and e.destination != "9")
    return [((e.time - MORNING) / 60, e.passengers) for e in found]
