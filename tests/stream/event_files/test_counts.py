"""Counts by time, origin and destination become trips."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from planner.errors import InputError
from stream.event_files import counts, sorting
from tests.stream.event_files.samples import NEW_YORK, TOWN, at, read, write

EIGHT = at("2024-05-13T08:00-04:00")


def spread(folder, rows, header="hour,origin,destination,trips", **settings):
    return read(write(folder, "\n".join([header, *rows])), touching=TOWN.zones, **settings)


def test_each_count_falls_evenly_within_its_own_hour(tmp_path):
    rows = ["2024-05-13 08:00,132,1,3000", "2024-05-13 08:00,1,132,35", "2024-05-13 09:00,132,1,0"]
    trips, report = spread(tmp_path, [*rows, "2024-05-13 11:00,Airport,cafe quay,7"])
    cells = Counter(((t.time - EIGHT) // 3600, t.origin, t.destination) for t in trips)
    assert cells == {(0, "132", "1"): 3000, (0, "1", "132"): 35, (3, "132", "2"): 7}
    assert len({trip.id for trip in trips}) == report.spread == 3042
    assert stats.kstest([(t.time - EIGHT) / 3600 for t in trips[:3035]], "uniform").pvalue > 0.01
    assert (report.used, +report.skipped) == (3, {"a count of 0": 1})
    assert "3,042 trips, which were spread at random over the 1h" in report.assumptions["counts"]


def test_neither_row_order_nor_spilling_changes_the_trips(tmp_path, monkeypatch):
    rows = [f"2024-05-13 {hour:02}:00,132,{zone},{hour / 4}" for hour in range(6, 20) for zone in (1, 2, 2)]
    expected, _ = spread(tmp_path, rows)
    monkeypatch.setattr("stream.parsing.text.BLOCK_BYTES", 200)
    monkeypatch.setattr(sorting, "RUN_ROWS", 10)
    monkeypatch.setattr(sorting, "PAGE_ROWS", 4)
    monkeypatch.setattr(counts, "TABLE_TRIPS", 7)
    assert spread(tmp_path, rows[::-1])[0] == expected
    assert len({trip.time for trip in expected}) > 0.95 * len(expected)  # Equal rows roll their own dice.


def test_fractions_keep_the_total_and_favour_no_pair(tmp_path):
    hours = [datetime(2024, 5, 1) + timedelta(hours=n) for n in range(1000)]
    trips, _ = spread(
        tmp_path, [f"{hour},132,{zone},{n}" for hour in hours for zone, n in ((1, 0.25), (2, 0.75))]
    )
    assert len(trips) == 1000
    assert sum(trip.destination == "1" for trip in trips) == pytest.approx(250, abs=45)


@pytest.mark.parametrize(
    ("starts", "period"),
    [
        ("05-13T08:00", "1h"),
        ("05-13T08:00 05-13T17:00", "1h"),
        ("05-13T08:00 05-14T08:00 05-15T08:00", "1h"),
        ("05-13T08:00 05-13T08:45 05-13T09:00", "15m"),
        ("03-09T18:00 03-10T00:00 03-10T06:00 03-10T12:00", "6h"),
        ("03-09T00:00 03-11T00:00", "1d"),
        ("03-04T00:00 03-11T00:00 03-18T00:00", "7d"),
        ("02-01T00:00 03-01T00:00 04-01T00:00", "month"),
    ],
)
def test_the_period_is_found_from_the_starts(starts, period):
    times = [datetime.fromisoformat(f"2024-{s}").replace(tzinfo=NEW_YORK).timestamp() for s in starts.split()]
    assert str(counts.find_period(np.array(times), NEW_YORK)) == period


def test_a_day_follows_the_wall_clock_and_is_doubted(tmp_path):
    trips, report = spread(tmp_path, ["2024-03-10,132,1,900", "2024-03-11,132,2,9"], "date,from,to,count")
    last = max(trip.time for trip in trips if trip.destination == "1")
    assert at("2024-03-10T23:30-04:00") < last < at("2024-03-11T00:00-04:00")
    assert "no time of day" in report.doubts["clock"]


def test_the_period_may_be_given_or_stated_by_each_row(tmp_path):
    trips, _ = spread(tmp_path, ["2024-05-13 08:00,132,1,200"], count_period=timedelta(minutes=10))
    assert 550 < trips[-1].time - EIGHT < 600
    rows = ["2024-05-13 08:00,2024-05-13 10:59:59,132,1,200", "2024-05-13 11:00,2024-05-13 11:30,132,2,200"]
    trips, _ = spread(tmp_path, rows, "start_time,end_time,origin,destination,trips")
    assert [round((trips[i].time - EIGHT) / 3600, 1) for i in (0, 199, 200, 399)] == [0, 3, 3, 3.5]
    assert {trip.dropoff_time for trip in trips} == {None}


def test_trips_take_their_rows_means_and_share_its_passengers(tmp_path):
    header = "date,hour,origin,destination,trips,fare,minutes,passengers"
    trips, _ = spread(
        tmp_path, ["2024-05-13,8,132,1,1000,52,30,1400", "2024-05-13,9,132,1,1000,52,30,1.4"], header
    )
    assert {(trip.fare, trip.dropoff_time - trip.time) for trip in trips} == {(52, 1800)}
    for hour in (trips[:1000], trips[1000:]):
        assert sum(trip.passengers for trip in hour) == pytest.approx(1400, abs=50)


def test_the_currency_changes_neither_times_nor_ids(tmp_path):
    def trips(rate):
        rows = [f"2024-05-13 08:00,132,1,50,{fare * rate}" for fare in (9, 12.35)]
        found, _ = spread(
            tmp_path, rows, "hour,origin,destination,trips,fare", network=replace(TOWN, exchange_rate=rate)
        )
        return [(trip.time, trip.id, round(trip.fare / rate, 2)) for trip in found]

    assert trips(18) == trips(1)


def test_rows_at_times_of_their_own_are_not_spread(tmp_path):
    header = "pickup_time,origin,destination,count"
    trips, report = spread(tmp_path, ["2024-05-13 08:00,132,1,1", "2024-05-13 09:00,132,1,1"], header)
    assert ([trip.time - EIGHT for trip in trips], report.spread) == ([0, 3600], 0)
    rows = ["2024-05-13 08:00:07,132,1,2", "2024-05-13 08:10:20,132,1,1"]
    assert [trip.time - EIGHT for trip in spread(tmp_path, rows, header)[0]] == [7, 7, 620]
    assert len(spread(tmp_path, rows, header, columns={"trips": ""})[0]) == 2


def test_counts_that_cannot_be_true(tmp_path):
    trips, report = spread(
        tmp_path, [f"2024-05-13 08:00,132,1,{n}" for n in (2, -1, "1e9", "inf", "<10", "")]
    )
    assert len(trips) == 2
    assert +report.skipped == {"impossible trips": 3, "unreadable trips": 1, "no trips": 1}
    with pytest.raises(InputError, match="adds up to 101,000,000 trips"):
        spread(tmp_path, ["2024-05-13 08:00,132,1,1000000"] * 101)


@pytest.mark.parametrize("dash", ["-", " - ", "~"])
def test_a_period_written_as_a_range_is_no_offset(tmp_path, dash):
    rows = [f"2024-05-13,08:00{dash}11:00,132,1,200,30", f"2024-05-13,22:00{dash}00:00,132,2,200,30"]
    trips, _ = spread(tmp_path, [*rows, "2024-05-13,Total,132,1,400,30"], "date,hour,from,to,trips,minutes")
    assert [round((trips[i].time - EIGHT) / 3600) for i in (0, 199, 200, 399)] == [0, 3, 14, 16]
    assert {trip.dropoff_time - trip.time for trip in trips} == {1800}


@pytest.mark.parametrize(
    ("clocks", "minutes"),
    [("5 805 1730", [5, 485, 1050]), ("500 80500", [5, 485]), ("8h05 8.30 8.5 9", [485, 510, 540])],
)
def test_times_of_day_without_colons(tmp_path, clocks, minutes):
    rows = [f"2024-05-13,{clock},132,1,1" for clock in clocks.split()]
    trips, _ = spread(tmp_path, rows, "date,time,origin,destination,trips")
    assert [(trip.time - EIGHT) / 60 + 480 for trip in trips] == minutes


def test_a_table_without_dates_is_put_on_the_day_given(tmp_path):
    trips, report = spread(tmp_path, ["8,132,1,40", "9,1,132,2"], columns={"pickup_time": "2024-05-13+hour"})
    assert Counter((trip.time - EIGHT) // 3600 for trip in trips) == {0: 40, 1: 2}
    assert "2024-05-13" in report.assumptions["day"]
    header = "day_type,from,to,trips"
    trips, report = spread(tmp_path, ["WEEKDAY,132,1,500"], header, columns={"pickup_time": "2024-05-13"})
    assert "day_type suggests that they cover several days" in report.doubts["day"]
    assert {(trip.time - EIGHT) // 3600 for trip in trips} == set(range(-8, 16))


def test_a_hubs_counts_by_direction(tmp_path):
    rows = [f"2024-05-13 08:00,132,{way},1,{n}" for way, n in (("from_hub", 3), ("to_hub", 2), ("both", 5))]
    trips, report = spread(tmp_path, rows, "hour,hub,direction,zone,trips")
    assert Counter((trip.origin, trip.destination) for trip in trips) == {("132", "1"): 3, ("1", "132"): 2}
    assert report.skipped.total() == 1


@pytest.mark.parametrize(("fares", "doubts"), [((520, 1100, 250), ["sums"]), ((52, 55, 50), [])])
def test_fares_that_grow_with_the_count_are_doubted(tmp_path, fares, doubts):
    rows = [f"2024-05-13 08:00,132,1,{n},{fare}" for n, fare in zip((10, 20, 5), fares, strict=True)]
    assert [*spread(tmp_path, rows, "hour,origin,destination,trips,fare")[1].doubts] == doubts
