"""Feeds as agencies write them, over the town's grid:  7 8 9 / 4 5 6 / 1 2 3, nine minutes apart."""

import logging
import zipfile
from datetime import date

import pytest

from planner.errors import InputError
from planner.params import Service
from planner.plan import Line
from stream.files.plans import read_fixed_plan
from tests.town import town

TOWN = town()
CALENDAR = """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20260302,20260329
end,0,0,0,0,0,1,1,20260302,20260329
"""


def trips(route, stops, every=30, hours=(6, 10), service="week"):
    """`stops` names zones, each with stops "a" and "b", or "x" far outside the town."""
    return [
        (route, service, stops.split(), start) for start in range(60 * hours[0], 60 * hours[1] + 1, every)
    ]


def tables(listed, minutes_a_stop=10, **others):
    def clock(minutes):
        return f"{minutes // 60}:{minutes % 60:02}:00"

    stops = [
        f"{zone}{side},Café,{lat + shift:.5f},{lon:.5f}"
        for zone, lat, lon in zip(TOWN.zones, TOWN.lat, TOWN.lon, strict=True)
        for side, shift in (("a", 0.004), ("b", -0.004))
    ]
    routes = sorted({f"id-{route},{route},{2 if route == 'Rail' else 3}" for route, *_ in listed})
    times = [
        f"t{n},{clock(start + minutes_a_stop * i)},{stop},{5 * i + 5}"
        for n, (_, _, stops, start) in enumerate(listed)
        for i, stop in enumerate(stops)
    ]
    rows = {
        "stops": [
            "stop_id,stop_name,stop_lat,stop_lon,location_type",
            *stops,
            "x,Far,42,-75",
            "node,Stairs,,,3",
        ],
        "routes": ["route_id,route_short_name,route_type", *routes],
        "trips": ["route_id,service_id,trip_id", *(f"id-{t[0]},{t[1]},t{n}" for n, t in enumerate(listed))],
        "stop_times": ["trip_id,departure_time,stop_id,stop_sequence", *reversed(times)],
    }
    return {name: "\n".join(lines) + "\n" for name, lines in rows.items()} | {"calendar": CALENDAR} | others


@pytest.fixture
def read(tmp_path):
    def read(files, hub="1", day=None, member="{}.txt", **options):
        with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
            for name, text in files.items():
                if text is not None:
                    archive.writestr(member.format(name), text)
        return read_fixed_plan(tmp_path / "feed.zip", TOWN, hub, day=day, **options).lines

    return read


def stops_of(lines):
    return [(line.id, "".join(line.from_hub), "".join(line.to_hub)) for line in lines]


THERE_AND_BACK = trips("Q3", "1a 2a 2b 3a") + trips("Q3", "3b 2b 2a 1b")
# A bus comes in just as the next trip leaves, and must rest, so each end needs two.
Q3 = Line("Q3", ("2", "3"), ("3", "2"), 4, 2.0)


def test_two_directions_make_one_line(read):
    assert read(tables(THERE_AND_BACK)) == (Q3,)


def test_a_timetable_faster_than_the_roads_gets_the_buses_that_the_roads_need(read):
    # 36 minutes of driving, 2 at stops and 5 of rest, twice an hour.
    assert read(tables(THERE_AND_BACK, minutes_a_stop=1))[0].buses == 2


def test_buses_are_counted_with_the_layover_that_is_set(read):
    assert read(tables(THERE_AND_BACK), service=Service(layover_minutes=0))[0].buses == 2


def test_a_route_through_the_hub_makes_a_line_on_each_side(read):
    lines = read(tables(trips("X", "1a 4a 5a 6a 9a") + trips("X", "9b 6b 5b 4b 1b")), hub="5")
    assert sorted(stops_of(lines)) == [("X", "41", "14"), ("X-2", "69", "96")]


def test_a_loop_turns_at_its_furthest_zone(read):
    assert stops_of(read(tables(trips("O", "1a 2a 3a 6a 5a 4a 1b")))) == [("O", "236", "654")]


def test_weaving_along_the_hubs_border_is_no_loop(read):
    assert stops_of(read(tables(trips("W", "1a 4a 1b 2a 3a")))) == [("W", "23", "")]


def test_directions_on_neighbouring_streets_are_joined(read):
    lines = read(tables(trips("N", "1a 2a 6a") + trips("N", "9a 8a 1a")))
    assert stops_of(lines) == [("N", "26", "98")]


def test_short_turns_and_branches_are_lines_of_their_own(read):
    short = [(*trip[:3], trip[3] + 15) for trip in trips("B", "1a 2a", hours=(6, 10))[:-1]]
    lines = read(tables(trips("B", "1a 2a 3a") + short + trips("B", "1a 2a 5a", every=60)))
    found = {"".join(line.from_hub): line.frequency_per_hour for line in lines}
    assert found == pytest.approx({"23": 2, "2": 2, "25": 1})


def test_variants_at_different_hours_do_not_add_up_and_a_rare_one_is_no_line(read):
    listed = trips("V", "1a 2a 3a", hours=(6, 10))[:-1] + trips("V", "1a 2a", hours=(10, 14))
    lines = read(tables([*listed, ("V", "week", ["1a", "2a", "3a", "6a"], 14 * 60 + 30)]))
    assert sorted(stops_of(lines)) == [("V", "2", ""), ("V-2", "23", "")]
    assert sum(line.frequency_per_hour for line in lines) == pytest.approx(2)


