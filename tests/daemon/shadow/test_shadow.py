import json
from datetime import timedelta

import msgspec
import numpy as np
import pytest

from daemon.shadow.shadow import Shadow, ShadowSettings, ShadowState
from planner.errors import InputError
from planner.params import Params
from planner.plan import Line
from stream.events.model import Ride
from stream.files.plans import read_fixed_plan
from stream.files.snapshot import read_snapshot
from stream.network.folder import read_network
from tests.daemon.dispatch.city import MIDNIGHT, NEW_YORK, fleet, street

TO_A, TO_B = [Line("L1", ("A",), (), 2, 2.0)], [Line("L2", ("B",), (), 2, 2.0)]
A, B = 1, 2
# Against a $50 taxi, with a 15-minute wait and the same ride.
SHARE = 1 / (1 + np.exp(-(-1.479586 + 0.672839 + 0.078725 * 40 - 0.020532 * 15)))


def shadow(fixed=None, state=None, params=None, **options):
    return Shadow("H", fixed or {}, params or fleet(4), ShadowSettings(), NEW_YORK, state, **options)


def at(minute):
    return MIDNIGHT + 60 * minute


def ride(minute, zone, riders=1):
    return Ride(at(minute), True, zone, riders)


def observe(watch, minute, *rides):
    [comparison] = watch.observe(at(minute), rides, street())
    return comparison


def restored(watch):
    return msgspec.msgpack.decode(msgspec.msgpack.encode(watch.state()), type=ShadowState)


def test_nothing_is_scored_before_the_first_plan():
    watch = shadow({"fixed": TO_A})
    assert watch.observe(at(0), [ride(-1, A)], street()) == []
    watch.published(at(1), TO_A)
    comparison = observe(watch, 5, ride(0.5, A), ride(2, A))
    assert (comparison.period_start.timestamp(), comparison.trips) == (at(1), 1)
    assert comparison.live == comparison.fixed["fixed"]
    assert comparison.live.cumulative_riders == pytest.approx(SHARE)
    assert comparison.live.totals.riders_per_hour == pytest.approx(15 * SHARE)


def test_a_trip_goes_to_the_plan_that_was_out_when_it_started():
    watch = shadow()
    watch.published(at(0), TO_A)
    observe(watch, 30)
    watch.published(at(40), TO_B)
    totals = observe(watch, 60, ride(35, A), ride(39, B, 2), ride(40, B, 4), ride(50, A, 8)).live.totals
    assert totals.riders_per_hour == pytest.approx(2 * (1 + 4) * SHARE)
    assert totals.served_share == pytest.approx(5 * SHARE / 15)
    assert totals.operating_cost_per_hour == pytest.approx(0.42 * 2 * (10 / 3 + 27 * 2 / 3))


def test_a_late_trip_counts_once_on_the_plan_of_its_own_time():
    watch = shadow({"fixed": TO_B})
    watch.published(at(0), TO_A)
    observe(watch, 5)
    watch.published(at(5), TO_B)
    observe(watch, 10, ride(1, A), ride(2, B, 2))
    last = observe(watch, 15)
    assert last.live.cumulative_riders == pytest.approx(SHARE)
    assert last.fixed["fixed"].cumulative_riders == pytest.approx(2 * SHARE)


def test_a_trip_older_than_the_window_counts_for_nobody():
    watch = shadow({"fixed": TO_A})
    watch.published(at(0), TO_A)
    observe(watch, 120)
    assert observe(watch, 125, ride(59, A), ride(61, A)).trips == 1


def test_a_bus_rider_counted_hours_later_is_scored_on_the_plan_that_they_chose():
    watch = shadow()
    watch.published(at(0), TO_A)
    watch.published(at(10), TO_B)
    observe(watch, 150)
    late = observe(watch, 155, Ride(at(5), True, A, 1, by_bus=True))
    assert late.live.cumulative_riders == pytest.approx(SHARE)


def test_a_burst_is_seated_if_the_hour_has_room():
    watch = shadow()
    watch.published(at(0), TO_A)
    for minute in range(5, 60, 5):
        observe(watch, minute)
    assert observe(watch, 60, ride(57, A, 60)).live.cumulative_riders == pytest.approx(60 * SHARE)


def test_steady_crowds_fill_the_seats_and_no_more():
    watch = shadow()
    watch.published(at(0), TO_A)
    for minute in range(5, 181, 5):
        assert observe(watch, minute, ride(minute - 1, A, 20)).live.totals.riders_per_hour == pytest.approx(
            80
        )


