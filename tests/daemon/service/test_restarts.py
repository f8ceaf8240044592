"""A daemon that comes back to other settings, to a clock that was wrong, or to a record that it fails on."""

import msgspec
import pytest
from msgspec.structs import replace

from daemon.hub.hub import Hub
from daemon.service import checkpoint, consumer, supervisor
from daemon.service.clock import Clock
from planner.errors import InputError
from stream.events.model import Control, Trip
from stream.ingest.intake import Intake
from stream.log import LogError
from stream.windows import Windows
from tests.broker import eventually
from tests.daemon.service.town import MORNING


class Day:
    """One daemon at a time, on a clock that the test sets, with an hour of trips behind it."""

    def __init__(self, rig):
        self.rig, self.now, self.service = rig, MORNING + 1, None
        rig.feed(rig.town.events(60, MORNING - 3600))

    def start(self, **settings):
        if self.service:
            self.service.end()
        self.service = self.rig.service(self.rig.town.setup(**settings), time=Clock(time=lambda: self.now))
        return self

    def first_plan(self):
        return eventually(lambda: self.service.published, 30)[0]

    def plan_at(self, minutes):
        before, self.now = len(self.service.published), MORNING + 60 * minutes + 1
        return eventually(lambda: self.service.published[before:], 30)[0]


@pytest.fixture
def day(in_memory):
    return Day(in_memory)


def minutes(time):
    return (time.timestamp() - MORNING) / 60


def test_a_longer_interval_gives_a_plan_at_once(day):
    assert minutes(day.start(interval="5s").first_plan().valid_until) == 5 / 60
    day.now += 20
    bridge = day.start(interval="1h").first_plan()
    assert (bridge.sequence, minutes(bridge.valid_from), minutes(bridge.valid_until)) == (2, 21 / 60, 60)
    day.service.wait_until_ready()
    assert minutes(day.plan_at(60).valid_from) == 60


def test_a_clock_that_was_ahead_is_set_right(day, caplog):
    first = day.start().first_plan()
    day.plan_at(40)
    day.rig.feed([Trip(MORNING + 100, "1", "4", "while the clock was ahead")])
    ahead = day.plan_at(45)
    assert day.service.metric("events_total", outcome="late") == 1
    plan = day.plan_at(5)
    assert (plan.sequence, minutes(plan.valid_from)) == (4, 5)
    assert "stepped ahead by 2" in caplog.text and "the last plan is dated 2400 s ahead" in caplog.text
    due = [(d.id, d.bus, d.time) for d in first.departures if minutes(d.time) < 40]
    assert due and [(d.id, d.bus, d.time) for d in plan.departures[: len(due)]] == due
    assert {d.id for d in ahead.departures if d.locked} <= {d.id for d in plan.departures if d.locked}
    in_window = {
        e.id
        for e in day.rig.town.events(60, MORNING - 3600)
        if isinstance(e, Trip) and e.time >= MORNING - 3300 and "1" in (e.origin, e.destination)
    }
    assert plan.freshness.trips_in_window == len(in_window) + 1
    day.service.wait_until_ready()


def test_so_it_is_within_one_long_interval(day):
    day.now += 1800
    ahead = day.start(interval="1h").first_plan()
    plan = day.plan_at(1)
    assert (plan.sequence, plan.valid_from, plan.departures[0].id) == (
        2,
        ahead.valid_from,
        ahead.departures[0].id,
    )


def test_removed_zones_are_named_and_leave_the_orders_with_a_notice(day, caplog, tmp_path):
    first = day.start().first_plan()
    gone = first.departures[0].stops[0].zone
    day.rig.feed([Control(MORNING, "1", "works", "close_stop", MORNING + 9000, MORNING + 9900, gone)])
    assert day.plan_at(5).controls
    day.now += 30
    zones = sorted(set(day.rig.town.network.zones) - {gone}, reverse=True)
    plan = day.start(network=day.rig.town.with_zones(zones, tmp_path / "fewer")).first_plan()
    assert f"all that was learned of them: {gone}" in caplog.text and "are dropped: works" in caplog.text
    assert minutes(plan.valid_from) == 5 + 31 / 60 and not plan.controls
    assert {n.kind for n in plan.notices if n.departure == first.departures[0].id} & {
        "stops_changed",
        "cancelled",
    }
    assert gone not in {stop.zone for departure in plan.departures for stop in departure.stops}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"place": (41.98, -87.9)}, "is from another network: its hub lay at 41.98,-87.90"),
        ({"zones": (), "network": "unknown"}, "let this release make one plan with the former zones first"),
    ],
)
def test_a_checkpoint_whose_zones_cannot_be_matched_is_refused(day, change, words):
    day.start().first_plan()
    day.service.end()
    for message in checkpoint.checkpoint_messages("hubline.state.1", replace(day.rig.checkpoint(), **change)):
        day.rig.log.send(*message)
    with pytest.raises(InputError, match=words):
        day.start().service.outcome.result(30)


def test_a_checkpoint_of_an_earlier_format_survives_sorting_the_zones(day, tmp_path, caplog):
    first = day.start().first_plan()
    day.service.end()
    for message in checkpoint.checkpoint_messages("hubline.state.1", replace(day.rig.checkpoint(), zones=())):
        day.rig.log.send(*message)
    day.now += 30
    plan = day.start(
        network=day.rig.town.with_zones(day.rig.town.network.zones[::-1], tmp_path / "z")
    ).first_plan()
    assert "the zones are in another order" in caplog.text
    assert [(x.id, x.from_hub, x.to_hub) for x in plan.lines] == [
        (x.id, x.from_hub, x.to_hub) for x in first.lines
    ]


