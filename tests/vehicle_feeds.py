"""GTFS-Realtime feeds of vehicle positions, written with the format's own library."""

from google.transit import gtfs_realtime_pb2 as gtfs

STOPPED, DRIVING = gtfs.VehiclePosition.STOPPED_AT, gtfs.VehiclePosition.IN_TRANSIT_TO


def position(bus="B1", trip=None, stop=None, sequence=None, status=None, at=None, speed=None, **fields):
    place = at and gtfs.Position(latitude=at[0], longitude=at[1], speed=speed)
    return gtfs.VehiclePosition(
        vehicle=gtfs.VehicleDescriptor(id=bus),
        trip=trip and gtfs.TripDescriptor(trip_id=trip),
        stop_id=stop,
        current_stop_sequence=sequence,
        current_status=status,
        position=place,
        **fields,
    )


def feed(time, *positions):
    header = gtfs.FeedHeader(gtfs_realtime_version="2.0", timestamp=time and int(time))
    entities = [gtfs.FeedEntity(id=str(n), vehicle=one) for n, one in enumerate(positions)]
    return gtfs.FeedMessage(header=header, entity=entities)


def record(time, *positions):
    return feed(time, *positions).SerializeToString()
