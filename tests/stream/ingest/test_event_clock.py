import base64
import json
import random
from collections import namedtuple

import msgspec
from hypothesis import given
from hypothesis import strategies as st

from stream.events.codec import Decoder
from stream.events.kinds import encode
from stream.events.model import Trip
from stream.ingest.event_clock import ClockSettings, EventClock
from stream.ingest.intake import MAX_DEAD_LETTER_BYTES, Intake
from tests.town import MORNING, NEW_YORK, town

Record = namedtuple("Record", "offset value key headers", defaults=[None, ()])
DECODER = Decoder(town(), NEW_YORK)
DAY, YEAR = 1440, 525_600


def trip(minute, ends=None):
    dropoff = None if ends is None else MORNING + 60 * ends
    return encode(Trip(MORNING + 60 * minute, "1", "2", dropoff_time=dropoff), NEW_YORK)


def run(*partitions, seed=0):
    """Deliver the partitions in random pieces. Returns the minutes of each 10-minute cycle's new events."""
    dice = random.Random(seed)
    waiting = {("trips", n): list(map(Record, range(len(p)), p)) for n, p in enumerate(partitions)}
    intake, clock = Intake((partition, 0) for partition in waiting), EventClock(600, ClockSettings())
    cycles, seen, letters = {}, [], []
    while True:
        taken, due, full = clock.step(intake, [partition for partition, rest in waiting.items() if not rest])
        seen += [(event.time - MORNING) / 60 for event in taken.events]
        letters += taken.dead_letters
        if due is not None:
            cycles[(due - MORNING) / 60], seen = sorted(seen), []
            clock = EventClock(600, ClockSettings(), clock.state())
        elif wanted := [partition for partition, rest in waiting.items() if rest and partition not in full]:
            partition, count = dice.choice(wanted), dice.randint(1, 7)
            intake.offer(partition, waiting[partition][:count], DECODER.trip)
            del waiting[partition][:count]
        else:
            return cycles, letters, intake


@given(st.lists(st.integers(0, 119), min_size=2, max_size=80), st.integers(1, 4), st.integers(0, 99))
def test_a_cycle_sees_just_the_events_before_it_however_they_are_partitioned(minutes, count, seed):
    minutes.sort()
    dice = random.Random(seed)
    partitions = [[] for _ in range(count)]
    for minute in minutes:
        dice.choice(partitions).append(trip(minute))
    cycles = range(minutes[0] // 10 * 10 + 10, minutes[-1] + 1, 10)
    assert run(*partitions, seed=seed)[0] == {at: [m for m in minutes if at - 10 <= m < at] for at in cycles}


@given(st.integers(0, 30), st.integers(0, 99))
def test_one_far_future_timestamp_moves_nothing_and_is_a_dead_letter(place, seed):
    values = [trip(minute) for minute in range(40)]
    cycles, letters, _ = run([*values[:place], trip(YEAR), *values[place:]], seed=seed)
    assert cycles == run(values)[0]
    assert [(letter.reason, letter.origin.offset) for letter in letters] == [("future", place)]


def test_a_far_future_timestamp_alone_or_last_moves_nothing():
    values = [trip(minute) for minute in range(25)]
    assert list(run([*values, trip(YEAR)], [trip(YEAR)])[0]) == [10, 20]


def test_an_event_a_little_early_does_not_hold_up_those_behind_it():
    cycles, letters, _ = run([trip(minute) for minute in (1, 2, 55, 3, 4, 5, 11, 12, 13)])
    assert (cycles, letters) == ({10: [1, 2, 3, 4, 5, 55]}, [])


def test_a_stray_old_event_does_not_start_the_clock():
    assert list(run([trip(-YEAR)], [trip(minute) for minute in (-YEAR, 1, 2, 3, 4, 11)])[0]) == [10]


def test_drop_offs_of_earlier_trips_do_not_outvote_the_pickups():
    values = [trip(1), trip(2), trip(10), *(trip(2, ends=10.5) for _ in range(9)), trip(11), trip(12)]
    assert run(values)[0] == {10: [1, 2]}


def test_a_long_gap_is_planned_for_a_day_and_then_skipped():
    minutes = [1, 2, 3, *range(30 * DAY, 30 * DAY + 21)]
    cycles, letters, _ = run([trip(minute) for minute in minutes])
    assert list(cycles) == [*range(10, DAY + 11, 10), 30 * DAY + 10, 30 * DAY + 20]
    assert not letters


def test_positions_stop_at_the_first_record_not_taken():
    *_, intake = run([trip(1), b"junk", trip(2), trip(YEAR)], [])
    assert intake.positions() == {("trips", 0): 3, ("trips", 1): 0}


def test_a_dead_letter_keeps_its_origin_and_bytes_and_fits_a_topic():
    intake = Intake([(("trips", 3), 40)])
    values = [b"\xff junk", b"x" * 2_000_000, trip(1), trip(200)]
    intake.offer(("trips", 3), list(map(Record, range(40, 44), values)), DECODER.trip)
    taken = intake.take_all(latest=MORNING + 7200)
    junk, huge, future = (json.loads(msgspec.json.encode(letter)) for letter in taken.dead_letters)
    assert len(taken.events) == 1
    assert (junk["reason"], huge["reason"], future["reason"]) == ("malformed", "oversized", "future")
    assert junk["origin"] == {"topic": "trips", "partition": 3, "offset": 40}
    assert base64.b64decode(junk["value_base64"]) == values[0]
    assert (huge["size"], huge["truncated"]) == (2_000_000, True)
    assert MAX_DEAD_LETTER_BYTES < len(json.dumps(huge)) < 1_000_000
