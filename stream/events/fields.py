"""A record's fields as a message: under the user's names, and with values as producers spell them."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, Generic, TypeVar, get_args

import msgspec

from planner.errors import InputError
from planner.snapshot import DIRECTIONS
from stream.events import gtfs_realtime
from stream.events.layouts import Column, columns_of, given_columns
from stream.events.messages import ControlMessage, SpeedMessage, TripMessage, VehicleMessage
from stream.events.model import ControlKind, Status
from stream.events.raw import joined, layout_of
from stream.events.rejection import UNREADABLE, Rejected
from stream.events.rules import is_ticket
from stream.parsing import cells
from stream.parsing.settings import DateOrder, FileSettings
from stream.parsing.times import parse_time

M = TypeVar("M", bound=msgspec.Struct)

_TIMES = frozenset({"pickup_time", "dropoff_time", "time", "start", "end"})
_NUMBERS = frozenset({"passengers", "fare", "miles", "mph", "boarded", "alighted", "buses"})
_WORDS = {
    field: {cells.key(word): word for word in words}
    for field, words in {
        "status": get_args(Status),
        "direction": DIRECTIONS,
        "kind": (*get_args(ControlKind), "undo"),
    }.items()
}
_EPOCH = datetime(1970, 1, 1)
_ONLY_A_DAY = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_EARLY_SECONDS = 1e8
"""A smaller number in a message is seconds since 1970 all the same, as a simulator may start from 0."""


class Shape(Generic[M]):
    """A kind of message. `telling` fields belong to no envelope, and it needs one of its `places` in full."""

    def __init__(self, name: str, message: type[M], telling: str, *places: str) -> None:
        self.name, self.message = name, message
        self.fields = frozenset(message.__struct_fields__)
        self.required = [field.name for field in msgspec.structs.fields(message) if field.required]
        self.telling = frozenset(telling.split())
        self.places = [place.split() for place in places]


TRIP = Shape("trip", TripMessage, "pickup_time", "origin destination")
SPEED = Shape("speed", SpeedMessage, "mph", "zone", "origin destination", "link points")
VEHICLE = Shape("report", VehicleMessage, "bus status", "hub")
CONTROL = Shape("control", ControlMessage, "hub kind", "hub")


class FieldReader:
    """Raises InputError if `columns` names a field that no event has."""

    def __init__(self, files: FileSettings, timezone: tzinfo) -> None:
        self._files, self._raw_clock = files, files.file_timezone and files.clock(timezone)
        self.has_mappings = bool(given_columns(files) or files.distance_unit)
        """Whether the settings may give a meaning to fields that a message would ignore."""

    def is_event(self, record: Mapping[str, Any], shape: Shape[Any]) -> bool:
        """Whether the record is meant as an event, sound or not, rather than as an envelope."""
        if record.keys() >= shape.telling or (shape is VEHICLE and gtfs_realtime.is_feed(record)):
            return True
        return not self._lacking(record, shape)

    def check_columns(self, record: Mapping[str, Any], shape: Shape[Any]) -> None:
        """Refuses a raw record that has no column for a required field."""
        if field := self._lacking(record, shape):
            advice = f"if another field holds it, give --columns {field}=NAME"
            raise Rejected("malformed", f"the {shape.name} has no `{field}`; {advice}")

    def completed(
        self, record: dict[str, Any], spare: Mapping[str, Any], shape: Shape[Any]
    ) -> dict[str, Any]:
        """With a `spare` time or id, if it lacks one. Only the user makes `time` a trip's pickup."""
        if shape is VEHICLE and gtfs_realtime.is_feed(record):
            return record
        for name, needs in ("time", ("time", "pickup_time")), ("id", ("id",)):
            if name in spare and name not in record and self._lacking(record, shape) in needs:
                record = record | {name: spare[name]}
        return record

    def is_message(self, record: Mapping[str, Any], shape: Shape[Any]) -> bool:
        """False for a raw record, which lacks a standard field or has another that the settings explain."""
        if any(record.get(field) is None for field in shape.required):
            return False
        if not any(all(_is_standard(field, record.get(field)) for field in place) for place in shape.places):
            return False
        if not self.has_mappings or record.keys() <= shape.fields:
            return True
        return not any(
            (column.given or (field == "miles" and self._files.distance_unit))
            and not shape.fields.issuperset(column.names)
            for field, column in self._columns(record, shape).items()
        )

    def message(self, record: Mapping[str, Any], shape: Shape[M]) -> M:
        """Of a raw record too, unless it is a trip or a speed, which `from_raw` reads."""
        if is_raw := not self.is_message(record, shape):
            self.check_columns(record, shape)
            record = {
                field: record[names[0]] if len(names) == 1 else joined([record[name] for name in names])
                for field, (names, *_) in self._columns(record, shape).items()
            }
        else:
            with suppress(*UNREADABLE):
                return msgspec.convert(record, shape.message)
        values = {}
        for field in shape.fields & record.keys():
            try:
                if (value := self._value(field, record[field], is_raw)) is not None:
                    values[field] = value
            except InputError as error:
                raise Rejected("malformed", f"`{field}`: {error}") from None
        try:
            return msgspec.convert(values, shape.message, strict=False)
        except UNREADABLE as error:
            raise Rejected("malformed", str(error)) from None

    def _lacking(self, record: Mapping[str, Any], shape: Shape[Any]) -> str | None:
        if shape in (TRIP, SPEED):
            layout = layout_of(tuple(record), self._files)
            if not layout.missing or layout.kind == shape.name:
                return layout.missing
        columns = self._columns(record, shape)
        return next((field for field in shape.required if field not in columns), None)

    def _columns(self, record: Mapping[str, Any], shape: Shape[Any]) -> Mapping[str, Column]:
        if shape in (TRIP, SPEED):
            return layout_of(tuple(record), self._files).columns
        return columns_of("report" if shape is VEHICLE else "control", tuple(record), self._files)

    def _value(self, field: str, value: Any, is_raw: bool) -> Any:
        """None if it is absent. What is not understood stays, for the message's types to refuse."""
        if value is None or value == "":
            return None
        if field == "end" and value == "infinity":
            return None
        if field in _TIMES:
            return read_time(value, self._files.date_order, (is_raw and self._raw_clock) or None)
        if field == "mode":
            return "bus" if is_ticket(value) else "taxi"
        if field == "id" and type(value) in (int, float):
            return cells.plain_id(value)
        if field in _WORDS and isinstance(value, str):
            return _WORDS[field].get(cells.key(value), value)
        if field in _NUMBERS and isinstance(value, str):
            return self._number(value)
        return value

    def _number(self, text: str) -> float | None:
        if text.strip().lower() in cells.BLANKS - {"nan"}:
            return None
        try:
            return cells.number(text, self._files.decimal)
        except cells.AmbiguousError:
            raise
        except ValueError:
            advice = "; a Connect Decimal needs its schema, or decimal.handling.mode=double" * text.endswith(
                "="
            )
            raise InputError(f"{text[:40]!r} is not a number{advice}") from None


def read_time(value: Any, order: DateOrder | None, clock: tzinfo | None = None) -> Any:
    """A datetime, naive if it is local, or None if it is blank. What is no time is returned as it is.

    `clock` is that of times that have no offset or claim UTC. Raises InputError for a date with two readings.
    """
    if isinstance(value, str):
        if _ONLY_A_DAY.fullmatch(value):
            return value
    elif not isinstance(value, int | float) or value < _EARLY_SECONDS:
        return value
    found = []
    orders = [order] if order else get_args(DateOrder)
    for tried in orders if isinstance(value, str) else orders[:1]:
        with suppress(OverflowError, ValueError):
            seconds, local = parse_time(value, lambda: tried, bool(clock), bool(clock))  # noqa: B023
            if math.isnan(seconds):
                return None
            found.append((_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=clock if local else UTC))
    if len(set(found)) > 1:
        raise InputError(f"the day or the month may be first in {value!r}; give --date-order")
    return found[0] if found else value


def _is_standard(field: str, value: Any) -> bool:
    """A raw record may have coordinates for a zone, or text for a link's points."""
    return value is not None and isinstance(value, list | dict) == (field == "points")
