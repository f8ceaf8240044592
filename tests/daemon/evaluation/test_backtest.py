import csv
import math
import pickle
from datetime import datetime

import numpy as np
import pytest
from scipy import stats

from daemon.dispatch import Dispatcher, DispatchSettings
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.tally import CHURN, LEFT_BEHIND, LOAD, MEASURES, OBJECTIVE, RIDERS, WAIT
from daemon.messages.plan import Freshness, PlanMessage
from planner.errors import InputError
from planner.plan import Line, Totals
from stream.events.model import Ride
from stream.files.plans import read_fixed_plan
from stream.files.snapshot import read_snapshot
from stream.network.folder import read_network
from tests.daemon.dispatch.city import MIDNIGHT, NEW_YORK, fleet, network_of, street

A, B, C = 1, 2, 3
# Each leaves at 00:10, 00:40 and so on.
TO_A, TO_B = [Line("L1", ("A",), ("A",), 1, 2.0)], [Line("L2", ("B",), (), 2, 2.0)]
UNKNOWN = Freshness(last_trip_time=None, last_speed_time=None, trips_in_window=0, silent=False)


def ride(minute, zone, riders=1, from_hub=True):
    return Ride(MIDNIGHT + 60 * minute, from_hub, zone, riders)


def share(wait_minutes, extra_ride_minutes=0.0):
    utility = -1.479586 + 0.672839 + 0.078725 * 40 - 0.020532 * (wait_minutes + extra_ride_minutes)
    return 1 / (1 + math.exp(-utility))


def replay(lines_at, rides, minutes, fixed=None, *, every=10, late=0, snapshot=None, buses=4, made=None):
    """Rides become known `late` minutes after they start. `made` collects the live departures."""
    snapshot, params, settings = snapshot or street(), fleet(buses), DispatchSettings()
    backtest = Backtest(network_of(snapshot), snapshot.hub, fixed or {}, params, settings, NEW_YORK)
    dispatcher, rides = Dispatcher(settings, params, NEW_YORK), sorted(rides, key=lambda ride: ride.time)
    known = np.array([ride.time + 60 * late for ride in rides])
    for minute in range(0, minutes + 1, every):
        now, lines = MIDNIGHT + 60 * minute, lines_at(minute)
        until = now + 60 * every
        plan = PlanMessage(
            hub=snapshot.hub,
            method="best",
            lines=tuple(lines),
            totals=Totals(),
            coverage={},
            sequence=minute,
            valid_from=datetime.fromtimestamp(now, NEW_YORK),
            valid_until=datetime.fromtimestamp(until, NEW_YORK),
            freshness=UNKNOWN,
            departures=dispatcher.schedule(now, until, snapshot, lines),
        )
        backtest.record(plan, snapshot, rides[slice(*np.searchsorted(known, [now - 60 * every, now]))])
        if made is not None:
            made += [d for d in plan.departures if d.time.timestamp() < until]
    return backtest


def riders(backtest, plan="live"):
    return backtest.results.total(plan, RIDERS) * backtest.results.hours


def test_one_traveller_each_way_by_hand():
    # The bus that leaves at 00:40 calls at A on its way back at 00:50:30.
    results = replay(lambda _: TO_A, [ride(4, A), ride(30.5, A, from_hub=False)], 60).results
    out, back = share(6), share(20)
    kmh = 30 * 1.609344
    grams = 5 * 1.609344 * (217 + 0.253 * kmh + 0.00965 * kmh**2) / (1 + 0.096 * kmh - 0.000421 * kmh**2)
    assert results.total("live", RIDERS) == pytest.approx(out + back)
    assert results.total("live", WAIT) == pytest.approx((6 * out + 20 * back) / (out + back))
    assert results.total("live", OBJECTIVE) == pytest.approx(
        (out + back) * (10 + grams / 940) - 2 * 10 * 0.42
    )
    assert results.total("live", LOAD) == pytest.approx(100 * (out + back) / 80)


def test_a_full_bus_takes_the_first_comers_while_the_next_runs_empty():
    results = replay(lambda _: TO_A, [ride(1, A, 60), ride(9, A, 10)], 60).results
    assert results.total("live", RIDERS) == pytest.approx(40)
    assert results.total("live", WAIT) == pytest.approx(9)
    assert results.total("live", LEFT_BEHIND) == pytest.approx(60 * share(9) + 10 * share(1) - 40)
    assert results.total("live", LOAD) == pytest.approx(50)


