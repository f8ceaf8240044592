"""Hubline's own JSON files: snapshots and plans."""
