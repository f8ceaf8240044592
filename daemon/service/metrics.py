"""Every metric that Hubline exports. The names are a public interface.

Counters start at zero for every configured hub. Gauges exist only while this daemon plans the hub,
so that two daemons never report two values for one thing.
"""

from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from itertools import product
from typing import get_args

from msgspec.structs import asdict
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from daemon.hub.settings import LIVE, HubSetup
from daemon.hub.view import HubView
from daemon.messages.departure import ChangeKind, NoticeKind, Performance
from daemon.messages.plan import Estimate, PlanMessage
from daemon.messages.shadow import Comparison
from planner.params import Method
from stream.events.kinds import kind_of
from stream.events.messages import Reason
from stream.events.model import ControlKind
from stream.ingest.intake import Taken
from stream.ingest.reorder import OUTCOMES

METHODS = (*get_args(Method), "kept", "repaired")
PLAN_OUTCOMES = ("proven", "unproven", "deadline", "degraded")
BUS_STATES = ("on_road", "at_hub", "out_of_service")
SECONDS = (0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300)


class Metrics:
    def __init__(self, setups: Sequence[HubSetup]) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._setups = {setup.hub: setup for setup in setups}
        self._while_owned: list[Gauge] = []
        counter, gauge, histogram = self._counter, self._gauge, self._histogram

        build = Gauge("hubline_build_info", "The running version.", ["version"], registry=self.registry)
        build.labels(version("hubline")).set(1)
        self.broker_up = Gauge("hubline_broker_up", "1 while the broker answers.", registry=self.registry)
        self._owned = gauge("hub_owned", "1 while this daemon plans the hub.", always=True)
        self._ready = gauge("hub_ready", "1 while /readyz finds nothing wrong with the hub.", always=True)
        self._interval = gauge("interval_seconds", "Time between plans.", always=True)

        self._plans = counter("plans", "Plans by winning method.", method=METHODS, outcome=PLAN_OUTCOMES)
        self._missed = counter("cycles_missed", "Cycles that gave no plan.")
        self._last_plan = gauge("last_plan_timestamp_seconds", "When the last plan was published.")
        self._sequence = gauge("plan_sequence", "The last plan's sequence number.")
        self._degraded = gauge("plan_degraded", "1 if the solver failed in the last cycle.")
        self._cycle_seconds = histogram("cycle_duration_seconds", "From a cycle's start to its publishing.")
        self._stage_seconds = histogram("stage_duration_seconds", "Time in each stage of a cycle.", "stage")

        self._events = counter(
            "events", "Records by what became of them.", outcome=(*OUTCOMES, "no_reading", "dead_letter")
        )
        self._dead_letters = counter("dead_letters", "Records refused.", reason=get_args(Reason))
        self._expired = counter("records_expired", "Records that retention removed before they were read.")
        self._lag = gauge("consumer_lag_records", "Records in the input topics not yet counted.")
        self._last_event = gauge("last_event_timestamp_seconds", "Event time of the latest event.", "kind")
        self._silent = gauge("feed_silent", "1 if trips have stopped arriving.")
        self._window_trips = gauge("window_trips", "The hub's trips in the demand window.")

        self._currency = gauge("currency_info", "The currency of what is named in dollars.", "currency")
        self._objective = gauge("objective_dollars_per_hour", "Fares plus fuel saved, less operating cost.")
        self._parts = gauge("objective_part_dollars_per_hour", "The objective's three terms.", "part")
        self._coverage = gauge("coverage_ratio", "Share of demand that has a stop.", "direction")
        self._served = gauge("served_ratio", "Share of demand expected to ride.")
        self._riders = gauge("riders_per_hour", "Riders that the plan expects.")
        self._buses = gauge("buses", "Buses in the plan.")
        self._fleet = gauge("fleet_buses", "Buses that a plan may use.")
        self._lines = gauge("lines", "Lines in the plan.")
        self._changes = counter("line_changes", "Changes between plans.", kind=get_args(ChangeKind))

        self._calls = counter(
            "reported_calls",
            "Calls that buses have reported.",
            kind=("departure", "pickup", "arrival"),
            outcome=("punctual", "late"),
        )
        self._counted = counter("counted_riders", "Riders counted on board.")
        self._expected = counter("expected_riders", "Riders that plans expected of the same calls.")
        self._let_down = counter(
            "let_down_riders", "Estimated riders whose bus was full, too late or absent."
        )
        self._breakdowns = counter("breakdowns", "Buses reported out of service.")
        self._notices = counter("notices", "Changes to listed departures.", kind=get_args(NoticeKind))
        self._on_duty = gauge("buses_on_duty", "Buses in a block when the plan began.")
        self._bus_states = gauge("buses_by_state", "Buses by where they are.", "state")
        self._choice = gauge("choice_estimate", "How travellers choose, as far as is known.", "coefficient")
        self._choice_error = gauge("choice_standard_error", "The estimate's standard error.", "coefficient")

        self._controls = gauge("controls_in_force", "The operator's controls that hold now.", "kind")
        self._control_age = gauge("oldest_control_seconds", "How long the oldest of them has held.")

        self._shadow = gauge("shadow_objective_dollars_per_hour", "Score on the last period's trips.", "plan")
        self._shadow_riders = gauge("shadow_riders_per_hour", "Riders in the last period.", "plan")
        self._shadow_sum = gauge(
            "shadow_cumulative_objective_dollars", "Score since shadowing began.", "plan"
        )

        for setup in setups:
            self._owned.labels(setup.hub).set(0)
            self._interval.labels(setup.hub).set(setup.interval_seconds)
            self._cycle_seconds.labels(setup.hub)

    def ready_while(self, hub: str, is_ready: Callable[[], bool]) -> None:
        """It is asked at each scrape, so that no stuck loop can leave the gauge at 1."""
        self._ready.labels(hub).set_function(is_ready)

    def owned(self, hub: str) -> None:
        self._owned.labels(hub).set(1)
        self._fleet.labels(hub).set(self._setups[hub].params.service.buses)
        self._lag.labels(hub)

    def released(self, hub: str) -> None:
        self._owned.labels(hub).set(0)
        for gauge in self._while_owned:
            gauge.remove_by_labels({"hub": hub})

    def ingested(self, hub: str, taken: Taken, outcomes: Mapping[str, int]) -> None:
        for outcome, count in outcomes.items():
            self._events.labels(hub, outcome).inc(count)
        if taken.no_reading:
            self._events.labels(hub, "no_reading").inc(taken.no_reading)
        for letter in taken.dead_letters:
            self._events.labels(hub, "dead_letter").inc()
            self._dead_letters.labels(hub, letter.reason).inc()
        if taken.events:
            last = taken.events[-1]
            self._last_event.labels(hub, kind_of(last).name).set(last.known_at)

    def expired(self, hub: str, records: int) -> None:
        self._expired.labels(hub).inc(records)

    def lag(self, hub: str, records: int) -> None:
        self._lag.labels(hub).set(records)

    def missed(self, hub: str, cycles: int = 1) -> None:
        self._missed.labels(hub).inc(cycles)

    def published(self, plan: PlanMessage, cycle_seconds: float) -> None:
        hub = plan.hub
        self._plans.labels(hub, plan.method, _outcome(plan)).inc()
        self._cycle_seconds.labels(hub).observe(cycle_seconds)
        for stage, seconds in plan.stage_seconds.items():
            self._stage_seconds.labels(hub, stage).observe(seconds)
        for change in plan.changes:
            self._changes.labels(hub, change.kind).inc()
        for notice in plan.notices:
            self._notices.labels(hub, notice.kind).inc()
        self._count_performance(hub, plan.performance)

    def in_force(self, view: HubView, published: float) -> None:
        """The hub's latest plan, whether just made or restored from a checkpoint."""
        plan, comparisons = view.plan, view.comparisons
        self._last_plan.labels(plan.hub).set(published)
        self._sequence.labels(plan.hub).set(plan.sequence)
        self._degraded.labels(plan.hub).set(plan.degraded)
        self._record_freshness(plan)
        self._record_quality(plan)
        self._record_buses(view)
        self._record_choice(plan)
        self._record_controls(plan)
        if comparisons:
            self._record_shadow(comparisons[-1])

    def _count_performance(self, hub: str, done: Performance) -> None:
        for kind, calls, punctual in (
            ("departure", done.departures, done.punctual_departures),
            ("pickup", done.pickups, done.punctual_pickups),
            ("arrival", done.arrivals, done.punctual_arrivals),
        ):
            self._calls.labels(hub, kind, "punctual").inc(punctual)
            self._calls.labels(hub, kind, "late").inc(calls - punctual)
        self._counted.labels(hub).inc(done.riders)
        self._expected.labels(hub).inc(done.expected_riders)
        self._let_down.labels(hub).inc(done.let_down)
        self._breakdowns.labels(hub).inc(done.breakdowns)

    def _record_buses(self, view: HubView) -> None:
        self._on_duty.labels(view.plan.hub).set(view.on_duty)
        for state in BUS_STATES:
            self._bus_states.labels(view.plan.hub, state).set(sum(bus.state == state for bus in view.buses))

    def _record_controls(self, plan: PlanMessage) -> None:
        now = plan.valid_from.timestamp()
        begun = [control for control in plan.controls if control.start.timestamp() <= now]
        for kind in get_args(ControlKind):
            self._controls.labels(plan.hub, kind).set(sum(control.kind == kind for control in begun))
        oldest = min((control.start.timestamp() for control in begun), default=now)
        self._control_age.labels(plan.hub).set(now - oldest)

    def _record_choice(self, plan: PlanMessage) -> None:
        for name, estimate in (asdict(plan.choice) if plan.choice else {}).items():
            if isinstance(estimate, Estimate):
                self._choice.labels(plan.hub, name).set(estimate.value)
                self._choice_error.labels(plan.hub, name).set(estimate.standard_error)

    def _record_freshness(self, plan: PlanMessage) -> None:
        fresh = plan.freshness
        self._silent.labels(plan.hub).set(fresh.silent)
        self._window_trips.labels(plan.hub).set(fresh.trips_in_window)
        for kind, when in (("trip", fresh.last_trip_time), ("speed", fresh.last_speed_time)):
            if when is not None:
                self._last_event.labels(plan.hub, kind).set(when.timestamp())

    def _record_quality(self, plan: PlanMessage) -> None:
        hub, totals = plan.hub, plan.totals
        self._currency.labels(hub, plan.currency).set(1)
        self._objective.labels(hub).set(totals.objective_per_hour)
        self._parts.labels(hub, "revenue").set(totals.revenue_per_hour)
        self._parts.labels(hub, "energy_saving").set(totals.energy_saving_per_hour)
        self._parts.labels(hub, "operating_cost").set(totals.operating_cost_per_hour)
        self._served.labels(hub).set(totals.served_share)
        self._riders.labels(hub).set(totals.riders_per_hour)
        self._buses.labels(hub).set(totals.buses)
        self._lines.labels(hub).set(len(plan.lines))
        for direction, share in plan.coverage.items():
            self._coverage.labels(hub, direction).set(share)

    def _record_shadow(self, comparison: Comparison) -> None:
        for name, score in {LIVE: comparison.live, **comparison.fixed}.items():
            self._shadow.labels(comparison.hub, name).set(score.totals.objective_per_hour)
            self._shadow_riders.labels(comparison.hub, name).set(score.totals.riders_per_hour)
            self._shadow_sum.labels(comparison.hub, name).set(score.cumulative_objective)

    def _counter(self, name: str, text: str, **labels: Sequence[str]) -> Counter:
        counter = Counter(name, text, ["hub", *labels], namespace="hubline", registry=self.registry)
        for values in product(self._setups, *labels.values()):
            counter.labels(*values)
        return counter

    def _gauge(self, name: str, text: str, *labels: str, always: bool = False) -> Gauge:
        gauge = Gauge(name, text, ["hub", *labels], namespace="hubline", registry=self.registry)
        if not always:
            self._while_owned.append(gauge)
        return gauge

    def _histogram(self, name: str, text: str, *labels: str) -> Histogram:
        return Histogram(
            name, text, ["hub", *labels], namespace="hubline", registry=self.registry, buckets=SECONDS
        )


def _outcome(plan: PlanMessage) -> str:
    if plan.degraded:
        return "degraded"
    if plan.deadline_hit:
        return "deadline"
    return "proven" if plan.proven else "unproven"
