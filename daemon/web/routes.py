"""What each path answers."""

from collections.abc import Mapping
from http import HTTPStatus
from urllib.parse import unquote

import msgspec
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from daemon.export.static import static_feed
from daemon.hub.view import HubView
from daemon.web import content, rider_content
from daemon.web.assets import CONTENT_TYPES, assets
from daemon.web.board import Board
from daemon.web.server import Response, text

NOT_FOUND = text("not found", HTTPStatus.NOT_FOUND)


def respond(board: Board, registry: CollectorRegistry, target: str, headers: Mapping[str, str]) -> Response:
    match [unquote(part) for part in target.partition("?")[0].strip("/").split("/")]:
        case ["metrics"]:
            encode, content_type = choose_encoder(headers.get("Accept", ""))
            return Response(encode(registry), content_type)
        case ["healthz"]:
            return _health(board.liveness())
        case ["readyz"]:
            return _health([] if target.endswith("?any") and board.any_ready() else board.readiness())
        case [""]:
            return _asset("index.html")
        case ["buses" | "ride" | "departures" as page]:
            if target.partition("?")[0].endswith("/"):  # Its files are named relative to its address.
                return Response(b"", status=HTTPStatus.FOUND, headers={"Location": f"../{page}"})
            return _asset(f"{page}.html")
        case ["static", *path]:
            return _asset("/".join(path))
        case ["page", "status.json"]:
            return _json(content.status(board))
        case ["plans" | "page" | "gtfs" as section, hub, *rest]:
            if view := board.views.get(hub):
                return _of_hub(board, view, [section, *rest])
            if hub in board.hubs:
                return text("the hub has no plan yet", HTTPStatus.SERVICE_UNAVAILABLE)
    return NOT_FOUND


def _of_hub(board: Board, view: HubView, path: list[str]) -> Response:
    periods, trips = board.periods.get(view.plan.hub, ()), board.trips.get(view.plan.hub, ())
    match path:
        case ["plans"]:
            return _json(view.plan)
        case ["page", "plan.json"]:
            return _json(content.hub_page(view, periods, trips))
        case ["page", "buses.json"]:
            return _json(content.buses_page(view, periods, trips))
        case ["page", "stops.json"]:
            return _json(rider_content.stops(view.network))
        case ["page", "rides", zone] if zone in view.network.index:
            return _json(rider_content.zone_page(view, trips, zone))
        case ["page", "departures.json"]:
            return _json(rider_content.departures_page(view, trips))
        case ["page", "zones.json"]:
            return _json(content.zones(view.network))
        case ["gtfs", "schedule.zip"]:
            return Response(static_feed(view, board.agency).zipped, "application/zip")
        case ["gtfs", name]:
            return _realtime(board, view, name)
    return NOT_FOUND


def _realtime(board: Board, view: HubView, name: str) -> Response:
    from daemon.export.alerts import alerts  # protobuf loads only for those who use the feeds
    from daemon.export.realtime import trip_updates, vehicle_positions

    feeds = {"trip-updates.pb": trip_updates, "vehicle-positions.pb": vehicle_positions, "alerts.pb": alerts}
    if name not in feeds:
        return NOT_FOUND
    return Response(feeds[name](view, board.agency, board.now(view)), "application/x-protobuf")


def _health(problems: list[str]) -> Response:
    return text("\n".join(problems), HTTPStatus.SERVICE_UNAVAILABLE) if problems else text("ok")


def _json(value: object) -> Response:
    return Response(msgspec.json.encode(value), "application/json")


def _asset(name: str) -> Response:
    path = assets().get(name)
    return Response(path.read_bytes(), CONTENT_TYPES[path.suffix]) if path else NOT_FOUND
