"""What buses say, and tickets, from events to what a cycle is handed."""

import random
from datetime import UTC

import msgspec
import numpy as np
import pytest
from google.transit import gtfs_realtime_pb2 as gtfs

from stream.events.codec import Decoder
from stream.events.model import Trip, Vehicle
from stream.ingest.intake import Intake
from stream.ingest.reorder import ReorderBuffer, ReorderState
from stream.log import Partition
from stream.log.memory import MemoryRecord
from stream.network.model import Network
from tests.stream.windows.town import NOON, TOWN
from tests.vehicle_feeds import DRIVING, STOPPED, position, record

DECODER = Decoder(TOWN, UTC)
LIMIT, GRACE = 1_000_000, 1800
LOOP = [("hub", 0, 300), ("a", 600, 640), ("c", 1200, 1240), ("a", 1900, 1940), ("hub", 2300, 2700)]
"""Each halt of a round trip, with the seconds at which the bus gets there and leaves."""
EXPECTED = [("departed", None), ("at_stop", "a"), ("at_stop", "c"), ("at_stop", "a"), ("returned", None)]
TRUE_SECONDS = [300, 600, 1200, 1900, 2300]


def drive(every, stops=True, coordinates=True, trips=2):
    """A bus's feed. It names its next trip from the moment that it is back, and its fix is 30 m off."""
    chance = random.Random(1)
    seconds = [second for _, *span in LOOP for second in span]
    lats = [TOWN.stop(zone).lat for zone, *_ in LOOP for _ in range(2)]
    for clock in range(0, 2700 * trips, every):
        number, second = divmod(clock, 2700)
        halt = next(n for n, (_, _, leaves) in enumerate(LOOP) if second < leaves)
        zone, halted = LOOP[halt][0], second >= LOOP[halt][1]
        if halt == 4 and halted:
            number, halt = number + 1, 0
        fields = {"trip": f"L1-{number}"}
        if stops:
            fields |= {"stop": zone, "sequence": halt + 1, "status": STOPPED if halted else DRIVING}
        if coordinates:
            lat = np.interp(second, seconds, lats) + chance.uniform(-3e-4, 3e-4)
            fields |= {"at": (lat, -74), "speed": 0 if halted else 8}
        yield DECODER.vehicle(record(NOON + clock, position(**fields)))


def reports(events, interval=300, restart=False, shuffle=None):
    buffer, found = ReorderBuffer(TOWN, "hub"), []
    for now in np.arange(NOON + interval, events[-1].time + interval + 1, interval).tolist():
        batch = [event for event in events if now - interval <= event.time < now]
        buffer.add(shuffle.sample(2 * batch, 2 * len(batch)) if shuffle else batch, LIMIT)
        if restart:
            state = msgspec.msgpack.decode(msgspec.msgpack.encode(buffer.state()), type=ReorderState)
            buffer = ReorderBuffer(TOWN, "hub", state)
        found += buffer.release(now, GRACE).reports
    return found


@pytest.mark.parametrize(
    ("every", "stops", "coordinates"),
    [(5, True, True), (5, True, False), (5, False, True), (90, True, False)],
)
def test_positions_become_the_five_reports_of_each_trip(every, stops, coordinates):
    found = reports(list(drive(every, stops, coordinates)))
    assert [(r.departure, r.status, r.zone) for r in found] == [
        (trip, *report) for trip in ("L1-0", "L1-1") for report in EXPECTED
    ]
    errors = np.array([r.time for r in found]) - NOON - np.add.outer([0, 2700], TRUE_SECONDS).ravel()
    assert np.abs(errors).max() <= (65 if coordinates else every)  # A quarter of a mile takes 55 s.


@pytest.mark.parametrize("stops", [True, False])
def test_order_repeats_restarts_and_the_interval_change_no_report(stops):
    events = list(drive(7, stops))
    expected = reports(events)
    assert reports(events, restart=True, shuffle=random.Random(2)) == expected
    assert reports(events, interval=50, restart=True) == expected == reports(events, interval=6000)


def test_what_happened_in_a_silence_gets_no_made_up_time():
    heard = [event for event in drive(5, trips=1) if not 200 < event.time - NOON < 900]
    assert [(r.status, r.zone) for r in reports(heard)] == EXPECTED[2:]


def test_a_drive_to_the_garage_under_the_last_trip_is_no_departure():
    places = [(0, 40), (60, 40.01), (120, 40.02), (180, 40), (240, 39.98)]
    events = [
        DECODER.vehicle(record(NOON + second, position(trip="T", at=(lat, -74), occupancy_percentage=40)))
        for second, lat in places
    ]
    found = [(r.status, r.boarded, r.alighted) for r in reports(events)]
    assert found == [(status, None, None) for status in ("departed", "at_stop", "returned")]


