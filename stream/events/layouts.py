"""Which column holds which field of an event: the names in public data, and the user's own."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from planner.errors import InputError
from stream.parsing import quantities
from stream.parsing.cells import Decimal, key, number
from stream.parsing.column_names import is_ratio, sense
from stream.parsing.settings import MILES_PER, MPH_PER, FileSettings

Kind: TypeAlias = Literal["trip", "speed", "report", "stop visit"]
ENDS = ("origin", "destination")

# Each field goes by its own name and by these, the earlier before the later.
_ALIASES = {
    "pickup_time": "tpep_pickup_datetime lpep_pickup_datetime pickup_datetime trip_pickup_datetime "
    "trip_start_timestamp trip_start_time",
    "dropoff_time": "tpep_dropoff_datetime lpep_dropoff_datetime dropoff_datetime trip_dropoff_datetime "
    "trip_end_timestamp trip_end_time",
    "seconds": "trip_seconds trip_time_in_secs",
    "minutes": "trip_minutes",
    "origin": "PULocationID pickup_location_id pickup_community_area pickup_area",
    "destination": "DOLocationID dropoff_location_id dropoff_community_area dropoff_area drop_area",
    "origin_lat": "pickup_latitude pickup_lat pickup_centroid_latitude start_lat",
    "origin_lon": "pickup_longitude pickup_lon pickup_centroid_longitude start_lon",
    "destination_lat": "dropoff_latitude dropoff_lat dropoff_centroid_latitude end_lat",
    "destination_lon": "dropoff_longitude dropoff_lon dropoff_centroid_longitude end_lon",
    "passengers": "passenger_count",
    "fare": "fare_amount base_passenger_fare fare_amt",
    "total": "total_amount total_amt trip_total",
    "miles": "trip_miles distance_miles",
    "km": "trip_km distance_km kilometres kilometers",
    "metres": "meters trip_metres trip_meters distance_metres distance_meters distance_m dist_meters",
    "distance": "trip_distance",
    "trips": "trip_count trips_count num_trips n_trips number_of_trips total_trips "
    "trips_total rides ride_count num_rides journeys viajes ridership throughput count",
    "id": "trip_id unique_key",
    "mode": "",
    "outcome": "",
    "time": "data_as_of timestamp",
    "mph": "speed_mph",
    "kmh": "kph speed_kmh speed_kph",
    "speed": "",
    "status": "",
    "zone": "zone_id",
    "link": "link_id",
    "points": "link_points",
}
_OF_SPEEDS = frozenset({"time", "mph", "status", "zone", "link", "points"})
_END_PAIRS = [
    *([f"{end}_{place}" for end in ENDS] for place in ("place_id", "id", "place", "place_name", "name")),
    *map(str.split, ("from to", "pickup dropoff", "pickup drop", "source dest", "source target")),
    *map(str.split, ("origen destino", "origem destino", "polyline polyline")),
]
# For a table that the names above do not make sense of. Each stands for all names with its `sense`.
_LOOSE_ALIASES = {
    "pickup_time": "start_datetime start_date+start_time start_time start_date departure start inicio",
    "dropoff_time": "end_datetime end_date+end_time end_time end_date return arrival end fin",
    **{f"{end}_{axis}": f"{end}_{axis} {end}_place_{axis}" for end in ENDS for axis in ("lat", "lon")},
    **{end: " ".join(pair[side] for pair in _END_PAIRS) for side, end in enumerate(ENDS)},
    "seconds": "duration_seconds",
    "minutes": "duration_minutes",
    "km": "distance_km",
    "metres": "distance_metres",
    "miles": "distance_miles",
    "distance": "distance",
    "fare": "fare",
    "trips": "trips total_trips",
}
_PERIODS = "start_date+start_hour date+start_hour start_hour"
_MOMENTS = (
    "timestamp date+time year+month+day+hour+minute year+month+day+hour date+hour+minute date+hour "
    "fecha+periodo"
)
"""Names that do not say what the time is of. In a live record, it may be when that was sent."""
_VAGUE_TIMES = "period_start time hour year+month+day date"
"""The start of a count, where it cannot be the time of anything else."""
_OUTCOMES = "status booking_status order_status end_state"
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Those of a bus's report, with their names in the `stop_visits` table of TIDES.
_BUS_ALIASES = {
    "time": "actual_arrival_time timestamp",
    "leaving_time": "actual_departure_time",
    "service_date": "",
    "hub": "",
    "bus": "vehicle_id",
    "status": "",
    "departure": "trip_id_performed",
    "sequence": "trip_stop_sequence stop_sequence",
    "relationship": "schedule_relationship",
    "zone": "stop_id zone_id",
    "direction": "",
    "boarded": "boarding_1",
    "boarded_2": "boarding_2",
    "alighted": "alighting_1",
    "alighted_2": "alighting_2",
}
_CONTROL_ALIASES = {
    **{field: _BUS_ALIASES[field] for field in ("hub", "zone", "bus")},
    **dict.fromkeys(("id", "kind", "start", "end", "departure", "buses", "reason"), ""),
    "time": "timestamp",
}
_KEYS, _BUS_KEYS, _CONTROL_KEYS = (
    {field: [field, *aliases.split()] for field, aliases in table.items()}
    for table in (_ALIASES, _BUS_ALIASES, _CONTROL_ALIASES)
)
_LOOSE_KEYS = {field: aliases.split() for field, aliases in _LOOSE_ALIASES.items()}
_FIELDS = [*(_KEYS | _BUS_KEYS | _CONTROL_KEYS)]
_KNOWN = frozenset(key(name) for table in (_KEYS, _BUS_KEYS) for names in table.values() for name in names)
_KNOWN_SENSES = frozenset(sense(name) for names in _LOOSE_KEYS.values() for name in names)
# Fields that are another in a different unit. None stands for the unit that the settings give.
_UNITS = {
    "minutes": ("seconds", 60.0),
    "km": ("miles", MILES_PER["km"]),
    "metres": ("miles", MILES_PER["m"]),
    "distance": ("miles", None),
    "kmh": ("mph", MPH_PER["km"]),
    "speed": ("mph", None),
}


class Column(NamedTuple):
    """Several `names` are joined with spaces, as a date and a time of day are."""

    names: tuple[str, ...]
    scale: float = 1.0
    read_as: str = ""
    """The field as `--columns` names it, which tells its unit."""
    given: bool = False
    loose: bool = False
    """Whether it was taken by the sense of its name."""
    day: str = ""
    """A date that the user put before the columns, for a table that has none."""

    @property
    def key(self) -> str:
        return key(self.names[0]) if self.names else ""

    @property
    def parts(self) -> tuple[str, ...]:
        return (self.day, *self.names) if self.day else self.names


class Layout(NamedTuple):
    """`missing` is a field that the kind needs and no column holds."""

    kind: Kind
    columns: Mapping[str, Column]
    missing: str | None

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for column in self.columns.values() for name in column.names))

    @property
    def has_counts(self) -> bool:
        return self.kind == "trip" and "trips" in self.columns

    def number(self, field: str, value: object, decimal: Decimal | None) -> float:
        """One cell of a numeric field, in the field's own unit. Raises ValueError if it is unreadable."""
        scale = self.columns[field].scale
        if field == "seconds":
            return quantities.seconds(value, scale, decimal)
        if field == "miles":
            return quantities.miles(value, scale, decimal)
        if field in ("fare", "total"):
            return quantities.price(value, decimal)
        return (
            quantities.degrees(value) if field.endswith(("_lat", "_lon")) else number(value, decimal) * scale
        )

    @property
    def counts_local_seconds(self) -> bool:
        """Chicago's numeric timestamps count from local midnight in 1970, not from midnight UTC."""
        return self.kind == "trip" and self.columns["pickup_time"].key == "tripstarttimestamp"

    @property
    def is_dot_feed(self) -> bool:
        """New York's speed feed: it writes the month first, and repeats a dead sensor's last reading."""
        return self.kind == "speed" and self.columns["time"].key == "dataasof"


