"""From the log's records to the events that a cycle may see."""
