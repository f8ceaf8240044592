"""A hub's stored windows, carried over to other zones, another time zone or an earlier time."""

import math

import numpy as np
from msgspec.structs import replace

from stream.demand import fares, offers, rides
from stream.demand.counts import Leg
from stream.forecast import ProfileState
from stream.forecast.occasions import ORDINARY
from stream.forecast.usual import SLOTS
from stream.ingest.reorder import ReorderState
from stream.ingest.tracker import TrackerState
from stream.travel_times import carry_over as travel
from stream.travel_times.carry_over import GONE, Renumbering
from stream.windows.windows import WindowsState

_DAY_HOURS = 24


def rezoned(state: WindowsState, new: Renumbering) -> WindowsState:
    """Each zone keeps what is known of it. An added one starts with nothing."""
    riders = state.ridership
    return replace(
        state,
        inbox=_waiting(state.inbox, new.removed),
        ledger=_rows(state.ledger, rides.ROW, new),
        fares=_rows(state.fares, fares.SAMPLE, new),
        profile=replace(state.profile, riders=_columns(state.profile.riders, new)),
        travel=travel.rezoned(state.travel, new),
        ridership=replace(
            riders,
            offers=_rows(riders.offers, offers.ROW, new, by_cell=True),
            legs=tuple(_leg(leg, new) for leg in riders.legs),
            tickets=_rows(riders.tickets, rides.ROW, new),
            counted=_rows(riders.counted, rides.ROW, new),
        ),
    )


def shifted(state: WindowsState, hours: int) -> WindowsState:
    """For a local clock that is so many hours further on: what was usual at an instant stays so."""
    return replace(state, profile=_shifted(state.profile, hours), travel=travel.shifted(state.travel, hours))


def rewound(state: WindowsState, now: float) -> WindowsState:
    """Without the recent events, which can then be read again, and with nothing dated after `now`.

    What has been learned stays, and no stretch of time is learned twice.
    """
    profile, riders, choice = state.profile, state.ridership, state.ridership.choice
    if profile.learned_until > now:
        profile = replace(profile, learned_until=now, newest_hour=0, record=b"")
    riders = replace(
        riders,
        tickets=b"",
        legs=tuple(leg for leg in riders.legs if leg.heard <= now),
        last_count=min(riders.last_count, now),
        tickets_learned_until=min(riders.tickets_learned_until, now),
        choice=replace(choice, updated=min(choice.updated, now), observed=min(choice.observed, now)),
    )
    nothing = ReorderState(-math.inf, b"", b"", [], [], [], [])
    return WindowsState(
        None, None, nothing, b"", b"", state.fares, profile, travel.rewound(state.travel, now), riders
    )


def without_waiting(state: WindowsState) -> WindowsState:
    """Without the events that no cycle has used yet."""
    inbox = state.inbox
    return replace(state, inbox=ReorderState(inbox.late_before, inbox.started, inbox.ended, [], [], [], []))


def recent_since(state: WindowsState) -> float:
    """From when the events must be read again after `rewound`, for no trip to be lost."""
    return float(np.frombuffer(state.ledger, rides.ROW)["time"].min(initial=math.inf))


def _rows(stored: bytes, row: np.dtype[np.void], new: Renumbering, by_cell: bool = False) -> bytes:
    rows = np.frombuffer(stored, row)
    cells = new.minor(rows["cell"])
    rows = rows[cells != GONE]
    rows["cell"] = cells[cells != GONE]
    return bytes(rows[np.argsort(rows["cell"], kind="stable")] if by_cell else rows)


def _columns(stored: bytes, new: Renumbering) -> bytes:
    before, kept = np.frombuffer(stored, "<f4").reshape(-1, new.before), new.zones != GONE
    after = np.zeros((len(before), new.after), "<f4")
    after[:, new.zones[kept]] = before[:, kept]
    return after.tobytes()


def _leg(leg: Leg, new: Renumbering) -> Leg:
    cells = new.minor(np.array(list(leg.visits), np.int64)).tolist()
    visits = zip(cells, leg.visits.values(), strict=True)
    return replace(leg, visits={cell: visit for cell, visit in visits if cell != GONE})


def _waiting(inbox: ReorderState, removed: frozenset[str]) -> ReorderState:
    tracker = inbox.tracker
    return replace(
        inbox,
        finished=[trip for trip in inbox.finished if removed.isdisjoint((trip.origin, trip.destination))],
        hub_trips=[trip for trip in inbox.hub_trips if removed.isdisjoint((trip.origin, trip.destination))],
        speeds=[s for s in inbox.speeds if removed.isdisjoint((s.zone, s.origin, s.destination))],
        tracker=TrackerState([one for one in tracker.sightings if one.zone not in removed], tracker.tracks),
    )


def _shifted(profile: ProfileState, hours: int) -> ProfileState:
    watched = np.frombuffer(profile.hours, "<f8")
    slots = (
        np.flatnonzero(watched) + hours
    ) % SLOTS  # Riders are stored only for the hours that were watched.
    riders = np.frombuffer(profile.riders, "<f4").reshape(len(slots), -1 if len(slots) else 0)
    occasions = {
        name: np.roll(np.frombuffer(sums, "<f8").reshape(3, _DAY_HOURS, 2), hours, axis=1).tobytes()
        for name, sums in profile.occasions.items()
        if name != ORDINARY
    }
    return replace(
        profile,
        hours=np.roll(watched, hours).tobytes(),
        riders=riders[np.argsort(slots)].tobytes(),
        newest_hour=profile.newest_hour + hours,
        occasions=profile.occasions | occasions,
    )