def find_layout(header: Sequence[str], settings: FileSettings, of_file: bool = False) -> Layout:
    """Rows are about buses only if they cannot be trips or speeds, which may name a vehicle too.

    A file gets bolder guesses than a live record, since its report lists them.
    """
    choice = _Choice(header, settings, _KEYS, of_file)
    layout = _trip_or_speed(choice.settled())
    if layout.missing:
        if not layout.columns.keys() & {"pickup_time", "mph"} and (
            of_buses := _report_or_visit(columns_of("report", header, settings))
        ):
            return of_buses
        if "mph" in layout.columns and layout.kind == "speed":
            return layout
        _guess_loosely(choice, of_file)
    if of_file:
        choice.guess("outcome", _OUTCOMES.split(), loose=True)
    return _own_fields(_trip_or_speed(choice.settled()))


def columns_of(
    kind: Literal["report", "control"], header: Sequence[str], settings: FileSettings
) -> dict[str, Column]:
    """For a record whose kind its topic tells."""
    return _Choice(header, settings, _BUS_KEYS if kind == "report" else _CONTROL_KEYS).columns


def _guess_loosely(choice: "_Choice", of_file: bool) -> None:
    choice.guess("trips", _LOOSE_KEYS["trips"], loose=True)
    if has_counts := "trips" in choice.columns:
        choice.guess("pickup_time", _PERIODS.split(), loose=True)
    # Ends are named alike, so an `OID` beside `from_name` and `to_name` is not the origin's id.
    alike = [pair for pair in _END_PAIRS if all(sense(name) in choice.senses for name in pair)]
    for field, names in _LOOSE_KEYS.items():
        if f"{field}_lat" not in choice.columns:
            first = [pair[ENDS.index(field)] for pair in alike if field in ENDS]
            choice.guess(field, first + names, loose=True)
    if of_file or has_counts or "polyline" in choice.present:
        choice.guess("pickup_time", _MOMENTS.split(), loose=True)
    if has_counts:
        choice.guess("pickup_time", _VAGUE_TIMES.split(), loose=True)
    if of_file and has_counts and choice.columns.keys().isdisjoint(ENDS) and "direction" in choice.present:
        for field, name in (("origin", "hub"), ("destination", "zone"), ("direction", "direction")):
            choice.guess(field, [name], loose=True)


