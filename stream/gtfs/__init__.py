"""An agency's GTFS Schedule feed, read as a fixed plan."""
