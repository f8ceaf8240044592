"""Stage 1: routes that cover the most demand in one direction."""

from planner.routes.find import Method, Routes, find_routes, warm_up

__all__ = ["Method", "Routes", "find_routes", "warm_up"]