def _own_fields(layout: Layout) -> Layout:
    """A trip's `status` or a speed's `id` is not read."""
    own = {
        field: column
        for field, column in layout.columns.items()
        if field in ENDS or (field in _OF_SPEEDS) == (layout.kind == "speed")
    }
    return layout._replace(columns=own)


class _Choice:
    """The user's columns, then those with a field's known names."""

    def __init__(
        self,
        header: Sequence[str],
        settings: FileSettings,
        fields: Mapping[str, list[str]],
        of_file: bool = False,
    ) -> None:
        self.present = {key(name): name for name in reversed(header)}
        self.columns: dict[str, Column] = {}
        plain = [name for name in reversed(header) if not is_ratio(name)]
        plain.sort(key=lambda name: "estimated" not in key(name))  # Of names alike, the last here is kept.
        self._keys, self.senses = ({spell(name): name for name in plain} for spell in (key, sense))
        self._unit, mapping = settings.distance_unit or "mi", given_columns(settings)
        self._unwanted = {base_field(field) for field, name in mapping.items() if not name}
        for field, name in mapping.items():
            parts = [name] if key(name) in self.present else name.split("+")
            day = parts.pop(0) if of_file and field.endswith("time") and _DATE.fullmatch(parts[0]) else ""
            if name and field in fields and all(key(part) in self.present for part in parts):
                names = tuple(self.present[key(part)] for part in parts)
                self._offer(Column(names, read_as=field, given=True, day=day))
        self._taken = {name for column in self.columns.values() for name in column.names}
        for field, aliases in fields.items():
            self.guess(field, aliases)

    def guess(self, field: str, aliases: Iterable[str], loose: bool = False) -> None:
        spell, known = (sense, self.senses) if loose else (key, self._keys)
        for alias in aliases:
            names = tuple(known.get(spell(part), "") for part in alias.split("+"))
            if all(names) and self._taken.isdisjoint(names) and base_field(field) not in self._unwanted:
                self._offer(Column(names, read_as=field, loose=loose))

    def settled(self) -> dict[str, Column]:
        """Of two ways to say one thing, the user's stays. Chicago rounds the end, but not the duration."""
        columns = dict(self.columns)
        if (duration := columns.get("seconds")) and (end := columns.get("dropoff_time")):
            keep_duration = not end.given and (duration.given or end.key == "tripendtimestamp")
            del columns["dropoff_time" if keep_duration else "seconds"]
        for side in ENDS:
            zone, lat, lon = (columns.get(side + axis) for axis in ("", "_lat", "_lon"))
            if zone and lat and lon and not zone.given and (lat.given or lon.given):
                del columns[side]
        if "trips" in columns:
            columns.pop("id", None)
        return columns

    def _offer(self, column: Column) -> None:
        field, scale = _UNITS.get(column.read_as, (column.read_as, 1.0))
        scale = scale or (MPH_PER if field == "mph" else MILES_PER)[self._unit]
        self.columns.setdefault(field, column._replace(scale=scale))


