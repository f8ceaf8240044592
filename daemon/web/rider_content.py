"""The data of the rider's page and the departure board: a few kilobytes each, and no public interface."""

from collections.abc import Sequence
from typing import Any

from daemon.hub.view import HubView
from daemon.web.trips import Ride, ShownTrip
from planner.snapshot import DIRECTIONS
from stream.network.model import Network


def stops(network: Network) -> list[dict[str, str]]:
    return [
        {"id": zone, "name": name, "stop": network.stop(zone).name}
        for zone, name in zip(network.zones, network.names, strict=True)
    ]


def zone_page(view: HubView, trips: Sequence[ShownTrip], zone: str) -> dict[str, Any]:
    """Each way, the zone's rides to come. If it has none, the nearest zone that has."""
    network, page = view.network, _common(view)
    miles = network.miles[network.index[zone]]
    for way in DIRECTIONS:
        rides = [(t, r) for t in trips for r in t.rides() if r.stop.direction == way and _is_ahead(r, view)]
        served = {ride.stop.zone for _, ride in rides if not ride.cancelled}
        nearest = min(sorted(served), key=lambda other: miles[network.index[other]], default=None)
        page[way] = {
            "rides": [
                {
                    "line": trip.line if way == "from_hub" else trip.to_hub_line,
                    "boards": ride.boards,
                    "arrives": ride.arrives,
                    "cancelled": ride.cancelled,
                }
                for trip, ride in sorted(rides, key=lambda pair: pair[1].boards.expected)
                if ride.stop.zone == zone
            ],
            "nearest": None if zone in served else nearest,
        }
    return page


def departures_page(view: HubView, trips: Sequence[ShownTrip]) -> dict[str, Any]:
    """Buses that leave the hub with somewhere to take riders."""
    departures = []
    for trip in trips:
        outward = [ride for ride in trip.rides() if ride.stop.direction == "from_hub"]
        if outward and _is_ahead(outward[0], view):
            made = [ride.stop.zone for ride in outward if not ride.cancelled]
            departures.append(
                {
                    "line": trip.line,
                    "boards": trip.visits[0],
                    "cancelled": not made,
                    "stops": made or [ride.stop.zone for ride in outward],
                    "dropped": [ride.stop.zone for ride in outward if ride.cancelled and made],
                }
            )
    return _common(view) | {"departures": departures}


def _is_ahead(ride: Ride, view: HubView) -> bool:
    return not ride.boards.passed and ride.boards.expected >= view.plan.valid_from.timestamp()


def _common(view: HubView) -> dict[str, Any]:
    plan = view.plan
    return {
        "timezone": view.timezone.key,
        "fare": view.fare,
        "currency": view.network.currency,
        "plan": {"valid_from": plan.valid_from, "valid_until": plan.valid_until},
        "closures": [control for control in plan.controls if control.kind in ("close_stop", "close_hub")],
    }
