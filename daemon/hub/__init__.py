"""One hub and its cycle, with no log and no clock."""
