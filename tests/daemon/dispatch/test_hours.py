from datetime import datetime

import pytest

from daemon.dispatch import DispatchSettings, ServiceHours
from planner.errors import InputError
from tests.daemon.dispatch.city import NEW_YORK


def spans(openings, start, end):
    bounds = (datetime.fromisoformat(text).replace(tzinfo=NEW_YORK).timestamp() for text in (start, end))
    found = ServiceHours(openings, NEW_YORK).spans(*bounds)
    return [(f"{datetime.fromtimestamp(a, NEW_YORK):%a %H:%M}", (b - a) / 3600) for a, b in found]


def test_all_day_by_default():
    assert spans((), "2019-07-16 03:00", "2019-07-18 03:00") == [("Tue 03:00", 48)]


def test_an_opening_runs_past_midnight():
    for opening in ("05:00-01:30", "5:00 – 25:30"):
        assert spans([opening], "2019-07-16", "2019-07-17") == [("Tue 00:00", 1.5), ("Tue 05:00", 19)]


def test_openings_that_touch_or_overlap_are_one():
    openings = ["09:00-12:00", "06:00-10:00", "12:00-13:00", "07:00-08:00"]
    assert spans(openings, "2019-07-16", "2019-07-17") == [("Tue 06:00", 7)]
    assert spans(["00:00-24:00"], "2019-07-16", "2019-07-19") == [("Tue 00:00", 72)]


def test_weekdays_name_the_day_that_an_opening_begins():
    found = spans(["Sat-Mon 22:00-02:00", "wed 08:00-09:00"], "2019-07-16", "2019-07-22")
    assert found == [("Tue 00:00", 2), ("Wed 08:00", 1), ("Sat 22:00", 4), ("Sun 22:00", 2)]


def test_the_local_clock_holds_when_it_is_changed():
    assert spans(["22:00-06:00"], "2019-03-09 12:00", "2019-03-11 12:00") == [
        ("Sat 22:00", 7),
        ("Sun 22:00", 8),
    ]
    assert spans(["22:00-06:00"], "2019-11-02 12:00", "2019-11-04 12:00") == [
        ("Sat 22:00", 9),
        ("Sun 22:00", 8),
    ]


def test_an_opening_in_the_skipped_hour_comes_an_hour_later():
    assert spans(["02:30-06:00"], "2019-03-10", "2019-03-11") == [("Sun 03:30", 2.5)]


@pytest.mark.parametrize("text", ["6-22", "06:60-22:00", "24:00-03:00", "01:00-26:00", "Son 06:00-07:00", ""])
def test_a_bad_opening_is_quoted(text):
    with pytest.raises(InputError, match=f"service_hours: {text!r}"):
        DispatchSettings(service_hours=(text,))
