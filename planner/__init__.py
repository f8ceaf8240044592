"""Snapshot in, plan out. No I/O, and no state between calls."""

from planner.rules import check_rules, violations
from planner.scoring import Scored, Timing, bus_share, score, time_lines
from planner.solver import solve, warm_up
from planner.stability import moved_share

__all__ = [
    "Scored",
    "Timing",
    "bus_share",
    "check_rules",
    "moved_share",
    "score",
    "solve",
    "time_lines",
    "violations",
    "warm_up",
]
