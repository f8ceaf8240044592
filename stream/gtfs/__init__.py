"""A GTFS Schedule feed, read as a timetable or as a fixed plan."""

from stream.gtfs.timetable import read_timetable

__all__ = ["read_timetable"]
