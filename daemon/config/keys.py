"""Nested settings Structs seen as one flat list of keys, and flat values built back into Structs."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Annotated, Any, TypeAlias, TypeVar

import msgspec
from msgspec import Struct, inspect

from planner.errors import InputError
from stream.parsing.cells import plain_id

S = TypeVar("S", bound=Struct)
Given: TypeAlias = Annotated[frozenset[str], "given"]
"""A field of this type is no setting: `build` fills it with the keys of its Struct that the user gave."""

_UNIT_SECONDS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_UNIT_WORDS = "weeks?|w|days?|d|hours?|hrs?|h|minutes?|mins?|m|seconds?|secs?|s"
_DURATION_PART = re.compile(rf"(\d{{1,6}}(?:\.\d+)?)\s*({_UNIT_WORDS})(?![a-z])\s*")
_ZONE_KEYS = {"hub", "must_serve", "never_serve"}


@dataclass(frozen=True)
class Key:
    """One setting. `Meta(extra=...)` may mark it "path"."""

    name: str
    group: type[Struct]
    annotation: Any
    kind: inspect.Type
    default: Any
    description: str
    marks: frozenset[str]

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def variable(self) -> str:
        return "HUBLINE_" + self.name.upper()

    @property
    def heading(self) -> str:
        """The first sentence of its Struct's docstring."""
        return (self.group.__doc__ or "Settings").partition("\n")[0].partition(". ")[0].rstrip(".")

    @property
    def repeats(self) -> bool:
        return isinstance(self.kind, inspect.VarTupleType | inspect.DictType)

    def parse(self, given: Any) -> Any:
        """The value for what a user typed, or wrote in TOML."""
        try:
            value = msgspec.convert(self._prepare(given), self.annotation, strict=False)
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError("expected a finite number")
        except (msgspec.ValidationError, ValueError) as error:
            shown = "" if isinstance(self.kind, inspect.DictType) else f" {given!r}"
            raise InputError(
                f"{self.name} cannot be{shown or ' used'}: {self._advice(given, error)}"
            ) from None
        return value

    def show(self, value: Any) -> str:
        """The value as a user would type it."""
        if isinstance(value, timedelta):
            seconds = value.total_seconds()
            unit = next((unit for unit in "dhm" if seconds and seconds % _UNIT_SECONDS[unit] == 0), "s")
            return f"{seconds / _UNIT_SECONDS[unit]:g}{unit}"
        if isinstance(value, dict):
            return ",".join(f"{name}={item}" for name, item in value.items())
        if isinstance(value, tuple):
            return ",".join(map(str, value))
        if isinstance(value, bool):
            return str(value).lower()
        return "" if value is None or value is msgspec.NODEFAULT else str(value).removesuffix(".0")

    def _prepare(self, given: Any) -> Any:
        match self.kind:
            case inspect.TimeDeltaType():
                return duration(given)
            case inspect.VarTupleType():
                return [self._text(item) for item in self._items(given)]
            case inspect.DictType(value_type=values):
                pairs = given if isinstance(given, dict) else _pairs(_listed(given))
                as_text = isinstance(values, inspect.StrType)
                return {name: self._text(item) if as_text else item for name, item in pairs.items()}
            case inspect.StrType():
                return self._text(given)
            case inspect.LiteralType(values=choices):
                return next((one for one in choices if str(one).lower() == str(given).strip().lower()), given)
            case inspect.BoolType() if isinstance(given, str):
                return {"yes": True, "on": True, "no": False, "off": False}.get(given.lower(), given)
        return given.strip() if isinstance(given, str) else given

    def _items(self, given: Any) -> list[Any]:
        """Commas separate items, except in a path."""
        if "path" in self.marks:
            return _listed(given)
        split = (item.split(",") if isinstance(item, str) else [item] for item in _listed(given))
        return [
            part.strip() if isinstance(part, str) else part for parts in split for part in parts if part != ""
        ]

    def _text(self, given: Any) -> Any:
        if isinstance(given, bool):
            return str(given).lower()
        if isinstance(given, dict | list):
            return given
        return plain_id(given) if self.name in _ZONE_KEYS else str(given)

    def _advice(self, given: Any, error: Exception) -> str:
        if isinstance(self.kind, inspect.LiteralType):
            return "choose from " + ", ".join(map(str, self.kind.values))
        if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given):
            return "write numbers with a decimal point and no thousands separator"
        words = {"`float`": "a number", "`int`": "a whole number", "`bool`": "true or false", "`str`": "text"}
        text = str(error).replace(" | null", "").replace("Expected", "expected")
        return re.sub("|".join(words), lambda match: words[match[0]], text)


@cache
def keys(struct: type[Struct]) -> dict[str, Key]:
    """Every setting in `struct` and in the Structs nested in it."""
    found: dict[str, Key] = {}
    for key in _walk(struct):
        if found.setdefault(key.name, key).group is not key.group:
            raise TypeError(f"{struct.__name__} has two settings named {key.name}")
    return found


def build(struct: type[S], values: Mapping[str, Any]) -> S:
    """A `struct` from parsed values by key. Keys that it does not have are ignored."""
    fields: dict[str, Any] = {}
    for field in msgspec.structs.fields(struct):
        if _is_struct(field.type):
            fields[field.name] = build(field.type, values)
        elif field.type == Given:
            fields[field.name] = frozenset(keys(struct).keys() & values.keys())
        elif field.name in values:
            fields[field.name] = values[field.name]
        elif field.required:
            key = keys(struct)[field.name]
            raise InputError(f"{key.name} is not set: give {key.flag}, {key.variable} or a --config file")
    return struct(**fields)


def flatten(settings: Struct) -> dict[str, Any]:
    """The values by key that `build` would make `settings` from."""
    values: dict[str, Any] = {}
    for field in msgspec.structs.fields(settings):
        if field.type != Given:
            value = getattr(settings, field.name)
            values |= flatten(value) if isinstance(value, Struct) else {field.name: value}
    return values


def _walk(struct: type[Struct]) -> Iterator[Key]:
    for field in msgspec.structs.fields(struct):
        if _is_struct(field.type):
            yield from _walk(field.type)
            continue
        if field.type == Given:
            continue
        kind, description = inspect.type_info(field.type), ""
        marks: set[str] = set()
        while isinstance(kind, inspect.Metadata | inspect.UnionType):
            if isinstance(kind, inspect.UnionType):
                kind = next(one for one in kind.types if not isinstance(one, inspect.NoneType))
            else:
                description = description or (kind.extra_json_schema or {}).get("description", "")
                marks.update(kind.extra or ())
                kind = kind.type
        default = field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()
        yield Key(field.name, struct, field.type, kind, default, description, frozenset(marks))


def _is_struct(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Struct)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _pairs(items: list[Any]) -> dict[str, str]:
    """`a=1,b=2`. A comma starts a new pair only before a name and its equals sign."""
    parts = [part for item in items for part in re.split(r",(?=[^,=]+=)", str(item))]
    if not all("=" in part for part in parts):
        raise ValueError("write each entry as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (part.partition("=") for part in parts)}


def duration(given: Any) -> timedelta:
    text = str(given).strip().lower()
    if text == "0":
        return timedelta(0)
    if not text or _DURATION_PART.sub("", text):
        raise ValueError("give a duration with its unit, such as 90s, 5m or 1h30m")
    parts = _DURATION_PART.findall(text)
    return timedelta(seconds=sum(float(number) * _UNIT_SECONDS[unit[0]] for number, unit in parts))
