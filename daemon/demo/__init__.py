"""A simulated JFK day, and the daemon running on it with no broker."""
