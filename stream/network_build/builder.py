"""From zones and evidence to a network. Each source of times refines the one before: map, matrix, trips."""

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Flags, Floats
from planner.errors import InputError
from planner.snapshot import shortest_minutes
from stream.network.model import Network
from stream.network_build.fill import fill
from stream.network_build.given import Given, read_given
from stream.network_build.pair_medians import Observed, PairMedians
from stream.network_build.report import BuildReport, Error, some_zones
from stream.network_build.settings import BuildSettings
from stream.network_build.trips import HELD_OUT_ONE_IN, UNTIMED, TripSurvey, trip_frames
from stream.network_build.zone_map import ZoneMap, read_zone_map
from stream.parsing.report import log
from stream.parsing.settings import MPH_PER, FileSettings

_TRIPS_A_GIVEN_VALUE_IS_WORTH = 20.0
_ANY_MPH = 20.0
"""For a first guess, which the evidence rescales."""


def build_network(
    zones: Path,
    trips: Sequence[Path],
    settings: BuildSettings,
    files: FileSettings,
    timezone: tzinfo,
    progress: bool = False,
) -> tuple[Network, BuildReport]:
    """`timezone` is for reading the trips; the network that is returned names none."""
    zone_map = read_zone_map(zones, settings, files)
    if len(zone_map.ids) < 2:
        raise InputError(f"{zones} holds one zone, and a network needs two; is --zone-id the right field?")
    if settings.matrix_distances and not settings.matrix:
        raise InputError("--matrix-distances goes with --matrix, which gives the times")
    if not (trips or settings.matrix or settings.assumed_speed):
        raise InputError(
            "travel times need a source: after the zones, give trip files, --matrix or --assumed-speed"
        )
    mph = settings.assumed_speed and settings.assumed_speed * MPH_PER[files.distance_unit or "mi"]
    draft = _Draft(zone_map, mph)
    if settings.matrix:
        draft.take_matrix(read_given(Path(settings.matrix), zone_map, settings, files, mph))
    if trips:
        frames = trip_frames(trips, zone_map.locator(files.snap_miles), files, timezone, progress)
        draft.take_trips(TripSurvey(zone_map, frames))
    return draft.finish()


