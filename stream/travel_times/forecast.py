"""Travel times at any coming moment, from what was known at one cycle."""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from stream.travel_times.paths import Paths, Singles
from stream.travel_times.speeds import SpeedModel
from stream.travel_times.trips import TripModel
from stream.travel_times.usual import UsualModel, pair_errors, ways

_PAIRS_AT_ONCE = 250_000


class Terms(NamedTuple):
    """All that the drives which set out at some times depend on. It is small, whatever the city's size."""

    curves: Singles
    """By band: the bias, and the responses to usual, city-wide and local speeds and to the `swing`."""
    swing: Singles
    """By way and time."""
    by_cell: Singles
    """The columns: the city's slowness, all unusual slowness, the drives' effects, each time's usual."""
    lasting: Singles
    """By time, the share that is left of the city's slowness, the local one, and the drives' effects."""
    effect_positions: Ints
    effects: Singles
    pairs: Ints
    errors: Floats

    @property
    def is_empty(self) -> bool:
        return not any(a.any() for a in (self.curves[0], self.swing, self.by_cell, self.effects, self.errors))


class Roads(NamedTuple):
    """What never changes. `minutes` are the network's shortest paths."""

    minutes: Floats
    hub: int
    paths: Paths


class Forecast:
    """It has its own copy of all that changes, so it can be read while the next cycle is learned."""

    def __init__(self, roads: Roads, speeds: SpeedModel, usual: UsualModel, trips: TripModel, now: float):
        self._roads, self._now, self._trips = roads, now, trips
        self._speeds, self._usual = speeds.copy(), deepcopy(usual, {id(usual.bands): usual.bands})
        _, _, city, unusual = speeds.at_present(now)
        self._present = np.column_stack([city, unusual, trips.cell_effects(trips.values)])
        self._positions = np.flatnonzero(trips.values != 0)
        self._effects = trips.values[self._positions]

    def bus_minutes(self, zones: Ints, times: Floats) -> Floats:
        """By time of setting out, origin and destination."""
        zones = np.asarray(zones, np.int64)
        minutes = np.empty((len(times), len(zones), len(zones)))
        for rows, log_factors, _ in self.among(self.terms(times, by_bus=True), zones):
            minutes[:, rows] = np.exp(log_factors) * self._roads.minutes[np.ix_(zones[rows], zones)]
        return minutes

    def taxi_minutes(self, times: Floats) -> Floats:
        """From and to the hub, by time of setting out, direction and zone."""
        minutes, hub, paths = self._roads
        zone, terms = np.arange(paths.zones), self.terms(times, by_bus=False)
        pairs = np.concatenate([hub * paths.zones + zone, zone * paths.zones + hub])
        log_factors, _ = self._log_factors(
            terms, self._dense(terms), pairs, paths.shares(pairs) @ terms.by_cell
        )
        direct: Floats = np.exp(log_factors) * minutes.take(pairs)
        return direct.reshape(len(times), 2, paths.zones)

    def terms(self, times: Floats, by_bus: bool) -> Terms:
        times = np.asarray(times, np.float64)
        curves, leads = self._usual.curves(), times - self._now
        curves[0] += by_bus * curves[-1]
        return Terms(
            curves[:-1].astype(np.float32),
            self._usual.swing(times).astype(np.float32),
            np.column_stack([self._present, self._speeds.usual(times)]).astype(np.float32),
            np.array([*self._speeds.lasting(leads), self._usual.persistence.shares(leads)], np.float32),
            self._positions,
            self._effects,
            *self._usual.errors(),
        )

    def among(self, terms: Terms, zones: Ints) -> Iterator[tuple[slice, Singles, Singles]]:
        """For some of the origins at a time, by time, origin and destination: the log of the factor on the
        network's time, and the part of it that is due to unusual speeds."""
        paths, effects = self._roads.paths, self._dense(terms)
        step = max(_PAIRS_AT_ONCE // paths.zones, 1)
        for first in range(0, len(zones), step):
            origins = zones[first : first + step]
            pairs = (origins[:, None] * paths.zones + zones).ravel()
            whole, jams = self._log_factors(
                terms, effects, pairs, paths.mean_along(terms.by_cell, origins, zones)
            )
            shape = len(whole), len(origins), len(zones)
            yield slice(first, first + step), whole.reshape(shape), jams.reshape(shape)

    def _dense(self, terms: Terms) -> Singles:
        effects = np.zeros(len(self._trips.values), np.float32)
        effects[terms.effect_positions] = terms.effects
        return effects

    def _log_factors(
        self, terms: Terms, effects: Singles, pairs: Ints, along: Singles
    ) -> tuple[Singles, Singles]:
        """By time and pair. `along` is the mean of `by_cell` on each pair's path."""
        along = np.ascontiguousarray(along.T, np.float32)
        bias, to_usual, to_city, to_local, to_week = terms.curves.take(self._usual.bands.take(pairs), axis=1)
        city, unusual = np.log1p(along[:2])
        jams = terms.lasting[:2].T @ np.array([to_city * city, to_local * (unusual - city)])
        whole = np.log1p(along[3:]) * to_usual
        whole += jams
        whole += terms.lasting[2, :, None] * (along[2] + self._trips.off_path(effects, pairs))
        whole += to_week * terms.swing.T.take(ways(pairs, self._roads.paths.zones, self._roads.hub), axis=1)
        whole += (bias + pair_errors(terms.pairs, terms.errors, pairs)).astype(np.float32)
        return whole, jams
