"""A scheduling problem, flattened into a workspace."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from planner.arrays import Floats, Ints
from planner.model.inputs import FROM_HUB, NONE, TO_HUB, Model, Records, build_model
from planner.model.scoring import score_on
from planner.params import Params
from planner.plan import Line
from planner.schedule import workspace as w
from planner.schedule.moves import MOST_EDITS
from planner.schedule.trips import BusTrip, Commitment, Problem, Span
from planner.snapshot import DIRECTIONS

TRAFFIC_STEP_MINUTES = 60.0
LAST_TRIP_MINUTES = 300
"""How far past the horizon buses and traffic are followed."""
MOST_SLOTS = 4000
BUSIEST_ZONES, SPARE_STOPS = 200, 8
"""The zones that may get an extra stop though no line serves them, and room for such stops on a trip."""


class Builder:
    """`work` holds the commitments in its first slots, then a template for each line. None is timed yet."""

    def __init__(self, problem: Problem, lines: Sequence[Line], params: Params) -> None:
        self.problem, self.params = problem, params
        self.origin = problem.horizon.now // 60 * 60
        snapshot, model = problem.snapshot, build_model(problem.snapshot, params)
        scored = score_on(model, snapshot, lines)
        self.lines = [
            line for line in scored.lines if line.frequency_per_hour and line.from_hub + line.to_hub
        ]
        self.riders_per_hour = np.array([snapshot.demand[d] * scored.bus_share[d] for d in DIRECTIONS])
        trips = [commitment.trip for commitment in problem.commitments]
        patterns: list[BusTrip | Line] = [*trips, *self.lines]
        self.zones = list(
            dict.fromkeys([snapshot.hub, *(z for p in patterns for z in p.from_hub + p.to_hub)])
        )
        demand = np.where(model.zones["latest_minutes"] >= 0, model.zones["demand"], 0).sum(axis=0)
        busiest = [
            snapshot.zones[z] for z in np.argsort(-demand, kind="stable")[:BUSIEST_ZONES] if demand[z] > 0
        ]
        self.zones = list(dict.fromkeys(self.zones + busiest))
        self.local = {zone: i for i, zone in enumerate(self.zones)}
        ids = [line.id for line in self.lines] + [name for t in trips for name in (t.line, t.to_hub_line)]
        self.line_ids = list(dict.fromkeys(ids))
        width = (
            sum(max((len(getattr(p, d)) for p in patterns), default=0) for d in DIRECTIONS) + 1 + SPARE_STOPS
        )

        self.work = self._workspace(model, width)
        for slot, commitment in enumerate(problem.commitments):
            self._add_commitment(slot, commitment)
        for index, line in enumerate(self.lines):
            self._add_line(len(trips) + index, index, line)
        self.work.total["slots"] = len(patterns)

    def minute(self, time: float) -> float:
        return (time - self.origin) / 60

    def seconds(self, minutes: Floats) -> Floats:
        """The reverse of `minute`, in whole seconds."""
        return np.floor(self.origin + 60 * minutes + 1e-3)

    def _workspace(self, model: Model, width: int) -> w.Workspace:
        snapshot, outlook, horizon, fleet, commitments = self.problem
        zones = np.array([snapshot.index[zone] for zone in self.zones])
        minutes = math.ceil(self.minute(horizon.end)) + LAST_TRIP_MINUTES
        firm_until = math.ceil(min(max(self.minute(fleet.firm_until), 0), minutes))
        knots = np.arange(0, minutes - LAST_TRIP_MINUTES / 3 + TRAFFIC_STEP_MINUTES, TRAFFIC_STEP_MINUTES)
        trips_an_hour = sum(line.frequency_per_hour for line in self.lines)
        slots = (
            len(commitments) * 2
            + len(self.lines)
            + MOST_EDITS
            + min(int(trips_an_hour * minutes / 40), MOST_SLOTS)
        )
        lines = np.zeros(len(self.line_ids), w.LINE)
        markets = np.zeros((3, max(len(zones), len(lines))), w.MARKET)
        lines["template"] = markets["first"] = markets["line"] = NONE
        for own, known in ("fuel_dollars",) * 2, ("latest_minutes",) * 2, ("travellers", "demand"):
            markets[own][:2, : len(zones)] = model.zones[known][:, zones]
        available, paid = self._count(fleet.available, minutes), self._count(fleet.paid, minutes)
        available[:firm_until] = np.minimum(available, paid)[:firm_until]
        per_step = outlook.demand[:, :, zones].transpose(1, 2, 0) * outlook.step_seconds / 3600
        return w.Workspace(
            terms=model.terms._replace(
                spread_per_rider=float(outlook.spread[0]), spread_relative=float(outlook.spread[1])
            ),
            times=w.Times(
                now=self.minute(horizon.now),
                interval=(horizon.valid_until - horizon.now) / 60,
                locked_until=self.minute(horizon.locked_until),
                listed_until=self.minute(horizon.listed_until),
                end=self.minute(horizon.end),
                timetabled_from=self.minute(horizon.timetabled[0]),
                timetabled_until=self.minute(horizon.timetabled[1]),
                on_time=horizon.on_time_seconds / 60,
                firm_until=firm_until,
                shortest_block=max(1, round(fleet.shortest_block_seconds / 60)),
                demand_start=self.minute(outlook.start),
                demand_step=outlook.step_seconds / 60,
                traffic_step=TRAFFIC_STEP_MINUTES,
            ),
            hop_variance=float(outlook.variability.hop**2),
            trip_variance=float(outlook.variability.trip**2),
            let_down_cost=float(self.params.service.let_down_cost),
            shortest_gap=float(self.params.rules.min_headway_minutes),
            may_deviate=bool(self.params.service.interlining) and not horizon.keep_headways,
            minutes=_plain(outlook.bus_minutes(zones, self.origin + 60 * knots)),
            usual_minutes=_plain(snapshot.minutes[np.ix_(zones, zones)]),
            miles=_plain(np.nan_to_num(snapshot.miles[np.ix_(zones, zones)], posinf=0.0)),
            travellers=_plain(np.pad(per_step.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))),
            advantage=_plain(self._advantage(model, zones)),
            markets=markets,
            lines=lines,
            trips=np.zeros(slots, w.TRIP),
            loads=np.zeros((slots, 2), w.LOAD),
            calls=np.zeros(slots * width, w.CALL),
            width=width,
            stale=np.zeros(slots, np.int64),
            is_open=self._count(horizon.open, minutes) > 0,
            available=available,
            paid=paid,
            on_road=np.zeros(minutes, np.int64),
            signed_on=np.zeros(minutes, np.int64),
            total=np.zeros(1, w.TOTAL),
            random=np.random.default_rng(self.params.search.seed).integers(2**63, size=1, dtype=np.uint64),
        )

    def _count(self, spans: Iterable[Span], minutes: int) -> Ints:
        """By minute, the spans that it begins in."""
        ends = np.ceil(np.clip((np.reshape(list(spans), (-1, 2)) - self.origin) / 60, 0, minutes)).astype(
            np.int64
        )
        opened, closed = (np.bincount(column, minlength=minutes + 1) for column in ends.T)
        return np.cumsum(opened - closed, dtype=np.int64)[:-1]

    def _advantage(self, model: Model, zones: Ints) -> Floats:
        """The model's advantage, with the taxi's time of each step in place of the snapshot's."""
        snapshot, outlook, hub = self.problem.snapshot, self.problem.outlook, model.terms.hub
        middles = outlook.start + outlook.step_seconds * (np.arange(len(outlook.demand)) + 0.5)
        direct = np.array([snapshot.minutes[hub, zones], snapshot.minutes[zones, hub]])
        taxi = outlook.taxi_minutes(middles)[:, :, zones]
        slower = np.nan_to_num(taxi, posinf=0.0) - np.nan_to_num(direct, posinf=0.0)
        advantage = model.zones["bus_advantage"][:, zones] - model.terms.utility_per_minute * slower
        return np.asarray(advantage.transpose(1, 2, 0))

    def _add_pattern(self, slot: int, pattern: BusTrip | Line, riders: Floats) -> Records:
        """Returns its calls. `riders` are those that one bus takes at each stop."""
        trip, terms, stops = self.work.trips[slot], self.work.terms, pattern.from_hub + pattern.to_hub
        trip["state"], trip["outward"], trip["stops"] = w.WITHDRAWN, len(pattern.from_hub), len(stops)
        calls = self.work.calls[slot * self.work.width :][: len(stops) + 1]
        calls["zone"] = [*(self.local[zone] for zone in stops), w.HUB]
        calls["direction"] = [FROM_HUB] * len(pattern.from_hub) + [TO_HUB] * len(pattern.to_hub) + [w.RETURN]
        for leg in np.split(riders, [len(pattern.from_hub)]):
            leg *= terms.seats / max(terms.seats, leg.sum())
        calls["dwell"][:-1] = terms.stop_minutes + terms.boarding_minutes * riders
        return calls

    def _add_commitment(self, slot: int, commitment: Commitment) -> None:
        given, trip = commitment.trip, self.work.trips[slot]
        calls = self._add_pattern(slot, given, np.array(given.riders, np.float64))
        calls["published"], calls["expected"] = (
            np.array([given.published, given.expected]) - self.origin
        ) / 60
        calls["since"] = self.minute(commitment.listed)
        trip["line"], trip["to_hub_line"] = map(self.line_ids.index, (given.line, given.to_hub_line))
        trip["movable"], trip["original"], trip["tracked"] = not commitment.fixed, slot, commitment.tracked
        trip["timetabled"], trip["pending"] = commitment.timetabled, commitment.pending
        trip["time"], trip["reached"] = self.minute(given.time), commitment.reached
        trip["clock"], trip["silent_until"] = (
            self.minute(commitment.clock),
            self.minute(commitment.silent_until),
        )

    def _add_line(self, slot: int, index: int, line: Line) -> None:
        trip, known, position = self.work.trips[slot], self.work.lines[index], self.problem.snapshot.index
        hourly = [
            self.riders_per_hour[d, position[z]] for d, way in enumerate(DIRECTIONS) for z in line.stops(way)
        ]
        calls = self._add_pattern(slot, line, np.array(hourly) / line.frequency_per_hour)
        calls["published"] = -np.inf
        self.work.markets["line"][calls["direction"][:-1], calls["zone"][:-1]] = index
        trip["line"] = trip["to_hub_line"] = index
        trip["time"] = trip["clock"] = self.work.times.listed_until
        trip["original"] = NONE
        headway = max(60 / line.frequency_per_hour, 1 / 60)
        listed = (c.trip for c in self.problem.commitments if not c.pending)
        last = max((each.time for each in listed if each.line == line.id), default=-math.inf)
        known["template"], known["headway"], known["due"] = slot, headway, self.minute(last) + headway
        known["shortest_gap"] = headway if self.problem.horizon.keep_headways else self.work.shortest_gap


def _plain(array: Floats) -> Floats:
    """One array type whatever the caller holds, since each other type would be compiled anew."""
    return np.array(array, np.float64, order="C")
