"""GTFS-Realtime alerts, in words for riders: cancelled trips, breakdowns, and the operator's controls."""

from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.dispatch import EarlyEnd
from daemon.export.agency import Agency
from daemon.export.realtime import empty_message
from daemon.export.trips import LiveTrip, live_trips
from daemon.hub.view import HubView


def alerts(view: HubView, agency: Agency, now: float) -> bytes:
    message = empty_message(view, agency, now)
    for trip in live_trips(view, now):
        if trip.end and not trip.end.completed:
            _of_trip(message.entity.add(id=f"trip:{trip.departure.id}").alert, trip, trip.end, view)
    return message.SerializeToString()


def _of_trip(alert: gtfs.Alert, trip: LiveTrip, end: EarlyEnd, view: HubView) -> None:
    departure, hub = trip.departure, view.network.stop(view.plan.hub).name
    line = view.timetable.routes.get(departure.line, departure.line) if view.timetable else departure.line
    which = f"The {departure.time.astimezone(view.timezone):%H:%M} {line} from {hub}"
    _say(alert.header_text, f"{which} {'is cancelled' if end.cancelled else 'has broken down'}")
    unserved = (halt.planned.zone for halt in trip.halts if halt.skipped)
    names = dict.fromkeys(view.network.stop(zone).name for zone in unserved)
    _say(alert.description_text, f"It will not call at {', '.join(names)}.")
    alert.cause = gtfs.Alert.UNKNOWN_CAUSE if end.cancelled else gtfs.Alert.TECHNICAL_PROBLEM
    alert.effect = gtfs.Alert.NO_SERVICE if end.cancelled else gtfs.Alert.REDUCED_SERVICE
    alert.active_period.add(start=int(end.time or 0), end=int(trip.until))
    alert.informed_entity.add().trip.CopyFrom(trip.descriptor)


def _say(text: gtfs.TranslatedString, words: str) -> None:
    text.translation.add(text=words, language="en")
