"""What was learned of travel times, carried over to other zones, another time zone or an earlier time."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from planner.arrays import Ints
from stream.travel_times.buses import BusState
from stream.travel_times.live import TravelState
from stream.travel_times.paths import HEADINGS
from stream.travel_times.places import Place
from stream.travel_times.stored import Packed, Stored, restore, store
from stream.travel_times.trips import SHARED_EFFECTS
from stream.travel_times.week import HOUR

GONE = -1


class Renumbering:
    """From positions in one list of zones to those in another. Whatever touches a removed zone is `GONE`."""

    def __init__(self, before: Sequence[str], after: Sequence[str]) -> None:
        index = {zone: n for n, zone in enumerate(after)}
        self.before, self.after = len(before), len(after)
        self.removed = frozenset(before).difference(after)
        self.zones: Ints = np.array([index.get(zone, GONE) for zone in before], np.int64)

    def minor(self, numbers: Ints) -> Ints:
        """Of numbers that are `anything * zones + zone`."""
        rest, zone = np.divmod(numbers.astype(np.int64), self.before)
        return np.where(self.zones[zone] == GONE, GONE, rest * self.after + self.zones[zone])

    def major(self, numbers: Ints, each: int) -> Ints:
        """Of numbers that are `zone * each + anything`."""
        zone, rest = np.divmod(numbers.astype(np.int64), each)
        return np.where(self.zones[zone] == GONE, GONE, self.zones[zone] * each + rest)

    def pairs(self, pairs: Ints) -> Ints:
        origins, destinations = self.zones[np.array(np.divmod(pairs, self.before))]
        return np.where((origins == GONE) | (destinations == GONE), GONE, origins * self.after + destinations)


def rezoned(state: TravelState, new: Renumbering) -> TravelState:
    """The held times go: they are found anew from the rest."""
    progress = (
        replace(last, zone=int(new.zones[last.zone])) if last.zone >= 0 else last
        for last in state.buses.progress
    )
    return replace(
        state,
        effects=_effects(state.effects, new),
        weights=_effects(state.weights, new),
        speeds=replace(state.speeds, places=tuple(_place(place, new) for place in state.speeds.places)),
        usual=replace(state.usual, pairs=_pair_errors(state.usual.pairs, new)),
        buses=replace(state.buses, progress=tuple(progress)),
        held=(),
    )


def shifted(state: TravelState, hours: int) -> TravelState:
    """For a local clock that is so many hours further on."""
    speeds, usual = (
        replace(part, week=store(np.roll(by_slot, hours, axis=1) for by_slot in restore(part.week)))
        for part in (state.speeds, state.usual)
    )
    return replace(state, speeds=speeds, usual=usual)


def rewound(state: TravelState, now: float) -> TravelState:
    """Only what is usual, with nothing dated after `now`."""
    places = tuple(replace(place, readings=()) for place in state.speeds.places)
    return TravelState(
        speeds=replace(state.speeds, places=places, hours=_no_hours(state.speeds.hours, now), seen=()),
        usual=replace(state.usual, hours=_no_hours(state.usual.hours, now)),
        buses=BusState(moments=state.buses.moments),
        learned=(state.learned[0], min(state.learned[1], now)),
    )


def _effects(packed: Packed, new: Renumbering) -> Packed:
    """Their levels lie one after another, as `TripModel` has them."""
    before, after = (np.cumsum([0, SHARED_EFFECTS, z, z, z * HEADINGS]) for z in (new.before, new.after))
    positions = np.frombuffer(packed.positions, "<u4").astype(np.int64)
    level = np.searchsorted(before, positions, "right") - 1
    within = positions - before[level]
    for number, each in (1, 1), (2, 1), (3, HEADINGS):
        within[level == number] = new.major(within[level == number], each)
    within[level == 4] = new.pairs(within[level == 4])
    kept = within != GONE
    values = np.frombuffer(packed.values, "<f4")
    return Packed((after[level] + within)[kept].astype("<u4").tobytes(), values[kept].tobytes())


def _place(place: Place, new: Renumbering) -> Place:
    """Without its outline, a link is laid over the new zones at its next reading."""
    cells = new.major(np.frombuffer(place.cells, "<i4"), HEADINGS)
    cover, kept = np.frombuffer(place.cover, "<f4"), cells != GONE
    return replace(place, cells=cells[kept].astype("<i4").tobytes(), cover=cover[kept].tobytes(), outline=0)


def _pair_errors(stored: Stored, new: Renumbering) -> Stored:
    if not stored:
        return stored
    pairs, *rest = restore(stored)
    pairs = new.pairs(pairs)
    order = np.argsort(pairs)[np.count_nonzero(pairs == GONE) :]
    return store(array[order] for array in (pairs, *rest))


def _no_hours(stored: Stored, now: float) -> Stored:
    """It is remembered which hours are closed, so that none is learned twice."""
    if not stored:
        return stored
    *by_hour, closed = restore(stored)
    return store([*(array[..., :0] for array in by_hour), np.minimum(closed, int(now // HOUR))])
