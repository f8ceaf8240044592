"""The forecast, one situation a test. Trips are evenly spaced unless chance is the point."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from planner.snapshot import Spread
from stream.events.model import Trip
from stream.forecast import ForecastSettings
from tests.stream.windows.town import (
    DAY,
    HOUR,
    MINUTE,
    MONDAY,
    NEW_YORK,
    NOON,
    RAW,
    WEEK,
    demand,
    drive,
    encoded,
    restarted,
    steady,
    windows,
)

A, B, BACK = ("hub", "a"), ("hub", "b"), ("a", "hub")
USUAL = {A: 240, B: 60, BACK: 120}


def flows(start, end, rates=USUAL, **fields):
    return [
        trip for pair, rate in rates.items() if rate for trip in steady(start, end, rate, *pair, **fields)
    ]


@pytest.fixture(scope="module")
def last_week():
    some = windows()
    some.seed([flows(MONDAY - WEEK, MONDAY)])
    return some


@pytest.fixture(params=["a week of history", "no history"])
def running(request, last_week):
    """At noon, after a usual morning."""
    some = restarted(last_week) if request.param == "a week of history" else windows()
    drive(some, flows(NOON - 5 * HOUR, NOON), NOON - 5 * HOUR, NOON)
    return some


def test_nothing_seen_is_no_demand():
    assert demand(windows(), NOON) == {}


@pytest.mark.parametrize("minutes", [5, 20, 60, 600])
def test_without_history_the_rate_so_far_goes_on(minutes):
    end = NOON + minutes * MINUTE
    assert drive(windows(), flows(NOON, end), NOON, end) == approx(USUAL, rel=0.04)


def test_a_burst_of_trips_is_read_as_a_minutes_worth():
    some = windows()
    some.add([Trip(NOON - 1, "hub", "a")] * 50)
    assert demand(some, NOON) == approx({A: 3000})


def test_history_alone_gives_the_usual(last_week):
    assert demand(restarted(last_week), NOON + 5 * WEEK) == approx(USUAL, rel=0.01)


def rush_at_five(first_day, days):
    """On weekdays five times the riders leave for `b` from 17:00 to 19:00."""
    trips = flows(first_day, first_day + days * DAY, {A: 60, B: 60})
    for start in first_day + DAY * np.flatnonzero(np.arange(days) % 7 < 5) + 17 * HOUR:
        trips += steady(start + 1, start + 2 * HOUR, 240, *B)
    return trips


def test_the_week_is_learned_from_the_stream_and_kept_over_a_restart():
    some = windows()
    drive(some, rush_at_five(MONDAY, 14), MONDAY, MONDAY + 2 * WEEK, 6 * HOUR)
    monday = demand(restarted(some), MONDAY + 2 * WEEK + 17 * HOUR, 2 * HOUR)
    sunday = demand(restarted(some), MONDAY + 2 * WEEK + 6 * DAY + 17 * HOUR, 2 * HOUR)
    assert sum(monday.values()) == approx(360, rel=0.1)
    assert monday[B] > 2 * monday[A]
    assert sum(sunday.values()) < 0.6 * 360


def test_the_horizon_is_averaged_over():
    some = windows()
    some.seed([rush_at_five(MONDAY - WEEK, 5)])
    now = MONDAY + 15 * HOUR
    assert sum(demand(some, now, HOUR).values()) == approx(120, rel=0.03)
    assert sum(demand(some, now, 6 * HOUR).values()) == approx((4 * 120 + 2 * 360) / 6, rel=0.03)


@pytest.mark.parametrize("timezone", [NEW_YORK, ZoneInfo("Asia/Kathmandu")])
def test_the_week_is_in_local_time_winter_and_summer(timezone):
    some = windows(timezone=timezone)
    some.seed([rush_at_five(datetime(2019, 1, 7, tzinfo=timezone).timestamp(), 5)])
    summer = [datetime(2019, 7, 8, hour, tzinfo=timezone).timestamp() for hour in (16, 17, 18, 19)]
    assert [sum(demand(some, now).values()) for now in summer] == approx([120, 360, 360, 120], rel=0.05)


def test_old_weeks_fade_by_the_half_life():
    some = windows(forecasting=ForecastSettings(profile_half_life_weeks=1, holidays="none"))
    some.seed([steady(MONDAY - 2 * WEEK, MONDAY - WEEK, 120), steady(MONDAY - WEEK, MONDAY, 30)])
    assert demand(some, NOON + 4 * WEEK) == approx({A: (120 / 2 + 30) / (1 / 2 + 1)}, rel=0.01)


def test_chance_is_smoothed_far_more_than_by_the_raw_window():
    rng, rates = np.random.default_rng(0), {("hub", zone): 4 for zone in "abcd"}
    start = MONDAY - 3 * WEEK
    times = {pair: rng.uniform(start, MONDAY + 2 * DAY, 4 * 24 * 23).tolist() for pair in rates}
    trips = [Trip(time, *pair) for pair in rates for time in times[pair]]
    errors = []
    for forecasting in (ForecastSettings(), RAW):
        some = windows(forecasting=forecasting)
        some.seed([trips], before=MONDAY)
        some.add([trip for trip in trips if trip.time >= MONDAY])
        forecasts = [demand(some, MONDAY + hour * HOUR) for hour in range(1, 48)]
        errors.append(np.mean([(found.get(pair, 0) - 4) ** 2 for found in forecasts for pair in rates]))
    assert errors[1] == approx(4, rel=0.3)  # a Poisson count's variance is its mean
    assert errors[0] < errors[1] / 8


@pytest.mark.parametrize(
    ("changed", "share_left"),
    [
        pytest.param({A: 720, B: 180}, 0.15, id="surge"),
        pytest.param({B: 360}, 0.25, id="surge in a zone"),
        pytest.param({A: 0, B: 0}, 0.15, id="departures closed"),
        pytest.param({B: 0}, 0.3, id="zone closed"),
        pytest.param({A: 24, B: 6, BACK: 12}, 0.15, id="slump"),
        pytest.param({("hub", "d"): 120}, 0.5, id="new zone"),
    ],
)
def test_a_change_is_followed_in_four_cycles_and_its_end_in_six(running, changed, share_left):
    def left(found, rates):
        return max(
            abs(found.get(p, 0) - rates.get(p, 0)) / abs(changed[p] - USUAL.get(p, 0)) for p in changed
        )

    rates, soon, end = USUAL | changed, NOON + 20 * MINUTE, NOON + HOUR
    assert left(drive(running, flows(NOON, soon, rates), NOON, soon, 5 * MINUTE), rates) < share_left
    drive(running, flows(soon, end, rates), soon, end)
    assert left(drive(running, flows(end, end + 30 * MINUTE), end, end + 30 * MINUTE), USUAL) < share_left


def test_a_dead_feed_is_not_zero_demand(running):
    for minutes in (5, 10, 30, 120, 215, 300, 2000):
        assert demand(running, NOON + minutes * MINUTE) == approx(USUAL, rel=0.05), minutes
    assert running.freshness(NOON + HOUR).silent


@pytest.mark.parametrize("settings", [{"grace": timedelta(0)}, {"window": timedelta(hours=24)}])
def test_other_windows_and_graces_neither_lose_trips_nor_invent_empty_hours(settings):
    some, start = windows(**settings), NOON - 6 * HOUR
    assert drive(some, flows(start, NOON, {A: 12}), start, NOON) == approx({A: 12}, rel=0.01)
    assert demand(some, NOON + 9 * HOUR) == approx({A: 12}, rel=0.02)


def test_a_closed_zone_soon_has_no_demand_at_all(running):
    end = NOON + HOUR
    assert set(drive(running, flows(NOON, end, USUAL | {B: 0}), NOON, end)) == {A, BACK}


def test_a_gap_lowers_neither_the_forecast_nor_the_profile(running):
    back, end = NOON + 100 * MINUTE, NOON + 110 * MINUTE
    assert drive(running, flows(back, end), NOON, end, 5 * MINUTE) == approx(USUAL, rel=0.05)
    assert demand(running, NOON + WEEK) == approx(USUAL, rel=0.05)


def test_a_hub_without_trips_in_a_busy_city_is_closed(running):
    end = NOON + 20 * MINUTE
    assert sum(drive(running, steady(NOON, end, 600, "c", "d"), NOON, end).values()) < 20


def test_long_waits_at_a_quiet_hub_are_not_gaps():
    times = np.random.default_rng(1).uniform(MONDAY - 8 * WEEK, MONDAY, 3 * 24 * 56)
    some = windows()
    some.seed([[Trip(time, *A) for time in times.tolist()]])
    assert demand(some, MONDAY, DAY) == approx({A: 3}, rel=0.08)


def test_a_feed_that_reports_only_at_the_drop_off_is_not_a_slump(last_week):
    start = NOON - 4 * HOUR
    trips = [
        replace(t, dropoff_time=t.time + (20 + n % 41) * MINUTE) for n, t in enumerate(flows(start, NOON))
    ]
    assert drive(restarted(last_week), trips, start, NOON) == approx(USUAL, rel=0.06)


def test_parties_raise_demand_and_its_spread():
    alone, pairs, off = windows(), windows(), windows(forecasting=ForecastSettings(plan_for_spread=False))
    drive(alone, flows(NOON - HOUR, NOON), NOON - HOUR, NOON)
    found = drive(pairs, flows(NOON - HOUR, NOON, passengers=2), NOON - HOUR, NOON)
    assert found == approx({pair: 2 * rate for pair, rate in USUAL.items()}, rel=0.02)
    assert pairs.snapshot(NOON, HOUR).spread.per_rider == 2 * alone.snapshot(NOON, HOUR).spread.per_rider > 0
    assert off.snapshot(NOON, HOUR).spread == Spread()


def test_history_from_the_start_of_the_stream_on_is_ignored():
    knowing, innocent = windows(), windows()
    knowing.seed([flows(MONDAY, NOON, fare=9.0), flows(NOON, NOON + DAY, {B: 99}, fare=70.0)], before=NOON)
    innocent.seed([flows(MONDAY, NOON, fare=9.0)])
    assert encoded(knowing) == encoded(innocent)


def test_no_time_is_learned_twice():
    history, end = flows(MONDAY, NOON, fare=9.0), NOON + 6 * HOUR
    once, twice = windows(), windows()
    once.seed([history])
    twice.seed([history, history])
    twice.seed([history])
    assert encoded(once) == encoded(twice)
    renamed = [replace(trip, id=f"live {trip.id}") for trip in flows(NOON - 3 * HOUR, end)]
    drive(twice, renamed, NOON - 3 * HOUR, end + DAY)
    hours = np.frombuffer(twice.state().profile.hours)
    assert hours[1:17] == approx(hours[1], abs=0.01)
    assert demand(twice, NOON + WEEK - 2 * HOUR) == approx(USUAL, rel=0.02)


def test_older_history_can_be_added_later():
    some = windows()
    drive(some, flows(MONDAY, NOON, {A: 60, B: 60}), MONDAY, NOON)
    some.seed([rush_at_five(MONDAY - WEEK, 5)], before=NOON)
    assert sum(demand(some, MONDAY + 17 * HOUR).values()) == approx(360, rel=0.1)


def test_stray_trips_of_the_days_before_are_not_learned_as_a_usual_of_nothing():
    strays = [Trip(NOON - DAY + hours * HOUR, *A) for hours in (-4, -2.5, -1.1, 0.7, 2, 5)]
    some, start = windows(), NOON - 5 * HOUR
    drive(some, strays, NOON - 2 * DAY, start)
    for hour in range(12):
        span = start + hour * HOUR, start + (hour + 1) * HOUR
        assert drive(some, flows(*span), *span) == approx(USUAL, rel=0.1)


def test_a_surge_in_a_lull_is_added_to_the_rush_and_does_not_multiply_it():
    """Mornings have 12 riders an hour and afternoons 600. Today 240 an hour come from ten o'clock."""

    def day(noon, late_morning=12):
        rates = (noon - 12 * HOUR, noon - 2 * HOUR, 12), (noon - 2 * HOUR, noon, late_morning)
        return [trip for spell in (*rates, (noon, noon + 12 * HOUR, 600)) for trip in steady(*spell)]

    some = windows()
    some.seed([day(NOON - days * DAY) for days in range(7, 0, -1)])
    today = [trip for trip in day(NOON, late_morning=240) if trip.time < NOON]
    assert 600 < drive(some, today, NOON - 12 * HOUR, NOON)[A] < 1300


def test_each_direction_is_forecast_for_its_own_lead():
    some, now = windows(), MONDAY + 16 * HOUR
    some.seed([rush_at_five(MONDAY - WEEK, 5)])
    some.advance(now)
    early, late = (some.snapshot(now, HOUR, leads).demand["from_hub"] for leads in ((0, HOUR), (HOUR, 0)))
    assert (early.sum(), late.sum()) == approx((120, 360), rel=0.05)


def test_the_outlook_runs_from_three_hours_before_to_nine_after():
    some, now = windows(), MONDAY + 15 * HOUR
    some.seed([rush_at_five(MONDAY - WEEK, 5)])
    some.advance(now)
    outlook = some.outlook(now, some.snapshot(now, HOUR))
    assert (outlook.start, outlook.step_seconds) == (MONDAY + 12 * HOUR, 15 * MINUTE)
    by_hour = outlook.demand.sum(axis=(1, 2)).reshape(12, 4).mean(axis=1)
    assert by_hour == approx([120] * 5 + [360] * 2 + [120] * 5, rel=0.05)
