"""Trip updates and vehicle positions in GTFS-Realtime. Each message is a full dataset."""

from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.export.agency import Agency
from daemon.export.calls import headsigns
from daemon.export.static import static_feed
from daemon.export.trips import Halt, LiveTrip, halt_of, live_trips
from daemon.hub.view import HubView

Update = gtfs.TripUpdate.StopTimeUpdate
Boarding = Update.StopTimeProperties


def empty_message(view: HubView, agency: Agency, now: float) -> gtfs.FeedMessage:
    message = gtfs.FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = gtfs.FeedHeader.FULL_DATASET
    message.header.timestamp = int(now)
    message.header.feed_version = static_feed(view, agency).version
    return message


def trip_updates(view: HubView, agency: Agency, now: float) -> bytes:
    message = empty_message(view, agency, now)
    for trip in live_trips(view, now):
        update = message.entity.add(id=trip.departure.id).trip_update
        update.trip.CopyFrom(trip.descriptor)
        update.timestamp = int(
            min(now, (trip.bus and trip.bus.reported_at) or view.plan.valid_from.timestamp())
        )
        if not (trip.end and trip.end.cancelled):
            update.vehicle.id = trip.departure.bus
        if trip.descriptor.schedule_relationship == gtfs.TripDescriptor.SCHEDULED:
            for halt in trip.halts:
                _add_stop(update, halt)
        elif trip.descriptor.schedule_relationship != gtfs.TripDescriptor.CANCELED:
            _spell_out(update, trip, view)
    return message.SerializeToString()


def vehicle_positions(view: HubView, agency: Agency, now: float) -> bytes:
    """Each bus that has reported on its trip, at the stop and time of its last report."""
    message = empty_message(view, agency, now)
    for trip in live_trips(view, now):
        if (bus := trip.bus) and bus.reported_at:
            made = [(n, halt.planned.zone) for n, halt in enumerate(trip.halts, 1) if not halt.skipped]
            last = halt_of(trip.departure, bus.stops_reported)
            stop = view.network.stop(made[last][1])
            vehicle = message.entity.add(id=bus.bus).vehicle
            vehicle.trip.CopyFrom(trip.descriptor)
            vehicle.vehicle.id, vehicle.timestamp = bus.bus, int(min(now, bus.reported_at))
            vehicle.position.latitude, vehicle.position.longitude = stop.lat, stop.lon
            coming = halt_of(trip.departure, bus.stops_reported + 1)
            vehicle.current_stop_sequence, vehicle.stop_id = made[coming]
            vehicle.current_status = vehicle.STOPPED_AT if coming == last else vehicle.IN_TRANSIT_TO
    return message.SerializeToString()


def _add_stop(update: gtfs.TripUpdate, halt: Halt) -> Update:
    stop = update.stop_time_update.add(stop_id=halt.planned.zone)
    stop.stop_sequence = len(update.stop_time_update)
    if halt.skipped:
        stop.schedule_relationship = Update.SKIPPED
        return stop
    stop.schedule_relationship = Update.SCHEDULED if halt.predicted else Update.NO_DATA
    if halt.predicted:
        stop.arrival.time, stop.departure.time = halt.predicted.arrival, halt.predicted.departure
    stop.stop_time_properties.pickup_type = Boarding.REGULAR if halt.planned.pickup else Boarding.NONE
    stop.stop_time_properties.drop_off_type = Boarding.REGULAR if halt.planned.drop_off else Boarding.NONE
    return stop


def _spell_out(update: gtfs.TripUpdate, trip: LiveTrip, view: HubView) -> None:
    """A trip whose stops and times the static feed does not have."""
    signs = headsigns(view.network, [halt.planned for halt in trip.halts])
    update.trip_properties.trip_headsign = signs[0]
    for halt, sign in zip(trip.halts, signs, strict=True):
        stop = _add_stop(update, halt)
        stop.arrival.scheduled_time, stop.departure.scheduled_time = (
            halt.planned.arrival,
            halt.planned.departure,
        )
        stop.stop_time_properties.stop_headsign = sign
