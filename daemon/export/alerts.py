"""GTFS-Realtime alerts, in words for riders: cancelled trips, breakdowns, and the operator's controls."""

from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.dispatch import EarlyEnd
from daemon.export.agency import Agency
from daemon.export.feed import AGENCY_ID
from daemon.export.realtime import empty_message
from daemon.export.trips import LiveTrip, live_trips
from daemon.hub.view import HubView
from daemon.messages.control import ListedControl


def alerts(view: HubView, agency: Agency, now: float) -> bytes:
    message = empty_message(view, agency, now)
    for control in view.plan.controls:
        if control.kind != "cancel_departure" and (control.end is None or control.end.timestamp() > now):
            _of_control(message.entity.add(id=f"control:{control.id}").alert, control, view)
    for trip in live_trips(view, now):
        if trip.end and not trip.end.completed:
            _of_trip(message.entity.add(id=f"trip:{trip.departure.id}").alert, trip, trip.end, view)
    return message.SerializeToString()


def _of_control(alert: gtfs.Alert, control: ListedControl, view: HubView) -> None:
    zone = control.zone or view.plan.hub
    name = view.network.stop(zone).name
    if control.kind in ("close_stop", "close_hub"):
        header, advice = f"The stop at {name} is closed", "Buses do not call there."
        alert.effect = gtfs.Alert.NO_SERVICE
        alert.informed_entity.add(stop_id=zone)
    else:
        header, advice = f"Fewer buses serve {name}", "Some trips may be late or cancelled."
        alert.effect = gtfs.Alert.REDUCED_SERVICE
        alert.informed_entity.add(agency_id=AGENCY_ID)
    _say(alert.header_text, header)
    _say(alert.description_text, control.reason or advice)
    period = alert.active_period.add(start=int(control.start.timestamp()))
    if control.end:
        period.end = int(control.end.timestamp())


def _of_trip(alert: gtfs.Alert, trip: LiveTrip, end: EarlyEnd, view: HubView) -> None:
    departure, hub = trip.departure, view.network.stop(view.plan.hub).name
    line = view.timetable.routes.get(departure.line, departure.line) if view.timetable else departure.line
    leaves = departure.time.astimezone(view.timezone)
    which = f"The {leaves:%H:%M} {line} from {hub} on {leaves.day} {leaves:%B}"
    _say(alert.header_text, f"{which} {'is cancelled' if end.cancelled else 'has broken down'}")
    unserved = (halt.planned.zone for halt in trip.halts if halt.skipped)
    names = dict.fromkeys(view.network.stop(zone).name for zone in unserved)
    reasons = (c.reason for c in view.plan.controls if c.departure == departure.id and c.reason)
    _say(alert.description_text, next(reasons, f"It will not call at {'; '.join(names)}."))
    alert.cause = gtfs.Alert.UNKNOWN_CAUSE if end.cancelled else gtfs.Alert.TECHNICAL_PROBLEM
    alert.effect = gtfs.Alert.NO_SERVICE if end.cancelled else gtfs.Alert.REDUCED_SERVICE
    alert.active_period.add(start=int(end.time or 0), end=int(trip.until))
    alert.informed_entity.add().trip.CopyFrom(trip.descriptor)


def _say(text: gtfs.TranslatedString, words: str) -> None:
    text.translation.add(text=words, language="en")