def test_random_demand_near_capacity_scores_alike_at_five_minutes_and_sixty():
    times = np.sort(np.random.default_rng(1).uniform(0, 6000, 8500))
    riders = {}
    for interval in (5, 60):
        watch = shadow()
        watch.published(at(0), TO_A)
        for end in range(interval, 6001, interval):
            last = observe(
                watch, end, *(ride(t, A) for t in times[(end - interval <= times) & (times < end)])
            )
        riders[interval] = last.live.cumulative_riders
    assert riders[5] == pytest.approx(riders[60], rel=0.01)
    each_period_alone = np.minimum(SHARE * np.bincount((times // 5).astype(int)), 80 / 12).sum()
    assert each_period_alone < 0.92 * riders[60]


def test_only_service_hours_earn_and_cost():
    watch = shadow(service_hours=["00:30-01:00"])
    watch.published(at(0), TO_A)
    assert watch.observe(at(20), [ride(10, A)], street()) == []
    comparison = observe(watch, 80, ride(25, A), ride(45, A), ride(70, A))
    assert comparison.trips == 1
    assert comparison.live.totals.operating_cost_per_hour == pytest.approx(0.42 * 10)


def test_a_restart_at_any_cycle_leaves_the_same_totals_and_a_bounded_state():
    rng = np.random.default_rng(2)
    steady, restarted, sizes = shadow({"f": TO_B}), shadow({"f": TO_B}), []
    for minute in range(0, 400, 2):
        rides = [ride(minute - rng.uniform(0.01, 20), int(rng.choice([A, B])), 3) for _ in range(4)]
        lines = [TO_A, TO_B, TO_A + TO_B][rng.integers(3)]
        restarted = shadow({"f": TO_B}, restored(restarted))
        assert steady.observe(at(minute), rides, street()) == restarted.observe(at(minute), rides, street())
        for watch in (steady, restarted):
            watch.published(at(minute) + 3, lines)
        sizes.append(len(encoded := msgspec.msgpack.encode(steady.state())))
        assert encoded == msgspec.msgpack.encode(restarted.state())
    assert max(sizes) < 1.2 * sizes[130]
    assert len(steady.recent) == 199


@pytest.mark.parametrize(
    ("fixed", "since", "trips"),
    [({}, 0, 2), ({"f": TO_A}, 0, 2), ({"f": TO_B}, 5, 1), ({"f": TO_A, "g": TO_A}, 5, 1)],
    ids=["removed", "same", "edited", "added"],
)
def test_running_sums_always_cover_the_same_trips(fixed, since, trips):
    before = shadow({"f": TO_A})
    before.published(at(0), TO_A)
    observe(before, 5, ride(1, A))
    comparison = observe(shadow(fixed, restored(before)), 10, ride(6, A))
    assert comparison.since.timestamp() == at(since)
    assert comparison.live.cumulative_riders == pytest.approx(trips * SHARE)


def test_hourly_periods_agree_with_the_independent_checker(shared, checker):
    network = read_network(shared / "data/nyc-network")
    path = shared / "data/snapshots/jfk-weekday-daily.json"
    snapshot, theirs = read_snapshot(path), checker.Snapshot(checker.read(path))
    files = {name: shared / f"data/plans/jfk-fixed-{name}.json" for name in ("staged", "joint")}
    plans = {name: read_fixed_plan(file, network).lines for name, file in files.items()}
    watch = Shadow("132", plans, Params(), ShadowSettings(), NEW_YORK)
    rng = np.random.default_rng(3)
    for hour, (live, scale) in enumerate([("staged", 3.0), ("joint", 0.2), ("staged", 1.5)]):
        watch.published(at(60 * hour), plans[live])
        theirs.demand = {way: rng.poisson(scale * rates) for way, rates in snapshot.demand.items()}
        rides = [
            Ride(at(60 * hour + 7), way == "from_hub", int(zone), int(counts[zone]))
            for way, counts in theirs.demand.items()
            for zone in np.flatnonzero(counts)
        ]
        [comparison] = watch.observe(at(60 * hour + 60), rides, snapshot)
        for name, score in [(live, comparison.live), *comparison.fixed.items()]:
            expected, _ = checker.evaluate(theirs, json.loads(files[name].read_text()))
            assert msgspec.structs.asdict(score.totals) == pytest.approx(expected, rel=1e-6)


def test_the_window_must_be_positive():
    with pytest.raises(InputError, match="shadow_window"):
        ShadowSettings(shadow_window=timedelta(0))
