"""Values that only a schema or a tag explains, as the text and numbers of plain JSON."""

import base64
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

_EPOCH = datetime(1970, 1, 1)
_DAY, _MILLI, _MICRO, _NANO = 86_400 * 10**9, 10**6, 10**3, 1
_INSTANT, _WALL_TIME, _DATE, _CLOCK = "{}T{}Z", "{}T{}", "{0}", "{1}"
_CONNECT, _DEBEZIUM = "org.apache.kafka.connect.data.", "io.debezium.time."
_TIMES = {
    "timestamp-millis": (_MILLI, _INSTANT),
    "timestamp-micros": (_MICRO, _INSTANT),
    "timestamp-nanos": (_NANO, _INSTANT),
    "local-timestamp-millis": (_MILLI, _WALL_TIME),
    "local-timestamp-micros": (_MICRO, _WALL_TIME),
    "local-timestamp-nanos": (_NANO, _WALL_TIME),
    "date": (_DAY, _DATE),
    "time-millis": (_MILLI, _CLOCK),
    "time-micros": (_MICRO, _CLOCK),
    f"{_CONNECT}Timestamp": (_MILLI, _INSTANT),
    f"{_CONNECT}Date": (_DAY, _DATE),
    f"{_CONNECT}Time": (_MILLI, _CLOCK),
    f"{_DEBEZIUM}Timestamp": (_MILLI, _WALL_TIME),
    f"{_DEBEZIUM}MicroTimestamp": (_MICRO, _WALL_TIME),
    f"{_DEBEZIUM}NanoTimestamp": (_NANO, _WALL_TIME),
    f"{_DEBEZIUM}Date": (_DAY, _DATE),
    f"{_DEBEZIUM}Time": (_MILLI, _CLOCK),
    f"{_DEBEZIUM}MicroTime": (_MICRO, _CLOCK),
    f"{_DEBEZIUM}NanoTime": (_NANO, _CLOCK),
}
"""The nanoseconds in each type's unit, and how to write it. A wall time is counted as if it were UTC."""
_DECIMALS = ("decimal", f"{_CONNECT}Decimal")
_MOST_DECIMAL_BYTES, _MOST_SCALE = 128, 300
_UNION_TAGS = frozenset({"boolean", "int", "long", "float", "double", "string", "array"})


def plain(value: Any, type_name: str, scale: Any = 0) -> Any:
    """Of a type of Avro, Connect or Debezium. What does not fit it stays, as its field may not be needed."""
    with suppress(ArithmeticError, TypeError, ValueError):
        if type_name in _TIMES and type(value) is int:
            unit, form = _TIMES[type_name]
            time = _EPOCH + timedelta(microseconds=value * unit // 1000)
            return form.format(time.date(), time.time())
        if type_name.startswith(f"{_DEBEZIUM}Iso") and isinstance(value, str):
            return value.removesuffix("Z")  # It stands on a column that has no zone.
        if type_name in _DECIMALS and isinstance(value, str | bytes):
            digits = base64.b64decode(value, validate=True) if isinstance(value, str) else value
            if len(digits) <= _MOST_DECIMAL_BYTES and abs(scale := int(scale)) <= _MOST_SCALE:
                whole = int.from_bytes(digits, signed=True)
                return whole / 10**scale if scale > 0 else whole * 10**-scale
        if type_name == "uuid" and isinstance(value, bytes):
            return value.hex()
    return value


def by_connect_schema(value: Any, schema: Any) -> Any:
    """The `payload` of Connect's JSON, as its `schema` explains it."""
    match value, schema:
        case dict(), {"fields": list(fields)}:
            schemas = {str(field.get("field")): field for field in fields if isinstance(field, dict)}
            return {name: by_connect_schema(inner, schemas.get(name)) for name, inner in value.items()}
        case _, {"name": str(name), "parameters": {"scale": scale}}:
            return plain(value, name, scale)
        case _, {"name": str(name)}:
            return plain(value, name)
    return value


def untagged(value: Any) -> Any:
    """A list or object that stands for a single value, as that value."""
    match value:
        case [int(year), int(), int(), *clock] if 1900 < year < 3000 and len(clock) in (0, 2, 3, 4):
            with suppress(OverflowError, TypeError, ValueError):  # Jackson's LocalDateTime or LocalDate.
                time = datetime(*value[:6]).replace(microsecond=sum(value[6:]) // 1000)
                return time.isoformat() if clock else str(time.date())
        case {"seconds": int(seconds), "nanos": int(nanos)} | {
            "epochSecond": int(seconds),
            "nano": int(nanos),
        }:
            with suppress(OverflowError):
                return seconds + nanos / 1e9
        case {"scale": int(scale), "value": str() | bytes() as digits}:  # Debezium's VariableScaleDecimal.
            return plain(digits, "decimal", scale)
        case dict() if len(value) == 1:
            ((tag, inner),) = value.items()  # A union in Avro's JSON, or MongoDB's `$date`.
            if tag in _UNION_TAGS or "." in tag or tag.startswith("$"):
                return untagged(inner)
    return value