def base_field(field: str) -> str:
    """`miles` for `km`, and so on."""
    return _UNITS.get(field, (field,))[0]


def known_columns(row: Sequence[str], settings: FileSettings) -> int:
    own = {key(part) for name in settings.columns.values() for part in (name, *name.split("+"))}
    known = _KNOWN | {name for name in own if name.strip("0123456789")}
    return len({key(cell) for cell in row if key(cell) in known or sense(cell) in _KNOWN_SENSES})


def given_columns(settings: FileSettings) -> dict[str, str]:
    """The user's columns by field, once the fields are checked."""
    fields = {key(field): field for field in _FIELDS} | {"meters": "metres", "count": "trips"}
    for given in settings.columns:
        if key(given) not in fields:
            close = difflib.get_close_matches(given.lower(), _FIELDS, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the fields are {', '.join(_FIELDS)}"
            raise InputError(f"--columns takes FIELD=COLUMN, and {given!r} is not a field; {hint}")
    return {fields[key(given)]: name for given, name in settings.columns.items()}


def _report_or_visit(columns: dict[str, Column]) -> Layout | None:
    def lacking(*fields: str) -> str | None:
        return next((field for field in fields if field not in columns), None)

    if "bus" in columns and "status" in columns:
        return Layout("report", columns, lacking("time", "hub"))
    if "departure" in columns and ("zone" in columns or columns["departure"].key == "tripidperformed"):
        return Layout(
            "stop visit", columns, lacking("leaving_time" if "leaving_time" in columns else "time", "zone")
        )
    return Layout("report", columns, "status") if "bus" in columns and "hub" in columns else None


def _trip_or_speed(columns: dict[str, Column]) -> Layout:
    def has(*fields: str) -> bool:
        return all(field in columns for field in fields)

    if has("pickup_time") or not (has("mph") or has("points")):
        needs = {end: has(end) or has(f"{end}_lat", f"{end}_lon") for end in ENDS}
        needs = {"pickup_time": has("pickup_time"), **needs}
        return Layout("trip", columns, next((field for field, met in needs.items() if not met), None))
    placed = has("zone") or has("origin", "destination") or has("link", "points")
    needs = {"time": has("time"), "mph": has("mph"), "points" if has("link") else "zone": placed}
    return Layout("speed", columns, next((field for field, met in needs.items() if not met), None))
