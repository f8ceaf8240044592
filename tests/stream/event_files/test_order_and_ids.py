"""Events come in the order in which they became known, under ids that can be relied on."""

import random

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream.event_files import sorting
from stream.events.kinds import encode
from tests.stream.event_files.samples import NEW_YORK, read, write

START = 1_562_155_200
HEADER = "pickup_time,seconds,origin,destination,fare\n"


def random_rows(count, seed=0):
    """Few distinct values, so that times tie and rows repeat."""
    rng = random.Random(seed)
    return [
        (
            START + 60 * rng.randrange(20),
            rng.choice([0, 60, 600]),
            rng.choice([1, 132]),
            2,
            rng.choice([5, 7]),
        )
        for _ in range(count)
    ]


def table(folder, rows, name="file.csv"):
    return write(folder, HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows), name)


@given(st.lists(st.lists(st.integers(0, 12), max_size=15), max_size=8), st.integers(1, 20), st.integers(1, 5))
def test_the_sorter_sorts_and_keeps_equal_times_together(chunks, run_rows, page_rows):
    with pytest.MonkeyPatch.context() as patch, sorting.TimeSorter() as sorter:
        patch.setattr(sorting, "RUN_ROWS", run_rows)
        patch.setattr(sorting, "PAGE_ROWS", page_rows)
        for chunk in chunks:
            sorter.add(pa.table({"time": np.array(chunk, dtype=float)}))
        parts = [part["time"].to_pylist() for part in sorter.tables()]
    times = [time for part in parts for time in part]
    assert times == sorted(time for chunk in chunks for time in chunk)
    assert sum(len(set(part)) for part in parts) == len(set(times))


def test_each_trip_comes_at_its_pickup_and_complete_at_its_dropoff(tmp_path):
    rows = random_rows(300)
    events, _ = read(table(tmp_path, rows))
    expected = [(t, t, str(o), None if s else fare) for t, s, o, _, fare in rows]
    expected += [(t + s, t, str(o), fare) for t, s, o, _, fare in rows if s]
    found = [(e.known_at, e.time, e.origin, e.fare) for e in events]
    assert sorted(found, key=lambda e: (*e[:3], e[3] or 0)) == sorted(
        expected, key=lambda e: (*e[:3], e[3] or 0)
    )
    assert [e[0] for e in found] == sorted(e[0] for e in found)
    pickups = {e.id: e for e in events if e.dropoff_time is None}
    assert len(pickups) == len(rows)
    assert all((pickups[e.id].time, pickups[e.id].origin) == (e.time, e.origin) for e in events)


def test_row_order_and_spilling_change_nothing(tmp_path, monkeypatch):
    rows = random_rows(300)
    expected, _ = read(table(tmp_path, rows))
    monkeypatch.setattr("stream.parsing.text.BLOCK_BYTES", 500)
    monkeypatch.setattr(sorting, "RUN_ROWS", 50)
    monkeypatch.setattr(sorting, "PAGE_ROWS", 7)
    assert read(table(tmp_path, rows[::-1]))[0] == expected


def test_equal_rows_of_different_files_are_different_trips(tmp_path):
    one, other = table(tmp_path, random_rows(100, 1), "a"), table(tmp_path, random_rows(100, 2), "b")
    assert set(random_rows(100, 1)) & set(random_rows(100, 2))
    apart = {event.id for path in (one, other) for event in read(path)[0]}
    assert len(apart) == 200
    assert {event.id for event in read(one, other, one)[0]} == apart


def test_later_rows_change_no_earlier_event(tmp_path):
    rows = random_rows(100)
    before, _ = read(table(tmp_path, rows))
    after, _ = read(table(tmp_path, [(START + 9000, 60, 1, 2, 5), *rows]))
    assert after[:-2] == before


def test_printed_events_read_back_as_they_are(tmp_path):
    events, _ = read(table(tmp_path, random_rows(100)))
    again, _ = read(write(tmp_path, b"\n".join(encode(event, NEW_YORK) for event in events), "events.jsonl"))
    assert sorted(again, key=lambda e: (e.known_at, e.id)) == sorted(events, key=lambda e: (e.known_at, e.id))


def test_history_has_each_trip_of_the_hub_once(tmp_path):
    events, _ = read(table(tmp_path, random_rows(100)))
    complete = {event.id: event for event in events if event.origin == "132"}
    path = write(tmp_path, b"\n".join(encode(event, NEW_YORK) for event in events), "events.jsonl")
    history, _ = read(path, touching={"132"})
    assert sorted(history, key=lambda e: e.id) == sorted(complete.values(), key=lambda e: e.id)
    assert [trip.time for trip in history] == sorted(trip.time for trip in history)
    assert read(path, touching={"9"})[0] == []


def test_history_has_the_speeds_among_its_trips(tmp_path):
    trips = table(tmp_path, random_rows(100))
    middle = read(trips, touching={"132"})[0][3].time
    speeds = write(tmp_path, f"time,zone,mph\n{middle},132,17\n", "speeds.csv")
    history, _ = read(trips, speeds, touching={"132"})
    assert [event.mph for event in history if hasattr(event, "mph")] == [17]
    assert [event.time for event in history] == sorted(event.time for event in history)
