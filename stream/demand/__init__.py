"""The hub's rides and their fares."""
