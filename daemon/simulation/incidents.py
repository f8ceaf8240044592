"""Staged incidents, from the text of their settings."""

import math
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from daemon.simulation.settings import Incidents
from planner.arrays import Floats
from planner.errors import InputError

_EXAMPLE_SPAN = "2019-07-16T16:00/19:00"


class Incident(NamedTuple):
    size: float
    start: float
    end: float
    setting: str


class Staged(NamedTuple):
    """A closed hub is a surge of size 0."""

    surges: tuple[Incident, ...] = ()
    jams: tuple[Incident, ...] = ()
    losses: tuple[Incident, ...] = ()

    @property
    def all(self) -> tuple[Incident, ...]:
        return (*self.surges, *self.jams, *self.losses)


def stage(given: Incidents, timezone: tzinfo) -> Staged:
    surges = [_sized("surge", text, float, 0, 20, timezone) for text in given.surge]
    surges += [_incident(0.0, text, f"hub_closed {text}", timezone) for text in given.hub_closed]
    jams = tuple(_sized("jam", text, float, 1, 20, timezone) for text in given.jam)
    losses = tuple(_sized("buses_lost", text, int, 1, 10_000, timezone) for text in given.buses_lost)
    return Staged(tuple(surges), jams, losses)


def factor_at(incidents: tuple[Incident, ...], times: ArrayLike) -> Floats:
    """The sizes of the incidents under way at each time, multiplied."""
    moments = np.asarray(times, np.float64)
    factor = np.ones(moments.shape)
    for incident in incidents:
        factor[(incident.start <= moments) & (moments < incident.end)] *= incident.size
    return factor


def _sized(name: str, text: str, kind: type[float], least: int, most: int, timezone: tzinfo) -> Incident:
    number, _, span = text.partition("@")
    try:
        size = kind(number)
    except ValueError:
        size = math.nan
    if not least <= size <= most:
        what = "a whole number" if kind is int else "a number"
        raise InputError(f"{name} {text}: start with {what} from {least} to {most}, as in 2@{_EXAMPLE_SPAN}")
    return _incident(size, span, f"{name} {text}", timezone)


def _incident(size: float, span: str, setting: str, timezone: tzinfo) -> Incident:
    """An end without a date is the next time that the clock shows it."""
    first, _, last = (part.strip() for part in span.partition("/"))
    try:
        start = datetime.fromisoformat(first)
        if last[2:3] == ":":
            clock = time.fromisoformat(last)
            end = datetime.combine(start, clock, clock.tzinfo or start.tzinfo)
            end += timedelta(days=end.time() <= start.time())
        else:
            end = datetime.fromisoformat(last)
        begins, ends = (
            moment.replace(tzinfo=moment.tzinfo or timezone).timestamp() for moment in (start, end)
        )
    except (ValueError, OverflowError):
        raise InputError(f"{setting}: write the span as START/END, such as {_EXAMPLE_SPAN}") from None
    if ends <= begins:
        raise InputError(f"{setting}: the span must end after it starts")
    return Incident(size, begins, ends, setting)
