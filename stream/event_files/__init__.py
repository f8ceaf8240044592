"""Files of events in any format, read as one stream in order of time."""