def test_junk_among_the_plans_hides_no_order(day):
    first = day.start().first_plan()
    day.service.end()
    day.rig.stored().reset()
    naive = msgspec.json.encode(replace(first, sequence=9, valid_from=first.valid_from.replace(tzinfo=None)))
    for junk in b"\xff", b'{"sequence": 1e99}', naive:
        day.rig.log.send(day.rig.kafka.plans_topic, junk, b"1")
    day.now += 60
    plan = day.start().first_plan()
    assert plan.sequence == 2 and plan.departures[0] == replace(first.departures[0], locked=True)


@pytest.mark.parametrize("restored", [False, True])
def test_the_plans_of_other_hubs_hide_no_order(day, restored):
    day.start().first_plan()
    backup = day.rig.stored().back_up()[0]
    day.plan_at(30)
    last = day.plan_at(60)
    day.service.end()
    for _ in range(1000):
        day.rig.log.send(day.rig.kafka.plans_topic, b"{}", b"2")
    day.rig.stored().restore(backup, "the backup") if restored else day.rig.stored().reset()
    day.now += 300
    plan = day.start().first_plan()
    assert plan.sequence == 4
    assert {(d.id, d.bus) for d in last.departures[-5:]} <= {(d.id, d.bus) for d in plan.departures}


def test_the_plan_published_last_holds_though_an_earlier_one_has_a_higher_number(day):
    first = day.start().first_plan()
    day.service.end()
    day.rig.stored().reset()
    for plan in replace(first, sequence=50, departures=()), replace(first, sequence=2):
        day.rig.log.send(day.rig.kafka.plans_topic, msgspec.json.encode(plan), b"1")
    day.now += 60
    plan = day.start().first_plan()
    assert plan.sequence == 51 and plan.departures[0] == replace(first.departures[0], locked=True)


@pytest.mark.parametrize("kind", ["cancel_departure", "close_hub"])
def test_a_cancellation_outlives_the_checkpoint_and_can_still_be_undone(day, kind):
    trip = day.start().first_plan().departures[-1]
    named = {"departure": trip.id} if kind == "cancel_departure" else {}
    counted = day.service.metric("events_total", outcome="counted")
    day.rig.feed([Control(day.now, "1", "x", kind, day.now, **named)])
    eventually(lambda: day.service.metric("events_total", outcome="counted") > counted)
    assert trip.id not in {d.id for d in day.plan_at(5).departures}
    day.service.end()
    day.rig.stored().reset()
    day.now += 300
    plan = day.start().first_plan()
    assert [c.id for c in plan.controls] == ["x"] and not plan.refused_controls
    assert trip.id not in {d.id for d in plan.departures} | {n.departure for n in plan.notices}
    day.service.end()
    day.service = None
    day.rig.feed([Control(day.now, "1", "x", "undo", day.now)])
    day.now += 300
    plan = day.start().first_plan()
    assert (trip.id, "reinstated") in {(n.departure, n.kind) for n in plan.notices}


@pytest.mark.parametrize("part", ["ingest", "begin"])
def test_a_record_that_the_hub_fails_on_is_skipped_in_the_end(day, caplog, monkeypatch, part):
    def ingest(hub, events, real=Hub.ingest):
        assert not any(getattr(event, "id", None) == "poison" for event in events)
        return real(hub, events)

    def count(windows, now, trips, real=Windows._count):
        assert not any(trip.id == "poison" for trip in trips)
        return real(windows, now, trips)

    monkeypatch.setattr(supervisor, "RETRY_SECONDS", 0)
    monkeypatch.setattr(*((Hub, "ingest", ingest) if part == "ingest" else (Windows, "_count", count)))
    day.rig.feed([Trip(MORNING + 200, "1", "4", "poison")] * (part == "begin"))  # It waits in the checkpoint.
    first = day.start().first_plan()
    day.rig.feed([Trip(MORNING + 200, "1", "4", "poison")] * (part == "ingest"))
    day.rig.feed([Control(MORNING, "1", "kept", "cap_fleet", MORNING, MORNING + 9000, buses=11)])
    plan = day.plan_at(5)
    assert plan.sequence == 2 and plan.departures[0].id == first.departures[0].id and plan.controls
    assert plan.freshness.trips_in_window > 0.8 * first.freshness.trips_in_window
    assert caplog.text.count("it has failed 2 times in a row, perhaps on a record") == 1


def test_a_partition_that_cannot_be_decoded_just_now_waits_while_plans_go_on(day, caplog, monkeypatch):
    registry_is_down = True

    def offer(intake, partition, records, decode, real=Intake.offer):
        if registry_is_down and partition.topic == day.rig.kafka.trips_topic:
            raise LogError("the registry is down")
        real(intake, partition, records, decode)

    monkeypatch.setattr(consumer, "UNDECODED_SECONDS", 0.2)
    monkeypatch.setattr(Intake, "offer", offer)
    assert day.start().first_plan().freshness.trips_in_window == 0
    assert "hubline.trips[0] waits at offset 0: the registry is down" in caplog.text
    assert day.service.metric("consumer_lag_records") > 1000
    registry_is_down = False
    eventually(lambda: day.service.metric("consumer_lag_records") == 0)
    assert day.plan_at(5).freshness.trips_in_window > 100
