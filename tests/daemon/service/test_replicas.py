"""Two daemons give the same answers for every hub, whichever of them plans it."""

import json
import logging

from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.web.routes import respond
from tests.broker import eventually
from tests.daemon.service.town import MORNING

PATHS = (
    "/plans/1",
    "/page/1/zones.json",
    "/gtfs/1/schedule.zip",
    "/gtfs/1/trip-updates.pb",
    "/gtfs/1/vehicle-positions.pb",
    "/gtfs/1/alerts.pb",
)


def get(daemon, path):
    return respond(daemon.board, daemon.metrics.registry, path, {})


def owner_and_standby(rig, **settings):
    daemons = [rig.service(**settings).wait_until_ready() for _ in range(2)]
    eventually(lambda: sorted(daemon.metric("hub_owned") for daemon in daemons) == [0, 1])
    return sorted(daemons, key=lambda daemon: -daemon.metric("hub_owned"))


def shows(daemon, minutes):
    view = daemon.board.views.get("1")
    return view and view.plan.valid_from.timestamp() == MORNING + 60 * minutes


def test_a_standby_answers_as_the_owner_does_and_then_takes_over(rig, town):
    owner, standby = owner_and_standby(rig, clock="event")
    assert get(standby, "/plans/1").status == 503
    events = town.events(58)
    rig.feed([event for event in events if event.known_at < MORNING + 60 * 43])
    eventually(lambda: shows(owner, 40) and shows(standby, 40))

    for path in PATHS:
        assert get(standby, path) == get(owner, path) and get(owner, path).status == 200
    assert gtfs.FeedMessage.FromString(get(standby, "/gtfs/1/trip-updates.pb").body).entity
    pages = [json.loads(get(daemon, "/page/1/plan.json").body) for daemon in (owner, standby)]
    for part in ("plan", "under_way", "buses", "comparisons", "demand"):
        assert pages[0][part] == pages[1][part]
    assert pages[0]["under_way"] and not standby.published and not standby.board.readiness()
    assert owner.metric("plan_sequence") and standby.metric("plan_sequence") is None

    owner.end()
    rig.feed([event for event in events if event.known_at >= MORNING + 60 * 43])
    eventually(lambda: shows(standby, 55))
    assert standby.metric("plan_sequence") == standby.board.views["1"].plan.sequence
    changes = standby.board.views["1"].changes
    assert len(set(changes)) == len(changes)


def test_a_standby_gives_no_old_plan_for_one_that_it_cannot_read(in_memory, town, caplog):
    owner, standby = owner_and_standby(in_memory, clock="event")
    in_memory.feed(town.events(8))
    eventually(lambda: shows(standby, 5))
    with caplog.at_level(logging.WARNING), in_memory.log.writer() as writer:
        writer.send("hubline.state.1", b"something else", b"checkpoint/0", 0)
        writer.flush()
        eventually(lambda: get(standby, "/plans/1").status == 503)
    assert "its checkpoint is damaged" in caplog.text
    assert get(owner, "/plans/1").status == 200