def test_riders_who_get_off_first_delay_the_rest():
    backtest = replay(lambda _: [Line("L1", ("A", "B"), (), 2, 1.0)], [ride(5, A, 20), ride(5, B)], 60)
    assert riders(backtest) == pytest.approx(20 * share(5) + share(5, 0.5 + 20 * share(5) * 2.75 / 60))


def test_nobody_waits_for_a_line_that_is_not_yet_planned():
    backtest = replay(lambda minute: TO_A if minute < 30 else TO_B, [ride(29, B, 2), ride(31, B)], 60)
    assert riders(backtest) == pytest.approx(share(9))


def test_closing_a_line_strands_those_who_wait_but_not_for_a_bus_on_the_road():
    rides = [ride(15, A, 2), ride(20.25, A, from_hub=False)]
    backtest = replay(lambda minute: TO_A if minute < 20 else TO_B, rides, 120)
    assert riders(backtest) == pytest.approx(share(0.25))


def test_churn_is_the_share_of_served_demand_that_changes_line():
    snapshot = street()
    snapshot.demand["from_hub"][[A, B]] = 1, 2  # both directions share the array
    both = TO_A + TO_B
    moved = [*TO_A, Line("L3", ("B",), (), 2, 2.0)]
    results = replay(
        lambda m: both if m < 70 else moved, [ride(1, A)], 120, {"f": both}, snapshot=snapshot
    ).results
    assert results.hourly("live", CHURN) == pytest.approx([0, 50])
    assert results.total("f", CHURN) == 0


def random_rides(seed, minutes, count):
    rng = np.random.default_rng(seed)
    draws = zip(
        rng.uniform(0, minutes, count), rng.integers(1, 4, count), rng.random(count) < 0.5, strict=True
    )
    return [ride(minute, int(zone), int(rng.integers(1, 5)), bool(way)) for minute, zone, way in draws]


def one_by_one(rides, departures, snapshot):
    """Seated riders, with no batches and no arrays. Every zone must always have a line."""
    seated = 0.0
    for way in ("from_hub", "to_hub"):
        calls = [
            ((d.time if way == "from_hub" else stop.time).timestamp(), n, stop.zone)
            for n, d in enumerate(departures)
            for stop in d.stops
            if stop.direction == way
        ]
        queues = {}
        for one in (r for r in rides if r.from_hub == (way == "from_hub")):
            time, n, zone = min(c for c in calls if c[0] >= one.time and c[2] == snapshot.zones[one.zone])
            queues.setdefault((n, zone), []).append(((time - one.time) / 60, one.riders))
        for n, d in enumerate(departures):
            stops, wanted = [stop for stop in d.stops if stop.direction == way], 0.0
            for stop in stops if way == "from_hub" else reversed(stops):
                out, back = (stop.time - d.time).seconds / 60, (d.return_time - stop.time).seconds / 60 - 0.5
                extra = (out if way == "from_hub" else back) - snapshot.minutes[0, snapshot.index[stop.zone]]
                extra += wanted * 2.75 / 60
                wanted += sum(party * share(wait, extra) for wait, party in queues.get((n, stop.zone), []))
            seated += min(40, wanted)
    return seated


