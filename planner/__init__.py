"""Snapshot in, plan out. No I/O, and no state between calls."""
