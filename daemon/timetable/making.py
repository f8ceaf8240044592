"""The trips of the coming days, from history alone.

One set of routes is planned for all the days. Then the hub's scheduling is rolled through them an hour at a
time, with no events, so that the forecast is what is usual for the hour and the kind of day.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

import planner
from daemon.dispatch import Dispatcher, ServiceHours
from daemon.dispatch.orders import Order
from daemon.hub import line_terms
from daemon.hub.settings import HubSetup
from daemon.timetable.history import Notes
from planner.errors import InputError
from planner.outlook import Variability
from planner.params import Params
from planner.plan import Line
from planner.schedule import BusTrip, schedule
from planner.schedule.trips import Span
from planner.snapshot import DIRECTIONS
from planner.stop import StoppingCriterion
from stream.events.model import Event
from stream.windows import Windows

HOUR = 3600.0
WORK = 0.5
"""The search's effort for each hour of the timetable."""
ROUTES_WORK = 6.0
"""The routes get the effort of this many hours."""
LINES_SHARE = 0.35
"""Of an hour's effort. The rest is for its trips."""
CHANGE_COST = 0.5
"""Dollars for each rider an hour whose zone is not on its usual route."""


class Departure(NamedTuple):
    trip: BusTrip
    block: tuple[int, float]
    """Its bus, and when that came on duty."""


class Made(NamedTuple):
    first_day: date
    last_day: date
    routes: Sequence[Line]
    departures: Sequence[Departure]
    """In order of time."""


def make_timetable(
    setup: HubSetup, history: Iterable[Sequence[Event]], first_day: date | None, days: int, work: float = WORK
) -> Made:
    """Only history from before `first_day` is used. Without one, it is the day after the last trip."""
    settings, params = setup.settings, setup.params
    params = replace(params, search=replace(params.search, method="best", time_limit=None, work_limit=work))
    windows = Windows(setup.network, setup.hub, setup.timezone, settings.windows, params=params)
    before = _start_of(first_day, setup) if first_day else inf
    notes = Notes(setup, before)
    windows.seed(notes.noting(history), before)
    if notes.last_trip == -inf:
        when = f" before {first_day}" if first_day else ""
        raise InputError(f"the history has no trip to or from hub {setup.hub}{when}")
    first_day = first_day or datetime.fromtimestamp(notes.last_trip, setup.timezone).date() + timedelta(1)
    start, end = _start_of(first_day, setup), _start_of(first_day + timedelta(days), setup)
    windows.advance(start)
    routes = _routes(windows, setup, params, start, end)
    variability = notes.variability(windows.outlook(start, windows.snapshot(start, HOUR)), start)
    departures = _roll(windows, setup, params, routes, variability, (start, end))
    departures = _on_usual_routes(departures, routes, 60 * params.rules.min_headway_minutes)
    if not departures:
        raise InputError("no trip pays on these days; to run buses at a loss, set min_buses or must_serve")
    return Made(first_day, first_day + timedelta(days - 1), routes, departures)


def _start_of(day: date, setup: HubSetup) -> float:
    """Midnight, unless the clocks go back: GTFS counts a day's times from twelve hours before noon."""
    midnight, noon = (datetime.combine(day, time(hour), setup.timezone).timestamp() for hour in (0, 12))
    return max(midnight, noon - 12 * HOUR)


def _routes(windows: Windows, setup: HubSetup, params: Params, start: float, end: float) -> Sequence[Line]:
    """The best lines for the hour that the average traveller meets, in the first week's service hours."""
    hours = ServiceHours(setup.settings.dispatch.service_hours, setup.timezone)
    times = np.arange(start, min(end, start + 7 * 24 * HOUR), HOUR).tolist()
    leads = [time - start for time in times if hours.spans(time, time + HOUR)]
    snapshots = (windows.snapshot(start, HOUR, (lead, lead)) for lead in leads)
    demand = np.array([[snapshot.demand[way] for way in DIRECTIONS] for snapshot in snapshots])
    if not demand.any():
        return ()
    weights = demand.sum(axis=(1, 2))
    usual = dataclasses.replace(
        windows.snapshot(start, HOUR, traffic_lead_seconds=leads[int(weights.argmax())]),
        demand=dict(zip(DIRECTIONS, np.average(demand, axis=0, weights=weights), strict=True)),
    )
    setup.fare_watch.check(usual)
    search = replace(params.search, work_limit=ROUTES_WORK * (params.search.work_limit or 0.0))
    return planner.solve(usual, replace(params, search=search)).lines


