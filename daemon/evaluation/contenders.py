"""Who competes in a backtest, and one contender's way through the simulated city."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

from msgspec.structs import replace

import planner
from daemon.evaluation.published import Published
from daemon.hub.hub import Hub, HubState
from daemon.hub.lockstep import run_cycle
from daemon.hub.settings import LIVE, HubSetup
from daemon.messages.plan import PlanMessage
from daemon.simulation.foresight import Foresight
from daemon.simulation.scenario import Scenario
from daemon.simulation.simulator import Simulator
from daemon.simulation.tally import Tally
from daemon.simulation.what_if import other_choices
from stream.events.model import Event, Vehicle
from stream.windows import Windows

Rival: TypeAlias = Literal["timetable", "foresight"]
RIVALS: tuple[Rival, ...] = ("timetable", "foresight")


class Outcome(NamedTuple):
    tally: Tally
    busiest: PlanMessage | None
    """The plan that expected the most riders. A published timetable has no plans."""


def compete(
    name: str, setup: HubSetup, seeded: HubState, scenario: Scenario, published: Mapping[str, Published]
) -> Outcome:
    """`name` is `LIVE`, a `Rival`, or that of a fixed plan or a timetable. `seeded` has read the history."""
    what_if = other_choices(scenario.choice)
    if timetable := published.get(name):
        return Outcome(Simulator(scenario, timetable.own_setup(setup), what_if).run(timetable.work), None)
    fixed, setup = setup.fixed.get(name), _own_setup(name, setup)
    rival = name if fixed is None else None
    windows = partial(Foresight, scenario, setup) if rival == "foresight" else Windows
    hub = Hub(setup, seeded, fixed=fixed, windows=windows)
    city = Simulator(scenario, setup, what_if)
    busiest = None
    for at in city.cycles():
        events = city.advance(at)
        cycle, plan, _ = run_cycle(hub, _bare_reports(events) if rival == "timetable" else events, at)
        city.adopt(plan)
        if cycle.in_force and fixed is None:
            city.tally.add(
                at, moved=planner.moved_share(cycle.snapshot, cycle.in_force, plan.lines, setup.params)
            )
        if not busiest or plan.totals.riders_per_hour > busiest.totals.riders_per_hour:
            busiest = plan
    return Outcome(city.finish(), busiest)


def _own_setup(name: str, setup: HubSetup) -> HubSetup:
    """A fixed plan gets all the buses that it names, and no timetable. Only live keeps its snapshots."""
    settings = setup.settings
    cycling = replace(
        settings.cycling, history=(), snapshots=settings.cycling.snapshots if name == LIVE else None
    )
    params, named = settings.params, sum(line.buses for line in setup.fixed.get(name, ()))
    if named > params.service.buses:
        params = replace(params, service=replace(params.service, fleet=named))
    timetable = None if name in setup.fixed else setup.timetable
    own = replace(settings, cycling=cycling, params=params)
    return dataclasses.replace(setup, settings=own, fixed={}, feeds={}, timetable=timetable)


def _bare_reports(events: Sequence[Event]) -> list[Event]:
    """What a control room with a printed timetable hears: where its buses are."""
    return [replace(e, boarded=None, alighted=None) for e in events if isinstance(e, Vehicle)]