@pytest.mark.parametrize(("seed", "late"), [(1, 0), (2, 0), (3, 150)])
def test_changing_lines_and_late_trips_match_a_plain_simulation(seed, late):
    plans = (
        [Line("L1", ("A", "B", "C"), ("C", "B"), 3, 2.0), Line("L2", (), ("A",), 1, 1.5)],
        [Line("L1", ("B", "A"), ("A", "C"), 2, 1.0), Line("L3", ("C",), ("B",), 2, 1.4)],
    )
    rides, made = random_rides(seed, 700, 1200), []
    backtest = replay(lambda minute: plans[minute // 170 % 2], rides, 1000, late=late, made=made)
    assert backtest.results.total("live", LEFT_BEHIND) > 1
    assert riders(backtest) == pytest.approx(one_by_one(rides, made, street()))


def test_a_fixed_plan_is_run_exactly_as_the_same_live_plan():
    results = replay(lambda _: TO_A + TO_B, random_rides(4, 600, 500), 600, {"same": TO_A + TO_B}).results
    assert [results.difference("same", measure).value for measure in MEASURES] == [0] * len(MEASURES)


def test_steady_light_demand_earns_what_the_independent_checker_says(shared, checker):
    path, plan = shared / "data/snapshots/jfk-weekday-daily.json", shared / "data/plans/jfk-fixed-joint.json"
    snapshot, theirs = read_snapshot(path), checker.Snapshot(checker.read(path))
    lines = read_fixed_plan(plan, read_network(shared / "data/nyc-network")).lines
    theirs.demand = {way: np.round(rates / 2) for way, rates in theirs.demand.items()}
    rides = [
        ride(minute, int(zone), from_hub=way == "from_hub")
        for way, rates in theirs.demand.items()
        for zone in np.flatnonzero(rates)
        for minute in np.arange(0, 1440, 60 / rates[zone])
    ]
    results = replay(lambda _: lines, rides, 1440, every=60, snapshot=snapshot, buses=61).results
    expected, _ = checker.evaluate(theirs, checker.read(plan))
    assert results.hourly("live", OBJECTIVE)[3:].mean() == pytest.approx(
        expected["objective_per_hour"], rel=0.01
    )


def test_a_longer_replay_holds_only_more_hourly_sums():
    day, week = (
        len(pickle.dumps(replay(lambda _: TO_A, random_rides(7, minutes, 2 * minutes), minutes, every=60)))
        for minutes in (1440, 7 * 1440)
    )
    assert week - day < 6 * 24 * 200  # an hour's 120 travellers alone would take 3,000 bytes


@pytest.fixture(scope="module")
def five_days():
    """The third has no data, and the replay runs an hour into a sixth."""
    rides = [r for r in random_rides(5, 5 * 1440, 3000) if not 2 <= (r.time - MIDNIGHT) / 86400 < 3]
    return replay(lambda _: TO_A + TO_B, rides, 5 * 1440 + 60, {"=<b>old</b>": TO_B}, every=60)


def test_the_interval_is_students_over_the_days_with_trips(five_days):
    results = five_days.results
    assert (results.days, results.hours) == (4, 96)
    lead = results.hourly("live", OBJECTIVE) - results.hourly("=<b>old</b>", OBJECTIVE)
    by_day = lead.reshape(4, 24).mean(axis=1)
    low, high = stats.ttest_1samp(by_day, 0).confidence_interval()
    assert results.difference("=<b>old</b>", OBJECTIVE) == pytest.approx((by_day.mean(), low, high))
    assert f"95% interval over 4 days: {low:+,.0f} to {high:+,.0f}; live is ahead." in five_days.summary()


def test_two_days_and_a_scrap_are_too_few(tmp_path):
    backtest = replay(lambda _: TO_A, random_rides(6, 3000, 500), 3000, {"old": TO_B}, every=60)
    backtest.write(tmp_path / "report.html", None)
    for text in (backtest.summary(), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "Too few days for a confidence interval: 2 of the 3 needed." in text


def test_the_files_hold_the_figures_and_keep_a_name_as_text(five_days, tmp_path):
    five_days.write(tmp_path / "report.html", tmp_path / "report.csv")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>old" not in page
    assert "Against =&lt;b&gt;old&lt;/b&gt;" in page
    assert (page.count('<div data-widget="chart"'), page.count('<div data-widget="map"')) == (8, 1)

    with (tmp_path / "report.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["plan"] for row in rows} == {"live", "'=<b>old</b>"}
    assert (rows[2]["start"], rows[2]["plan"]) == ("2019-07-16T01:00:00-04:00", "live")
    *hours, live, old, value, low, high = (float(row["objective_per_hour"]) for row in rows)
    assert (np.mean(hours[::2]), np.mean(hours[1::2])) == pytest.approx((live, old), abs=1e-3)
    assert low < value == pytest.approx(live - old, abs=1e-3)
    assert high - value == pytest.approx(value - low, abs=1e-3)


def test_without_trips_there_is_a_sentence_and_no_report(tmp_path):
    backtest = replay(lambda _: TO_A, [], 60)
    assert "no trip to or from hub H" in backtest.summary()
    with pytest.raises(InputError, match="no trip to or from hub H"):
        backtest.write(tmp_path / "report.html", None)


def test_a_stray_trip_does_not_make_a_gap_count_against_the_fixed_plan():
    rides = [ride(30, A), *(ride(minute, A, riders=2) for minute in range(600, 720))]
    backtest = replay(lambda minute: TO_A * (minute >= 540), rides, 720, {"today": TO_A})
    assert (backtest.results.hours, backtest.results.gap_hours) == pytest.approx((2, 10))
    assert "not counting 10 with next to no trips" in backtest.summary()
