"""Holidays, days that are unusual from end to end, and the stated uncertainty."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from planner.errors import InputError
from stream.events.model import Trip
from stream.forecast import ForecastSettings
from stream.forecast.calendar import Calendar
from tests.stream.windows.town import DAY, HOUR, NEW_YORK, WEEK, demand, drive, restarted, steady, windows

A = ("hub", "a")


def at(*when, timezone=NEW_YORK):
    return datetime(*when, tzinfo=timezone).timestamp()


def day(*when, timezone=NEW_YORK, place=None):
    calendar = Calendar(timezone, place)
    return calendar.day(calendar.local_hours(at(*when, 12, timezone=timezone)))


def days(first, rates):
    return [t for n, rate in enumerate(rates) for t in steady(first + n * DAY, first + (n + 1) * DAY, rate)]


@pytest.mark.parametrize(
    ("when", "like", "occasion"),
    [
        ((2019, 5, 26), "Sat", "Memorial Day -1"),
        ((2019, 5, 27), "Sun", "Memorial Day +0"),
        ((2019, 5, 28), "Mon", "Memorial Day +1"),
        ((2019, 5, 31), "Fri", None),
        ((2019, 11, 27), "Fri", "Thanksgiving Day -1"),
        ((2019, 12, 1), "Sun", "Thanksgiving Day +3"),
        ((2020, 7, 3), "Sat", "Independence Day -1"),  # a Friday, given off for the Saturday
    ],
)
def test_days_around_holidays(when, like, occasion):
    found = day(*when)
    assert f"{datetime.fromordinal(datetime(*when).toordinal() + found.shift_days):%a}" == like
    assert found.occasion == occasion


@pytest.mark.parametrize(
    ("zone", "place", "when", "is_holiday"),
    [
        ("Europe/Paris", None, (2019, 7, 14), True),
        ("Europe/Paris", None, (2019, 7, 4), False),
        ("US/Eastern", None, (2019, 7, 4), True),
        ("UTC", None, (2019, 7, 4), False),
        ("UTC", "us", (2019, 7, 4), True),
        ("America/New_York", "none", (2019, 7, 4), False),
        ("Europe/Berlin", None, (2019, 8, 15), False),
        ("Europe/Berlin", "DE-SL", (2019, 8, 15), True),
    ],
)
def test_the_country_comes_from_the_setting_or_the_time_zone(zone, place, when, is_holiday):
    assert bool(day(*when, timezone=ZoneInfo(zone), place=place).occasion) == is_holiday


@pytest.mark.parametrize("place", ["Narnia", "US-XX", "", "utils"])
def test_an_unknown_place_is_refused(place):
    with pytest.raises(InputError, match="holidays are not known for"):
        ForecastSettings(holidays=place)


def test_a_first_holiday_leans_toward_a_sunday_and_leaves_the_usual_week_alone():
    some, week = windows(), [60] * 5 + [20] * 2
    some.seed([days(at(2019, 4, 29), 3 * week)])
    usual, sunday, holiday = (demand(restarted(some), at(2019, 5, n, 12))[A] for n in (20, 26, 27))
    assert holiday == approx((usual + sunday) / 2, rel=0.08)
    some.seed([days(at(2019, 5, 27), [10])])
    assert demand(some, at(2019, 6, 10, 12))[A] == approx(usual, rel=0.03)


def test_a_holiday_is_expected_to_do_as_it_did_in_other_years_at_todays_level():
    some = windows()
    for year, first, rate in (2017, 2, 40), (2018, 1, 40):
        some.seed([days(at(year, 11, first) - 2 * WEEK, [rate] * 35 + [rate / 4])])  # ends on Thanksgiving
    some.seed([days(at(2019, 10, 14), [40] * 42)])
    some = restarted(some)
    assert demand(some, at(2019, 11, 26, 12))[A] == approx(40, rel=0.05)
    assert 10 < demand(some, at(2019, 11, 28, 12))[A] < 22


@pytest.fixture(scope="module")
def march():
    some = windows()
    some.seed([days(at(2019, 3, 11), [120] * 21)])
    return some


def ahead(march, hours, factor):
    """The forecast, as a multiple of the usual, once demand has run at `factor` for some hours."""
    some, start = restarted(march), at(2019, 4, 1)
    change, end = start + 4 * HOUR, start + (4 + hours) * HOUR
    drive(some, steady(start, change, 120) + steady(change, end, 120 * factor), start, end, HOUR)
    return some.travellers_ahead(end, 6)[0][:, 0] / 120


def test_the_longer_a_slump_has_lasted_the_longer_it_is_expected_to(march):
    brief, storm, lockdown = (ahead(march, hours, 0.3) for hours in (1, 8, 72))
    assert [brief[0], storm[0], lockdown[0]] == approx([0.3] * 3, abs=0.08)
    assert brief[3] > 0.6 > storm[3] > lockdown[3]
    assert 0.3 < lockdown[5] < 0.42


@pytest.mark.parametrize("scatter", [0.05, 0.25])
def test_the_stated_error_is_that_of_the_hub(scatter):
    rng, start, some, misses = np.random.default_rng(0), at(2019, 3, 11), windows(), []
    counts = rng.poisson(100 * rng.lognormal(0, scatter, 24 * 26))
    trips = [
        [Trip(start + h * HOUR + t, *A) for t in rng.uniform(0, HOUR, n).tolist()]
        for h, n in enumerate(counts)
    ]
    some.seed(trips[: 24 * 21])
    for hour in range(24 * 21, len(counts) - 2):
        some.add(trips[hour])
        some.advance(now := start + (hour + 1) * HOUR)
        value, error = (table[1, 0] for table in some.travellers_ahead(now, 2))
        misses.append((counts[hour + 2] - value) / error)
    assert np.sqrt(np.mean(np.square(misses))) == approx(1, abs=0.35)  # the two hubs differ 2.4-fold
