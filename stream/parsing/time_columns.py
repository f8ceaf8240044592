"""A whole column of times, which shows what one value cannot."""

import pyarrow as pa
import pyarrow.compute as pc

from stream.parsing.times import DIGITS_OF_A_TIME

UTC_LABEL = r" ?(Z|UTC|GMT|\+00(:?00)?)(\[UTC\])?$"
_CLOCK = r"^\d\d?:\d\d(:[\d.]+)? ?([AaPp][. ]*[Mm]\.?)?$"
_HOUR = r"\d\d?(?:[:h]?\d\d)?"
_RANGE = rf"^(?P<start>.*\d {_HOUR}) ?(?:[-\x{{2013}}~]|to) ?(?P<end>{_HOUR})$"
_OFFSETS = 2
"""The most that a city's times have."""


def cast(column: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        column[:16].cast(kind)  # Failing is slow, so fail early.
        return column.cast(kind)
    except pa.ArrowException:
        return None


def timestamps(text: pa.Array, local_utc: bool) -> pa.Array:
    """The column as Arrow's times if they are cleanly written, else as it is."""
    if (stamps := cast(text, pa.timestamp("us"))) is not None:
        return stamps
    if local_utc:
        stamps = cast(pc.replace_substring_regex(text, UTC_LABEL, ""), pa.timestamp("us"))
    elif (stamps := cast(text, pa.timestamp("us", "UTC"))) is None:
        stamps = cast(pc.replace_substring(text, " UTC", "Z"), pa.timestamp("us", "UTC"))
    return text if stamps is None else stamps


def dates_in_digits(counts: pa.Array) -> pa.Array | None:
    """2024051308 could be seconds since 1970, but a column of such numbers is of dates."""
    for part in (counts.drop_null()[:16], counts):
        digits = part.cast(pa.int64(), safe=False).cast(pa.string())
        if not _all_match(digits, f"^{DIGITS_OF_A_TIME}$"):
            return None
    return pc.replace_substring_regex(digits, r"^(\d{8})(\d)", r"\1 \2")


def are_clocks(column: pa.Array) -> bool:
    """Whether it has times of day, and no dates."""
    return pa.types.is_time(column.type) or (column.type == pa.string() and _all_match(column, _CLOCK))


def padded_clocks(text: pa.Array) -> pa.Array:
    """Times of day that were saved as numbers, with their zeros again: beside 1730, 5 is 0005."""
    if not _all_match(text, r"^\d{1,6}$") or (width := pc.max(pc.utf8_length(text)).as_py()) < 3:
        return text
    padded = pc.utf8_lpad(text, width + width % 2, "0")
    return padded if _all_match(padded, r"^([01]\d|2[0-4])([0-5]\d)+$") else text


def ranges(column: pa.Array, joined: bool) -> tuple[pa.Array, pa.Array] | None:
    """The starts, and the ends' times of day, of periods such as `2024-05-13 08:00-09:00`.

    That is also how an offset is written, but not in a column of its own, nor in many different values.
    """
    if column.type != pa.string() or not pc.any(pc.match_substring_regex(column[:16], _RANGE)).as_py():
        return None
    starts, ends = pc.extract_regex(column, _RANGE).flatten()
    if not joined and pc.count_distinct(ends).as_py() <= _OFFSETS:
        return None
    return pc.coalesce(starts, column), ends


def _all_match(text: pa.Array, pattern: str) -> bool:
    return all(
        pc.all(pc.match_substring_regex(part, pattern)).as_py() for part in (text.drop_null()[:16], text)
    )
