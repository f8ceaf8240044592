"""What the feeds of a real hub say of trips that end early."""

import io
import zipfile
from itertools import groupby, pairwise

import msgspec
from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.export.agency import Agency
from daemon.export.realtime import trip_updates
from daemon.export.static import static_feed
from daemon.hub.hub import Hub, HubState
from tests.daemon.export.morning import BREAKDOWN, BROKEN, reported_morning, reports, timetabled_morning
from tests.town import town_setup

SKIPPED = gtfs.TripUpdate.StopTimeUpdate.SKIPPED


def updates(shown):
    message = gtfs.FeedMessage.FromString(trip_updates(shown, Agency(), shown.plan.valid_from.timestamp()))
    return {entity.id: entity.trip_update for entity in message.entity}


def test_a_cancelled_trip_stays_until_it_would_have_ended():
    views, seen = [shown for shown, _ in reported_morning()], 0
    for n, (before, shown) in enumerate(pairwise(views), 1):
        cancelled = {notice.departure for notice in shown.plan.notices if notice.kind == "cancelled"}
        for trip in (trip for trip in before.plan.departures if trip.id in cancelled):
            seen += 1
            for later in views[n:]:
                update = updates(later).get(trip.id)
                assert (update is not None) == (later.plan.valid_from < trip.return_time)
                assert update is None or {s.schedule_relationship for s in update.stop_time_update} == {
                    SKIPPED
                }
    assert seen


def test_a_broken_bus_skips_the_stops_that_it_had_not_reached():
    (before, _), (after, _) = reported_morning()[4:6]
    broken = [t for t in before.under_way if t.bus in BROKEN and t.return_time > after.plan.valid_from]
    assert broken and before.plan.valid_from.timestamp() < BREAKDOWN < after.plan.valid_from.timestamp()
    for trip in broken:
        reached = {(r.zone, r.direction) for r in reports(trip)}
        missed = [stop.zone for stop in trip.stops if (stop.zone, stop.direction) not in reached]
        stops = updates(after)[trip.id].stop_time_update
        skipped = [stop.stop_id for stop in stops if stop.schedule_relationship == SKIPPED]
        assert skipped == [zone for zone, _ in groupby([*missed, "1"])]


def test_no_trip_of_the_timetable_is_missing_while_it_is_due_on_the_road():
    kinds, cancelled = set(), set()
    for shown, _ in timetabled_morning()[0]:
        now, found = shown.plan.valid_from.timestamp(), updates(shown)
        cancelled |= {notice.departure for notice in shown.plan.notices if notice.kind == "cancelled"}
        for trip in shown.timetable.trips_between(0, now + 3600):
            if trip.return_time > now:
                kinds.add(kind := found[trip.id].trip.schedule_relationship)
                assert (kind == gtfs.TripDescriptor.CANCELED) == (trip.id in cancelled)
    assert kinds >= {gtfs.TripDescriptor.SCHEDULED, gtfs.TripDescriptor.CANCELED}


def test_the_updates_also_fit_the_file_that_hubline_made():
    steps, made = timetabled_morning()
    given, served = (
        set(zipfile.ZipFile(io.BytesIO(feed)).read("stop_times.txt").splitlines())
        for feed in (made, static_feed(steps[0][0], Agency()).zipped)
    )
    assert len(given) > 50 and given == {row for row in served if not row.startswith(b"placeholder")}


def test_a_restart_changes_nothing_in_the_feed():
    steps = [(shown, state) for shown, state in reported_morning() if shown.early_ends]
    assert steps
    for shown, state in steps:
        hub = Hub(town_setup(), msgspec.msgpack.decode(state, type=HubState))
        cycle = Hub(town_setup(), hub.state()).begin(shown.plan.valid_from.timestamp())
        assert updates(hub.view(cycle, shown.plan)) == updates(shown)
