"""From an operator's control, through real cycles, to what riders are told."""

from daemon.hub.lockstep import run_cycle
from daemon.web.board import Board
from daemon.web.rider_content import departures_page, zone_page
from tests.daemon.controls.desk import Desk


def test_a_cancellation_and_a_closed_stop_reach_riders_and_so_does_undoing():
    desk, board = Desk(bus_fare=8), Board()
    desk.cycle(6)

    def show():
        desk.now += 10
        cycle, plan, _ = run_cycle(desk.hub, [], desk.now)
        board.show(desk.hub.view(cycle, plan))
        return board.views["1"], board.trips["1"]

    def cancelled(shown):
        rows = departures_page(*shown)["departures"]
        return [(row["line"], row["boards"].listed) for row in rows if row["cancelled"]]

    trip = show()[0].plan.departures[-1]
    desk.send("cancel_departure", "x", departure=trip.id)
    assert cancelled(show()) == [(trip.line, trip.time.timestamp())]
    desk.send("undo", "x")
    assert cancelled(show()) == []

    desk.send("close_stop", "y", zone=(zone := trip.stops[0].zone))
    page = zone_page(*show(), zone)
    assert (page["fare"], [closure.id for closure in page["closures"]]) == (8, ["y"])
    for way in "from_hub", "to_hub":
        assert {ride["cancelled"] for ride in page[way]["rides"]} == {True}
        assert page[way]["nearest"] not in (None, zone)