def test_positions_take_little_room_and_leave_the_rest_to_trips():
    buffer, events = ReorderBuffer(TOWN, "hub"), list(drive(3, trips=1))
    assert buffer.add(events, LIMIT) == {"counted": 900}
    assert len(buffer.state().tracker.sightings) < 45 + 2 * len(LOOP)
    buffer.release(NOON + 86_400, GRACE)
    assert len(buffer) == 0
    crowds = [record(NOON, *(position(f"{n}-{k}", at=(41, -74)) for k in range(60))) for n in range(3)]
    assert ReorderBuffer(TOWN, "hub").add(list(map(DECODER.vehicle, crowds)), 1000)["overflow"] == 2


def test_a_real_snapshot_tells_which_buses_stand_at_stops(shared):
    value = (shared / "data/buses/mbta_vehicle_positions_2022-11-16.pb").read_bytes()
    buses = [entity.vehicle for entity in gtfs.FeedMessage.FromString(value).entity]
    zones = ("hub", *sorted({bus.stop_id for bus in buses} - {""}))
    far, nothing = np.full(len(zones), 10.0), np.zeros((len(zones), len(zones)))
    network = Network(zones, zones, far, far, nothing, nothing)
    buffer, event = ReorderBuffer(network, "hub"), Decoder(network, UTC).vehicle(value)
    buffer.add([event], LIMIT)
    found = buffer.release(event.time + 1, GRACE).reports
    standing = {(b.vehicle.id, b.trip.trip_id, b.stop_id) for b in buses if b.current_status == STOPPED}
    assert {(r.bus, r.departure, r.zone) for r in found if r.status == "at_stop"} == standing != set()
    buffer.add([msgspec.structs.replace(event, time=event.time + 5)], LIMIT)
    assert buffer.release(event.time + 60, GRACE).reports == []


def test_reports_are_sorted_and_counted_by_what_became_of_them():
    def report(status, hub="hub", time=NOON, **fields):
        return Vehicle(time, hub, "B1", status, **fields)

    buffer = ReorderBuffer(TOWN, "hub")
    buffer.release(NOON, GRACE)
    good = [
        report("returned"),
        report("departed"),
        report("at_stop", zone="a", direction="from_hub"),
        report("at_stop", zone="a", direction="to_hub"),
    ]
    others = [good[0], report("departed", "a"), report("departed", "x"), report("at_stop", zone="x")]
    others += [report("departed", time=NOON - GRACE - 1), report("out_of_service", zone="x")]
    outcomes = buffer.add(good[::-1] + others, LIMIT)
    assert outcomes == {"counted": 5, "duplicate": 1, "other_hub": 1, "outside_network": 2, "late": 1}
    assert buffer.release(NOON, GRACE).reports == []
    assert buffer.release(NOON + 1, GRACE).reports == [*good, report("out_of_service")]


def test_city_trips_do_not_crowd_out_reports():
    buffer = ReorderBuffer(TOWN, "hub")
    assert buffer.add([Trip(NOON, "a", "b", str(n)) for n in range(200)], 100)["overflow"] > 100
    assert buffer.add([Vehicle(NOON, "hub", "B1", "departed")], 100) == {"counted": 1}
    assert buffer.add([Vehicle(NOON, "a", "B1", "departed")], 1) == {"other_hub": 1}


def test_a_ticket_and_its_riders_later_taxi_both_reach_the_cycle():
    ticket = Trip(NOON, "hub", "a", "r", mode="bus")
    taxi = Trip(NOON + 900, "hub", "a", "r", fare=30.0, dropoff_time=NOON + 1500)
    buffer = ReorderBuffer(TOWN, "hub")
    ridden = msgspec.structs.replace(ticket, fare=9.0, dropoff_time=NOON + 800)
    assert buffer.add([taxi, ridden, ticket], LIMIT) == {"counted": 2, "duplicate": 1}
    due = buffer.release(NOON + 1600, GRACE)
    assert (set(due.hub_trips), due.finished) == ({ticket, taxi}, [taxi])


def test_a_record_that_breaks_its_decoder_is_a_dead_letter():
    def decode(value, key):
        return Trip(NOON / int(value), "hub", "a")

    intake = Intake([(at := Partition("trips", 0), 0)])
    intake.offer(at, [MemoryRecord(0, None, b"0", 0), MemoryRecord(1, None, b"1", 0)], decode)
    taken = intake.take_all(NOON + 1)
    assert len(taken.events) == 1 and "ZeroDivisionError" in taken.dead_letters[0].detail
