"""The data that the page's scripts draw. It follows the page, and is no public interface."""

import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from daemon.hub.view import CHANGES_KEPT, HubView
from daemon.messages.departure import Performance
from daemon.messages.shadow import Score
from daemon.web.board import Board, Period
from daemon.web.trips import ShownTrip
from planner.snapshot import DIRECTIONS, Snapshot
from stream.network.model import Network

_drawing = threading.Lock()


def status(board: Board) -> dict[str, Any]:
    """Small enough to poll: what the daemon is up to, and which plan each hub is at."""
    views = dict(board.views)
    return {
        "simulated": board.simulated,
        "shadow_only": board.shadow_only,
        "wall_clock": board.wall_clock,
        "problems": list(dict.fromkeys([*board.liveness(), *board.readiness()])),
        "hubs": [_hub_status(board, hub, views.get(hub)) for hub in dict.fromkeys([*board.hubs, *views])],
    }


def _hub_status(board: Board, hub: str, view: HubView | None) -> dict[str, Any]:
    if view is None:
        return {"id": hub, "name": f"Hub {hub}"}
    return {
        "id": hub,
        "name": view.network.stop(hub).name,
        "network": view.network.fingerprint,
        "plan": f"{view.plan.sequence} {view.plan.valid_from}",
        "now": board.now(view),
    }


def buses_page(view: HubView, periods: Sequence[Period], trips: Sequence[ShownTrip]) -> dict[str, Any]:
    return _for_operators(view, periods, trips) | {"trips": trips}


def _for_operators(view: HubView, periods: Sequence[Period], trips: Sequence[ShownTrip]) -> dict[str, Any]:
    names = {trip.id: (trip.line, trip.visits[0].listed) for trip in trips}
    notices = [(p.end, notice, *names.get(notice.departure, ())) for p in periods for notice in p.notices]
    return {
        "plan": view.plan,
        "timezone": view.timezone.key,
        "fleet": view.fleet,
        "on_duty": view.on_duty,
        "buses": [bus._asdict() for bus in view.buses],
        "notices": notices[:CHANGES_KEPT],
    }


def hub_page(view: HubView, periods: Sequence[Period], trips: Sequence[ShownTrip]) -> dict[str, Any]:
    return _for_operators(view, periods, trips) | {
        "demand": demand(view.snapshot),
        "under_way": view.under_way,
        "changes": view.changes,
        "performance": {
            name: sum(getattr(period.performance, name) for period in periods)
            for name in Performance.__struct_fields__
        },
        "comparisons": [
            {
                "since": period.since,
                "end": period.period_end.timestamp(),
                "live": _score(period.live),
                "fixed": [(name, _score(score)) for name, score in period.fixed.items()],
            }
            for period in view.comparisons
        ],
    }


def _score(score: Score) -> dict[str, float]:
    return {
        "objective": round(score.totals.objective_per_hour, 1),
        "riders": round(score.totals.riders_per_hour, 1),
        "objective_sum": round(score.cumulative_objective, 2),
        "riders_sum": round(score.cumulative_riders, 2),
    }


def demand(snapshot: Snapshot) -> dict[str, list[tuple[str, float]]]:
    """Riders an hour by direction, as (zone, riders) pairs for the zones that have any."""
    return {
        direction: [
            (zone, float(f"{riders:.3g}"))
            for zone, riders in zip(snapshot.zones, snapshot.demand[direction], strict=True)
            if riders > 0
        ]
        for direction in DIRECTIONS
    }


def zones(network: Network) -> list[dict[str, Any]]:
    """Each zone's name, stop and outline. Readers who ask at once wait for one drawing."""
    with _drawing:
        return _zones(network)


@lru_cache(maxsize=16)
def _zones(network: Network) -> list[dict[str, Any]]:
    from daemon.web.outlines import outlines  # shapely loads only once someone looks at a map

    return [
        {"id": zone, "name": name, "stop": network.stop(zone), "outline": outline}
        for zone, name, outline in zip(network.zones, network.names, outlines(network), strict=True)
    ]
