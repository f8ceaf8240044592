"""What keeping to a timetable costs and saves at O'Hare, against free planning and the rigid timetable.

python -m benchmarks.timetable [--case NAME]... [--timetable-work W] [SETTING=VALUE]...

The cases and settings are those of benchmarks.backtest. The timetable is made from the same history, written
as GTFS and read back. A trip runs as published if it leaves under its id, at its time and with its stops.
A second timetable also has what the buses reported on the day before, when they were planned freely.
"""

import dataclasses
import os
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks import ohare_days
from benchmarks.backtest import CASES, SETTINGS, Case, events_of, history_of
from benchmarks.common import hub_settings, print_table
from daemon.evaluation.contenders import compete
from daemon.evaluation.measures import OBJECTIVE
from daemon.evaluation.published import published_rivals
from daemon.evaluation.results import Results
from daemon.export.agency import Agency
from daemon.hub.hub import Hub, HubState
from daemon.hub.lockstep import run_cycle
from daemon.hub.settings import PUBLISHED, HubSetup, set_up
from daemon.messages.departure import Departure
from daemon.simulation.incidents import stage
from daemon.simulation.recording import Recording
from daemon.simulation.scenario import Scenario, make_scenario, spans_of
from daemon.simulation.settings import SimulationSettings
from daemon.simulation.simulator import Simulator
from daemon.simulation.tally import Tally
from daemon.timetable.feed import timetable_feed
from daemon.timetable.making import make_timetable
from planner.timetable import Timetable
from stream.events.model import Event, Vehicle
from stream.gtfs import read_timetable

DAYS = CASES | {"thursday": Case("Thursday 9 May 2019", "2019-05-09", "2019-05-09")}
USUAL = "thursday", "day", "closed"
HEADER = (
    *("Case", "Made from", "Free, $ an hour", "To the timetable", "Rigid", "Against free"),
    *("Share of the gain over rigid", "Trips", "Run as published", "And never retimed", "Added"),
)


def timetable_for(case: Case, setup: HubSetup, work: float, reports: bool, path: Path) -> Timetable:
    first, last = date.fromisoformat(case.first), date.fromisoformat(case.last)
    heard: list[Event] = []
    if reports:
        eve = Case("", *[str(first - timedelta(1))] * 2)
        with Recording(setup.network, setup.hub, events_of(eve, setup)) as recording:
            play(setup, *city_of(eve, setup, recording), heard)
    history = [*history_of(case, setup), [event for event in heard if isinstance(event, Vehicle)]]
    made = make_timetable(setup, history, first, (last - first).days + 1, work)
    path.write_bytes(timetable_feed(made, setup, Agency()))
    return read_timetable(path, setup.network, setup.hub)


def city_of(case: Case, setup: HubSetup, recording: Recording) -> tuple[HubState, Scenario]:
    hub = Hub(setup)
    hub.seed(spans_of(recording, setup)[0][0], recording.past(history_of(case, setup)))
    staged = stage(case.incidents, setup.timezone)
    return hub.state(), make_scenario(recording, setup, SimulationSettings(incidents=case.incidents), staged)


def play(
    setup: HubSetup, seeded: HubState, scenario: Scenario, heard: list[Event]
) -> tuple[Tally, dict[str, Departure]]:
    """With each departure that was not cancelled, as it was last listed. Adds the events to `heard`."""
    hub, city, listed = Hub(setup, seeded), Simulator(scenario, setup), {}
    for at in city.cycles():
        heard += (events := city.advance(at))
        plan = run_cycle(hub, events, at)[1]
        city.adopt(plan)
        listed |= {departure.id: departure for departure in plan.departures}
        for notice in plan.notices:
            if notice.kind == "cancelled":
                listed.pop(notice.departure, None)
    return city.finish(), listed


def adherence(timetable: Timetable, listed: dict[str, Departure], start: float, end: float) -> list[str]:
    trips = timetable.trips_between(start, end)
    kept = [
        (trip, ran)
        for trip in trips
        if (ran := listed.get(trip.id))
        and ran.time.timestamp() == trip.time
        and [(s.zone, s.direction) for s in ran.stops] == [(s.zone, s.direction) for s in trip.stops]
    ]
    same = sum(ran.return_time.timestamp() == trip.return_time for trip, ran in kept)
    ran_then = {name for name, ran in listed.items() if start <= ran.time.timestamp() < end}
    added = ran_then - {trip.id for trip in timetable.trips_between(start - 86_400, end)}
    return [str(len(trips)), f"{len(kept) / len(trips):.0%}", f"{same / len(trips):.0%}", str(len(added))]


def measure(case: Case, setup: HubSetup, timetables: dict[str, Timetable]) -> Iterator[list[str]]:
    with Recording(setup.network, setup.hub, events_of(case, setup)) as recording:
        seeded, scenario = city_of(case, setup, recording)
        unbound = play(setup, seeded, scenario, [])[0]
        counted = scenario.spans[0][0] + scenario.settings.warm_up.total_seconds(), scenario.spans[-1][1]
        for source, timetable in timetables.items():
            keeping = dataclasses.replace(setup, timetable=timetable)
            tally, listed = play(keeping, seeded, scenario, [])
            rigid = compete(PUBLISHED, keeping, seeded, scenario, published_rivals(keeping, scenario))
            tallies = {"live": unbound, "kept": tally, "rigid": rigid.tally}
            results = Results(tallies, setup.timezone, scenario.staged.surges)
            free, kept, still = dollars = [results.total(name, OBJECTIVE) for name in tallies]
            yield [
                *(case.title, source, *(f"{each:,.0f}" for each in dollars)),
                f"{(kept - free) / abs(free):+.1%}",
                f"{(kept - still) / (free - still):.0%}" if free > still else "–",
                *adherence(timetable, listed, *counted),
            ]


@click.command()
@click.option("--case", "names", type=click.Choice(list(DAYS)), multiple=True, default=USUAL)
@click.option("--timetable-work", default=0.1, help="For each hour. The default is what the live plans get.")
@click.argument("settings", nargs=-1)
def main(names: tuple[str, ...], timetable_work: float, settings: tuple[str, ...]) -> None:
    typed = SETTINGS | dict(setting.split("=", 1) for setting in settings)
    with TemporaryDirectory() as folder:
        ohare_days.build_network(network := Path(folder, "chicago"))
        setup, made = set_up(hub_settings(network=network, **typed)), {}

        def rows(case: Case) -> Iterator[list[str]]:
            if (days := (case.first, case.last)) not in made:
                made[days] = {
                    source: timetable_for(case, setup, timetable_work, reports, Path(folder, "made.zip"))
                    for source, reports in (("Trips", False), ("And reports", True))
                }
            return measure(case, setup, made[days])

        print(f"Settings: {typed}\n")
        print_table(HEADER, (row for name in names for row in rows(DAYS[name])))
    print(f"CPU minutes: {sum(os.times()[:4]) / 60:.1f}")


if __name__ == "__main__":
    main()