@pytest.mark.parametrize(
    ("listed", "per_hour"),
    [
        (trips("P", "1a 2a", 20, (6, 9)) + trips("P", "1a 2a", 20, (16, 19)), 3),
        (trips("P", "1a 2a", 15, (23, 26)), 4),
        (trips("P", "1a 2a", 60, (6, 6)), 1 / 24),
    ],
    ids=["peaks only", "past midnight", "once a day"],
)
def test_frequency_is_the_mean_while_it_runs(read, listed, per_hour):
    assert read(tables(listed))[0].frequency_per_hour == pytest.approx(per_hour, abs=1e-6)


def test_frequencies_are_weighted_by_their_hours(read):
    repeats = (
        "trip_id,start_time,end_time,headway_secs\nt0,06:00:00,07:00:00,600\nt0,07:00:00,10:00:00,1800\n"
    )
    (line,) = read(tables(trips("F", "1a 2a", hours=(6, 6)), frequencies=repeats))
    assert line.frequency_per_hour == pytest.approx(11 / 3.5)  # Twelve departures, from 06:00 to 09:30.


def test_boarding_rules_and_blank_times(read):
    stop_times = """trip_id,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type
t0,6:00:00,1a,1,,
t0,,2a,2,0,1
t0,,3a,3,1,0
t0,6:30:00,6a,4,,
"""
    assert stops_of(read(tables(trips("E", "1a", hours=(6, 6)), stop_times=stop_times))) == [("E", "36", "")]


def test_the_day_is_an_ordinary_weekday_unless_one_is_named(read):
    listed = trips("Q", "1a 2a", 15) + trips("Q", "1a 2a", 60, service="end")
    listed += trips("Q", "1a 2a", 5, service="fair")
    dates = (
        "service_id,date,exception_type\nweek,20260302,2\nend,20260302,1\nweek,20260316,2\nfair,20260316,1\n"
    )
    files = tables(listed, calendar_dates=dates)
    days = [None, date(2026, 3, 7), date(2026, 3, 2), date(2026, 3, 16)]
    assert [read(files, day=day)[0].frequency_per_hour for day in days] == [4, 1, 1, 12]
    assert read(files | {"calendar": None}, day=date(2026, 3, 16))[0].frequency_per_hour == 12
    with pytest.raises(InputError, match="no bus trip stops at the hub on 2026-04-01"):
        read(files, day=date(2026, 4, 1))


def test_it_reports_what_it_left_out(read, caplog):
    caplog.set_level(logging.INFO)
    others = trips("Rail", "1a 9a", 240) + trips("Z", "5a 6a", 120) + trips("Q", "1a 2a", 60, service="end")
    assert stops_of(read(tables(trips("Q", "1a 2a x") + others))) == [("Q", "2", "")]
    assert "14 rows used, 5 skipped" in caplog.text
    for count in ("no stop at the hub: 3", "bus route: 2", "outside the network: 9"):
        assert count in caplog.text
    assert "the hub's stops are Café (1a)" in caplog.text and "Q: 9 from the hub and 0 to it" in caplog.text


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "Exported in March\n\n" + text.replace("\n", "\n\n"),
        lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2].replace(",", " , "),
    ],
    ids=["windows", "utf-16", "cp1252", "semicolons", "title", "capitals and spaces"],
)
def test_files_as_people_save_them(read, resave):
    files = {name: resave(text) for name, text in tables(THERE_AND_BACK).items()}
    assert read(files, member="feed/{}.TXT") == (Q3,)


def test_a_folder_reads_like_a_zip(tmp_path):
    for name, text in tables(THERE_AND_BACK).items():
        (tmp_path / f"{name}.txt").write_text(text, encoding="utf-8")
    assert read_fixed_plan(tmp_path, TOWN, "1").lines == (Q3,)


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        (
            "stop_times",
            "t17,10:30:00",
            "t17,half past",
            r"stop_times.txt, line 2: departure_time 'half past'",
        ),
        ("stop_times", ",3b,", ",gone,", "calls at 'gone', which is not a stop in stops.txt"),
        ("stop_times", "stop_sequence", "order", "has no column 'stop_sequence'"),
        ("stops", "40.70400", "north", r"stops.txt, line 2: stop_lat 'north' is not an angle"),
        ("stops", "Café", "Main St, North, Gate 2", "line 2: 6 cells under 5 column names"),
        ("stops", "40.70400", "", "stop '2a' has no stop_lat"),
        ("trips", "id-Q3", "Q4", "on route 'Q4', which is not in routes.txt"),
        ("stops", ",40.", ",50.", "no stop lies in the hub's zone '1'"),
        ("calendar", "20260302", "03/02/2026", "start_date '03/02/2026' is not a date like 20240331"),
        ("routes", ",3\n", ",1\n", "no bus trip stops at the hub"),
    ],
)
def test_a_fault_is_named(read, table, old, new, message):
    files = tables(THERE_AND_BACK)
    with pytest.raises(InputError, match=message):
        read(files | {table: files[table].replace(old, new)})


def test_a_damaged_zip_is_named(read, tmp_path):
    read(tables(THERE_AND_BACK))
    path = tmp_path / "feed.zip"
    path.write_bytes(path.read_bytes().replace(b"Stairs", b"Chairs"))
    with pytest.raises(InputError, match="Bad CRC"):
        read_fixed_plan(path, TOWN, "1")
