"""The tables that every GTFS Schedule feed of ours has, and the zip that holds them."""

import csv
import hashlib
import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from daemon.export.agency import Agency
from daemon.export.calls import Call
from stream.gtfs.calendar import WEEKDAYS
from stream.network.model import Network
from stream.parsing.cells import label

Row: TypeAlias = Sequence[object]

AGENCY_ID = "hubline"
BUS = 3
COLUMNS = {
    "agency": "agency_id agency_name agency_url agency_timezone",
    "stops": "stop_id stop_name stop_lat stop_lon",
    "routes": "route_id agency_id route_short_name route_long_name route_type",
    "calendar": f"service_id {' '.join(WEEKDAYS)} start_date end_date",
    "calendar_dates": "service_id date exception_type",
    "fare_attributes": "fare_id price currency_type payment_method transfers agency_id",
    "trips": "route_id service_id trip_id trip_headsign hubline_buses block_id",
    "stop_times": (
        "trip_id stop_sequence stop_id arrival_time departure_time stop_headsign pickup_type drop_off_type "
        "timepoint"
    ),
    "frequencies": "trip_id start_time end_time headway_secs exact_times",
    "feed_info": (
        "feed_publisher_name feed_publisher_url feed_lang feed_start_date feed_end_date feed_version "
        "feed_contact_url"
    ),
}


class Feed(NamedTuple):
    """`version` is a digest of the content: equal feeds have equal versions, and equal bytes."""

    zipped: bytes
    version: str


class Imprint(NamedTuple):
    """Who publishes a feed, in which time zone, and for which days."""

    agency: Agency
    timezone: ZoneInfo
    first_day: date
    last_day: date


def build_feed(
    imprint: Imprint,
    network: Network,
    zones: Iterable[str],
    routes: Mapping[str, str],
    services: Mapping[str, Sequence[int]],
    timetable: Mapping[str, Sequence[Row]],
) -> Feed:
    """`routes` maps ids to long names, `services` ids to weekdays from 0, and `timetable` tables to rows."""
    name, url = imprint.agency.agency_name, imprint.agency.agency_url
    days = f"{imprint.first_day:%Y%m%d}", f"{imprint.last_day:%Y%m%d}"
    stops = {zone: network.stop(zone) for zone in zones}
    tables: dict[str, Sequence[Row]] = {
        "agency": [(AGENCY_ID, name, url, imprint.timezone.key)],
        "stops": [(zone, s.name or zone, f"{s.lat:.6f}", f"{s.lon:.6f}") for zone, s in stops.items()],
        "routes": [(route, AGENCY_ID, route, long_name, BUS) for route, long_name in routes.items()],
        "calendar": [(key, *(int(day in on) for day in range(7)), *days) for key, on in services.items()],
        "trips": [],
        "stop_times": [],
        **timetable,
    }
    files = {table: _csv(table, rows) for table, rows in tables.items()}
    version = hashlib.sha256("".join(files.values()).encode()).hexdigest()[:12]
    files["feed_info"] = _csv("feed_info", [(name, url, "en", *days, version, url)])
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for table, content in files.items():
            member = zipfile.ZipInfo(f"{table}.txt")
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return Feed(buffer.getvalue(), version)


def stop_times(trip: str, halts: Sequence[Call], signs: Sequence[str], start: int = 0) -> Iterator[Row]:
    """Only the departure from the hub is a time point; the rest are estimates."""
    for i, (halt, sign) in enumerate(zip(halts, signs, strict=True)):
        times = clock(start + halt.arrival), clock(start + halt.departure)
        yield trip, i + 1, halt.zone, *times, sign, int(not halt.pickup), int(not halt.drop_off), int(i == 0)


def clock(seconds: int) -> str:
    """A GTFS time, which may pass 24:00:00."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _csv(table: str, rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS[table].split())
    writer.writerows([label(str(cell)) for cell in row] for row in rows)  # GTFS bars line breaks in a cell
    return text.getvalue()
