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
