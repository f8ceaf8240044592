"""Which column holds which field of an event: the names in public data, and the user's own."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from planner.errors import InputError
from stream.parsing.cells import key
from stream.parsing.settings import MILES_PER, MPH_PER, FileSettings

Kind: TypeAlias = Literal["trip", "speed", "report", "stop visit"]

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
    "distance": "trip_distance",
    "id": "trip_id unique_key",
    "mode": "",
    "time": "data_as_of timestamp",
    "mph": "speed_mph",
    "kmh": "kph speed_kmh speed_kph",
    "speed": "",
    "status": "",
    "zone": "zone_id",
    "link": "link_id",
    "points": "link_points",
}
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
_KEYS, _BUS_KEYS = (
    {field: [key(name) for name in (field, *aliases.split())] for field, aliases in table.items()}
    for table in (_ALIASES, _BUS_ALIASES)
)
_FIELDS = [*(_KEYS | _BUS_KEYS)]
_KNOWN = frozenset(name for names in (*_KEYS.values(), *_BUS_KEYS.values()) for name in names)
# Fields that are another in a different unit. None stands for the unit that the settings give.
_UNITS = {
    "minutes": ("seconds", 60.0),
    "km": ("miles", MILES_PER["km"]),
    "distance": ("miles", None),
    "kmh": ("mph", MPH_PER["km"]),
    "speed": ("mph", None),
}


class Column(NamedTuple):
    """Several `names` are joined with spaces, as a date and a time of day are."""

    names: tuple[str, ...]
    scale: float = 1.0

    @property
    def key(self) -> str:
        return key(self.names[0])


class Layout(NamedTuple):
    """`missing` is a field that the kind needs and no column holds."""

    kind: Kind
    columns: Mapping[str, Column]
    missing: str | None

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for column in self.columns.values() for name in column.names))

    @property
    def counts_local_seconds(self) -> bool:
        """Chicago's numeric timestamps count from local midnight in 1970, not from midnight UTC."""
        return self.kind == "trip" and self.columns["pickup_time"].key == "tripstarttimestamp"

    @property
    def is_dot_feed(self) -> bool:
        """New York's speed feed: it writes the month first, and repeats a dead sensor's last reading."""
        return self.kind == "speed" and self.columns["time"].key == "dataasof"


def find_layout(header: Sequence[str], settings: FileSettings) -> Layout:
    """Rows are about buses only if they cannot be trips or speeds, which may name a vehicle too."""
    layout = _trip_or_speed(_columns(header, settings, _KEYS))
    if layout.missing and not layout.columns.keys() & {"pickup_time", "mph"}:
        return _report_or_visit(_columns(header, settings, _BUS_KEYS)) or layout
    return layout


def _columns(
    header: Sequence[str], settings: FileSettings, fields: Mapping[str, list[str]]
) -> dict[str, Column]:
    present = {key(name): name for name in reversed(header)}
    columns: dict[str, Column] = {}

    def offer(field: str, keys: Sequence[str]) -> None:
        if keys and all(name in present for name in keys):
            field, scale = _UNITS.get(field, (field, 1.0))
            scale = scale or (MPH_PER if field == "mph" else MILES_PER)[settings.distance_unit]
            columns.setdefault(field, Column(tuple(present[name] for name in keys), scale))

    for field, name in _mapping(settings).items():
        if field in fields:
            offer(field, [key(name)] if key(name) in present else [key(part) for part in name.split("+")])
    taken = {key(name) for column in columns.values() for name in column.names}
    for field, keys in fields.items():
        offer(field, [name for name in keys if name in present and name not in taken][:1])
    if "seconds" in columns and "dropoff_time" in columns:  # Chicago rounds the end, but not the duration.
        del columns["dropoff_time" if columns["dropoff_time"].key == "tripendtimestamp" else "seconds"]
    return columns


def known_columns(row: Sequence[str], settings: FileSettings) -> int:
    own = {key(part) for name in settings.columns.values() for part in (name, *name.split("+"))}
    return len({key(cell) for cell in row} & (_KNOWN | own))


def _mapping(settings: FileSettings) -> dict[str, str]:
    """The user's columns by field, once the fields are checked."""
    fields = {key(field): field for field in _FIELDS}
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
        needs = {end: has(end) or has(f"{end}_lat", f"{end}_lon") for end in ("origin", "destination")}
        needs = {"pickup_time": has("pickup_time"), **needs}
        return Layout("trip", columns, next((field for field, met in needs.items() if not met), None))
    placed = has("zone") or has("origin", "destination") or has("link", "points")
    needs = {"time": has("time"), "mph": has("mph"), "points" if has("link") else "zone": placed}
    return Layout("speed", columns, next((field for field, met in needs.items() if not met), None))
