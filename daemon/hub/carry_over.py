"""A hub's stored state, fitted to what has changed since. What still applies is kept."""

from collections.abc import Container, Iterable, Sequence

from msgspec.structs import replace

from daemon.controls import BookState
from daemon.dispatch import carry_over as dispatch
from daemon.dispatch.recovery import PublishedPlan, last_number, recovered
from daemon.hub.churn import Churn
from daemon.hub.hub import HubState
from daemon.hub.settings import HubSetup
from daemon.messages.plan import PlanMessage
from daemon.shadow.shadow import ShadowState
from planner.plan import Line
from stream.travel_times.carry_over import Renumbering
from stream.windows import carry_over as windows

SCORED_AHEAD_SECONDS = 3 * 3600
"""If the shadow has scored more than this of a time that had not come, its totals start again."""


def rezoned(state: HubState, before: Sequence[str], after: Sequence[str]) -> HubState:
    state = replace(state, windows=windows.rezoned(state.windows, Renumbering(before, after)))
    return _within(state, frozenset(after))


def plan_within(plan: PlanMessage, zones: Container[str]) -> PlanMessage:
    """As far as it can be shown on a map of these zones."""
    departures = (replace(d, stops=tuple(s for s in d.stops if s.zone in zones)) for d in plan.departures)
    return replace(
        plan,
        lines=_lines_within(plan.lines, zones),
        departures=tuple(departure for departure in departures if departure.stops),
        unserved=tuple(one for one in plan.unserved if one.zone in zones),
        controls=tuple(control for control in plan.controls if control.zone is None or control.zone in zones),
    )


def caught_up(state: HubState, plans: Sequence[PublishedPlan], setup: HubSetup, now: float) -> HubState:
    """For a state that is older than these plans, or new: their orders and lines are in force."""
    state, plans = numbered_after(state, plans), [p for p in plans if p.valid_from.timestamp() <= now]
    published = recovered(plans, setup.settings.dispatch, 60 * setup.params.service.layover_minutes)
    state = replace(
        state,
        last_cycle=plans[-1].valid_from.timestamp() if plans else None,
        lines=plans[-1].lines if plans else state.lines,
        dispatch=dispatch.superseded(state.dispatch, published, now),
    )
    return _within(state, setup.network.index)


def set_back(
    state: HubState, plans: Sequence[PublishedPlan], setup: HubSetup, now: float, was: float
) -> HubState:
    """The clock goes from `was` to `now`. The recent events must be read again: some were taken as late."""
    if keeps_orders(setup, was - now):
        timely = [plan for plan in plans if plan.valid_from.timestamp() <= now]
        published = recovered(timely, setup.settings.dispatch, 60 * setup.params.service.layover_minutes)
        orders = dispatch.set_back(state.dispatch, published, now, was)
        state = _within(replace(state, last_cycle=now, dispatch=orders), setup.network.index)
    else:
        state = caught_up(state, plans, setup, now)
    ends = tuple(end for end in state.early_ends if end.time is not None and end.time <= now)
    if was - now > SCORED_AHEAD_SECONDS or (state.shadow.since or now) > now:
        state = replace(state, shadow=ShadowState())
    return replace(rewound(state, now), last_cycle=None, churn=Churn(), early_ends=ends)


def keeps_orders(setup: HubSetup, step_seconds: float) -> bool:
    """Whether the plans from before the clock ran ahead list departures up to where the later ones begin."""
    return step_seconds <= setup.settings.dispatch.departures_ahead.total_seconds()


def rewound(state: HubState, now: float) -> HubState:
    """Ready to read the recent events again. No plan answers for them, so the shadow scores none twice."""
    shadow = replace(
        state.shadow,
        scored_until=min(state.shadow.scored_until, now),
        plans=tuple((now, lines) for _, lines in state.shadow.plans[-1:]),
        recent=tuple(one for one in state.shadow.recent if one.period_end.timestamp() <= now),
    )
    return replace(state, windows=windows.rewound(state.windows, now), shadow=shadow)


def without_waiting(state: HubState, controls_too: bool) -> HubState:
    """Without the events that no cycle has used yet."""
    controls = replace(state.controls, waiting=()) if controls_too else state.controls
    return replace(state, windows=windows.without_waiting(state.windows), controls=controls)


def numbered_after(state: HubState, plans: Sequence[PublishedPlan]) -> HubState:
    """It will repeat the number of none of these plans, nor the id of one of their departures."""
    orders = replace(state.dispatch, last_number=max(state.dispatch.last_number, last_number(plans)))
    return replace(state, sequence=max([state.sequence, *(plan.sequence for plan in plans)]), dispatch=orders)


def _within(state: HubState, zones: Container[str]) -> HubState:
    book, shadow = state.controls, state.shadow
    entries = (entry for entry in book.entries if entry.control.zone is None or entry.control.zone in zones)
    return replace(
        state,
        lines=_lines_within(state.lines, zones),
        dispatch=dispatch.within(state.dispatch, zones, state.last_cycle or 0),
        shadow=replace(shadow, plans=tuple((at, _lines_within(lines, zones)) for at, lines in shadow.plans)),
        early_ends=tuple(
            end for end in state.early_ends if all(s.zone in zones for s in end.departure.stops)
        ),
        controls=BookState(book.waiting, tuple(entries), book.refusals),
    )


def _lines_within(lines: Iterable[Line], zones: Container[str]) -> tuple[Line, ...]:
    def kept(stops: Iterable[str]) -> tuple[str, ...]:
        return tuple(zone for zone in stops if zone in zones)

    lines = (replace(line, from_hub=kept(line.from_hub), to_hub=kept(line.to_hub)) for line in lines)
    return tuple(line for line in lines if line.from_hub or line.to_hub)