def _roll(
    windows: Windows,
    setup: HubSetup,
    params: Params,
    routes: Sequence[Line],
    variability: Variability,
    span: Span,
) -> list[Departure]:
    start, end = span
    terms = replace(setup.settings.dispatch, lock_window=timedelta(0))
    dispatcher = Dispatcher(terms, params, setup.timezone)
    ahead_seconds = HOUR / 2 + terms.departures_ahead.total_seconds()
    anchored = replace(params, search=replace(params.search, change_cost=CHANGE_COST))
    one_route = replace(params, service=replace(params.service, interlining=False))
    work = params.search.work_limit or 0.0
    lines_work, trips_work = LINES_SHARE * work, (1 - LINES_SHARE) * work
    lines, slack_minutes, made = routes, 0.0, []
    for at in np.arange(start, end, HOUR).tolist():
        windows.advance(at)
        snapshot = windows.snapshot(at, HOUR, *line_terms.leads(lines, ahead_seconds))
        outlook = dataclasses.replace(windows.outlook(at, snapshot), variability=variability)
        round = dispatcher.begin(at, at + HOUR, snapshot, outlook)
        horizon = round.problem.horizon._replace(keep_headways=False)
        problem = round.problem._replace(horizon=horizon)
        # Every hour starts from the same routes, so that they cannot drift away over the day.
        line_params = line_terms.line_params(anchored, round, slack_minutes)
        lines = planner.solve(
            snapshot, line_params, StoppingCriterion(work=lines_work), in_force=routes
        ).lines
        found = schedule(
            problem, _on_whole_minutes(lines, params), one_route, StoppingCriterion(work=trips_work)
        )
        dispatcher.finish(round._replace(problem=problem), found, lines, at)
        soon = [trip for trip in found.added if trip.time < horizon.listed_until + HOUR]
        slack_minutes = line_terms.slack(slack_minutes, soon, snapshot, params)
        state = dispatcher.state()
        leaving = (order for order in state.orders if at <= order.trip.time < min(end, at + HOUR))
        made += [Departure(order.trip, _block(order, state.roster.blocks[order.bus])) for order in leaving]
    return sorted(made, key=lambda departure: (departure.trip.time, departure.trip.line))


def _block(order: Order, spans: Sequence[Span]) -> tuple[int, float]:
    return order.bus, max((start for start, _ in spans if start <= order.trip.time), default=order.trip.time)


def _on_usual_routes(
    departures: list[Departure], routes: Sequence[Line], gap_seconds: float
) -> list[Departure]:
    """A trip of a line that one hour opened joins the route that shares most of its stops, if it fits in."""
    times: dict[str, list[float]] = {route.id: [] for route in routes}
    for trip, _ in departures:
        times.get(trip.line, []).append(trip.time)

    def renamed(trip: BusTrip) -> BusTrip:
        if trip.line in times:
            return trip
        stops = {*trip.from_hub, *trip.to_hub}
        free = (r for r in routes if all(abs(trip.time - time) >= gap_seconds for time in times[r.id]))
        shared, name = max(((len(stops & {*r.from_hub, *r.to_hub}), r.id) for r in free), default=(0, ""))
        if not shared:
            return trip
        times[name].append(trip.time)
        return replace(trip, line=name, to_hub_line=name)

    return [Departure(renamed(trip), block) for trip, block in departures]


def _on_whole_minutes(lines: Sequence[Line], params: Params) -> list[Line]:
    """Headways are put up to whole minutes, so that departures fall on them."""
    longest = params.rules.max_headway_minutes
    return [
        replace(line, frequency_per_hour=60 / min(longest, ceil(60 / line.frequency_per_hour - 1e-6)))
        for line in lines
    ]
