"""Making a timetable from history, and writing it as GTFS."""
