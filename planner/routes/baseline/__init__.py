"""The paper's point of comparison: routes made from shortest paths over adjacent zones."""

from planner.routes.baseline.stops import baseline_routes

__all__ = ["baseline_routes"]
