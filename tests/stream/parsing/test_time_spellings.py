from datetime import UTC, datetime

import pytest

from stream.parsing.times import parse_time

INSTANT = datetime(2025, 3, 4, 22, 42, tzinfo=UTC).timestamp()


def parsed(value):
    return parse_time(value, lambda: "day-first", False)


@pytest.mark.parametrize(
    "value",
    [
        *(spell(int(INSTANT) * ticks) for ticks in (1, 10**3, 10**6, 10**9) for spell in (int, float, str)),
        "2025-03-04T17:42-05:00",
        "2025-03-04T22:42Z",
        "2025-03-04T22:42Z[UTC]",
        "2025-03-04T17:42-05:00[America/New_York]",
        "2025-03-04T19:42:00.000000000-03:00[America/Argentina/Buenos_Aires]",
        "2025-03-04T17:42[America/New_York]",
        "2025-03-04 17:42:00 America/New_York",
        "2025-03-04 17:42:00-05",
        "2025-03-05 04:12:00+0530",
        "2025-03-05 04:12:00 GMT+5:30",
        "2025-03-04 17:42:00 -0500 EST",
    ],
)
def test_an_instant_as_programs_write_it(value):
    assert parsed(value) == (INSTANT, False)


@pytest.mark.parametrize("value", ["2025-03-04T17:42[Mars/Olympus]", "2025-03-04T17:42[America]", 12, True])
def test_what_is_no_time_is_refused(value):
    with pytest.raises(ValueError):
        parsed(value)


@pytest.mark.parametrize(
    ("value", "clock"),
    [
        ("2024-05-13 8", (8, 0, 0)),
        ("13/05/2024 17", (17, 0, 0)),
        ("13/05/2024 3:05:00 p. m.", (15, 5, 0)),
        ("45425 08:05", (8, 5, 0)),
        ("2024年5月13日 15:05", (15, 5, 0)),
        ("2024. 5. 13. 오후 3:05:00", (15, 5, 0)),
        ("2024/5/13 上午 12:05:00", (0, 5, 0)),
        ("2024-05-13 5 PM", (17, 0, 0)),
        ("2024-05-13 0805", (8, 5, 0)),
        ("2024 5 13", (0, 0, 0)),
        ("2024 5 13 8 5", (8, 5, 0)),
        ("2024 5 13 8 5 9", (8, 5, 9)),
        ("2024 5 13 17:40", (17, 40, 0)),
        ("2024-05-13 00:00:00.000000 8", (8, 0, 0)),
        ("2024-05-13T00:00:00 08:05:09", (8, 5, 9)),
        ("2024-05-13 12:00:00 AM 8:05 PM", (20, 5, 0)),
        ("2024-05-13 1899-12-30 08:05:00", (8, 5, 0)),
        ("2024-05-13 2024-05-13 00:05:00", (0, 5, 0)),
        (20240513, (0, 0, 0)),
        (202405130805, (8, 5, 0)),
        ("20240513080509", (8, 5, 9)),
    ],
)
def test_a_local_time_in_parts(value, clock):
    assert parsed(value) == (datetime(2024, 5, 13, *clock, tzinfo=UTC).timestamp(), True)


def test_only_a_label_of_utc_can_be_disbelieved():
    for label in ("Z", " UTC", "+00", "+00:00", "Z[UTC]"):
        assert parse_time(f"2025-03-04 22:42{label}", str, False, local_utc=True) == (INSTANT, True)
    assert parse_time("2025-03-04 17:42-05:00", str, False, local_utc=True) == (INSTANT, False)
