"""Lines describe one steady hour. These are the terms that make it the hour in which their next trips run."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

import planner
from daemon.dispatch import Round
from planner.params import Params
from planner.plan import Line
from planner.schedule import BusTrip
from planner.snapshot import Snapshot

WORK_SHARES = {True: 0.35, False: 0.8}
"""Of the work limit, by whether buses report. Until they do, the search for departures has little freedom."""
STEADY_MINUTES = 2.0
"""The slack changes only by more than this, so that it does not keep the frequencies in motion."""


class Leads(NamedTuple):
    """Seconds from now until the demand of each direction that lines are planned for, and their traffic."""

    demand: tuple[float, float]
    traffic: float


NO_LEADS = Leads((0.0, 0.0), 0.0)
"""Until buses report, lines may only be running in shadow, and are judged on the hour that follows."""


def leads(lines: Sequence[Line], ahead_seconds: float) -> Leads:
    """Those of a trip that is listed now.

    It leaves in `ahead_seconds`, with those who came in the hour before. Its pickups come about two thirds
    of a round trip later.
    """
    cycle_seconds = 60 * fmean([line.cycle_minutes for line in lines] or [0.0])
    outward = max(0.0, ahead_seconds - 3600)
    return Leads((outward, outward + 0.6 * cycle_seconds), ahead_seconds + 0.3 * cycle_seconds)


def line_params(params: Params, round: Round, slack_minutes: float) -> Params:
    """With the buses that will be at hand, and with round trips as long as they really are."""
    service, search, leaves = params.service, params.search, round.problem.horizon.listed_until
    fleet = sum(start <= leaves < end for start, end in round.problem.fleet.available)
    service = replace(service, fleet=fleet, layover_minutes=service.layover_minutes + slack_minutes)
    rules = replace(params.rules, min_buses=min(params.rules.min_buses, fleet))
    share = WORK_SHARES[round.reporting] if search.method == "best" else 1.0
    return replace(
        params,
        rules=rules,
        service=service,
        search=replace(search, work_limit=share * (search.work_limit or 0.0)),
    )


def slack(before: float, trips: Sequence[BusTrip], snapshot: Snapshot, params: Params) -> float:
    """The minutes that trips take beyond the steady model's: to board, to wait at pickups, and to recover."""
    timings = planner.time_lines(snapshot, [Line("", t.from_hub, t.to_hub, 1, 0.0) for t in trips], params)
    extra = [(t.ready - t.time) / 60 - timing.cycle_minutes for t, timing in zip(trips, timings, strict=True)]
    mean = max(0.0, fmean(extra or [before]))
    return mean if abs(mean - before) > STEADY_MINUTES else before
