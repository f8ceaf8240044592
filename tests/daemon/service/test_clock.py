"""The daemon on a clock that the test sets."""

from daemon.service.clock import Clock
from tests.broker import eventually
from tests.daemon.service.town import MORNING


def test_a_plan_is_for_the_clocks_period_and_goes_stale_by_it(in_memory):
    now = [MORNING + 61]
    service = in_memory.service(in_memory.town.setup(interval="1d"), time=Clock(time=lambda: now[0]))
    assert in_memory.plans(1)[0]["valid_from"] == "2024-05-06T00:00:00Z"
    service.wait_until_ready()
    now[0] += 2 * 86_400
    assert eventually(service.board.readiness) == ["hub 1: it has no recent plan"]
