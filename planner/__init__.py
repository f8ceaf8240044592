"""Snapshot in, plan out. No I/O, and no state between calls."""

from planner.model.incumbent import moved_share
from planner.model.rules import check_rules, violations
from planner.model.scoring import Scored, Timing, bus_share, score, time_lines
from planner.solver import solve, warm_up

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
