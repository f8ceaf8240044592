"""Readers of the files that users have: networks, snapshots, plans, zones, trips and speeds."""