class _Draft:
    """The two matrices as they stand, and which pairs rest on evidence of their own."""

    def __init__(self, zone_map: ZoneMap, mph: float | None) -> None:
        self._map, self._timed = zone_map, mph is not None
        self._miles = zone_map.road_miles
        self._minutes = self._miles * 60 / (mph or _ANY_MPH)
        self._known = np.zeros(self._miles.shape, dtype=np.bool_)
        self._no_path = np.zeros_like(self._known)
        self._report = BuildReport(len(zone_map.ids), zone_map.id_source, bool(zone_map.areas))

    def take_matrix(self, given: Given) -> None:
        minutes, miles = (
            np.where(np.isinf(matrix), np.nan, matrix) for matrix in (given.minutes, given.miles)
        )
        self._known, self._no_path = ~np.isnan(minutes), np.isinf(given.minutes)
        self._timed, report = True, self._report
        report.given_pairs, report.matrix_notes = given.listed, given.notes
        report.summed_pairs = int(self._known.sum()) - given.listed
        self._miles = self._completed(miles, self._miles)
        if not (report.summed_pairs or self._no_path.any()):
            self._test_filling(minutes)
        self._minutes = self._completed(minutes, self._miles)

    def take_trips(self, survey: TripSurvey) -> None:
        if not survey.used:
            self._go_without(survey)
            return
        miles = survey.miles.medians()
        if miles.counts.any():
            self._miles = np.maximum(fill(miles, self._miles, self._map.adjacent), self._map.straight_miles)
        self._test_trips(survey.minutes.medians(), survey.held_out)
        survey.minutes.absorb(survey.held_out)
        observed = survey.minutes.medians()
        self._minutes = self._fitted(observed)
        self._known |= observed.counts > 0
        self._no_path &= observed.counts == 0
        report = self._report
        report.trips, report.skipped_trips = survey.used, survey.skipped
        report.trips_without_miles = survey.without_miles
        report.observed_pairs = int((observed.counts > 0).sum())
        report.well_observed_pairs = int((observed.counts >= 5).sum())

    def finish(self) -> tuple[Network, BuildReport]:
        zones, report = self._map, self._report
        report.filled_pairs = report.zones * (report.zones - 1) - int((self._known | self._no_path).sum())
        if self._known.any():
            lone = ~(self._known.any(axis=0) | self._known.any(axis=1))
            report.unobserved_zones = tuple(zones.ids[i] for i in np.flatnonzero(lone))
        minutes, miles = (matrix * (1 - np.eye(report.zones)) for matrix in (self._minutes, self._miles))
        if self._no_path.any():
            # A guess could be a short cut that no road offers, and the planner would take it.
            minutes[self._no_path] = miles[self._no_path] = np.inf
            self._note_cut_off(minutes)
        network = Network(
            zones.ids, zones.names, zones.lat, zones.lon, minutes, miles, None, zones.shapes, zones.stops
        )
        return network, report

    def _go_without(self, survey: TripSurvey) -> None:
        """Trips with no durations, such as counts, are no mistake if the times have another source."""
        if survey.skipped.get(UNTIMED) and self._timed:
            log.warning("the trips have no drop-off times or durations, so the network does not use them")
            return
        reasons = ", ".join(f"{reason}: {count:,}" for reason, count in survey.skipped.items() if count)
        raise InputError(
            f"no trip gives a time between two of the zones ({reasons or 'no trips'}); "
            "trips need a drop-off time or a duration, and the ids that --zone-id picks"
            + ". Without durations, give --matrix or --assumed-speed"
            * bool(survey.skipped.get(UNTIMED))
        )

    def _note_cut_off(self, minutes: Floats) -> None:
        _, parts = connected_components(csr_array(np.isfinite(minutes)), connection="strong")
        apart = np.flatnonzero(parts != np.bincount(parts).argmax())
        self._report.pairs_without_path = int(self._no_path.sum())
        if len(apart):
            log.warning(
                "the links do not lead to zone %s and back, so no bus will go there; "
                "add the missing links, or see --matrix-rows",
                some_zones([self._map.ids[i] for i in apart]),
            )

    def _fitted(self, observed: Observed) -> Floats:
        return fill(observed, self._minutes, self._map.adjacent)

    def _completed(self, given: Floats, guess: Floats) -> Floats:
        """Given values stay exactly as they are."""
        known = ~np.isnan(given)
        if not known.any():
            return guess
        observed = Observed(np.where(known, given, 1.0), known * _TRIPS_A_GIVEN_VALUE_IS_WORTH)
        return np.where(known, given, fill(observed, guess, self._map.adjacent))

    def _test_filling(self, minutes: Floats) -> None:
        """If the matrix has gaps, hide some of the pairs that it does have, and fill those."""
        hidden: Flags = self._known & (
            np.random.default_rng(0).integers(HELD_OUT_ONE_IN, size=minutes.shape) == 0
        )
        has_gaps = self._report.given_pairs < minutes.size - len(minutes)
        if has_gaps and 0 < hidden.sum() < self._report.given_pairs:
            filled = self._completed(np.where(hidden, np.nan, minutes), self._miles)
            ones = np.ones(hidden.sum(), np.int64)
            self._report.errors["given pairs, hidden and filled"] = Error.of(
                filled[hidden], minutes[hidden], ones
            )

    def _test_trips(self, observed: Observed, held_out: PairMedians) -> None:
        """Build without the held-out trips, and predict them by shortest paths, as the planner would."""
        origins, destinations, actual, counts = held_out.entries()
        if not (len(counts) and observed.counts.any()):
            return
        pairs = origins, destinations
        predicted, filled = shortest_minutes(self._fitted(observed))[pairs], observed.counts[pairs] == 0
        errors = self._report.errors
        errors["held-out trips"] = Error.of(predicted, actual, counts)
        if filled.any():
            errors["of those, on filled pairs"] = Error.of(predicted[filled], actual[filled], counts[filled])
        if self._report.matrix_notes:
            errors["of those, by the matrix alone"] = Error.of(self._minutes[pairs], actual, counts)
