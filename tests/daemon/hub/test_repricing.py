import dataclasses

from msgspec.structs import replace
from pytest import approx

from daemon.hub.hub import Hub
from daemon.hub.lockstep import run_cycle
from daemon.hub.repricing import repriced
from planner.money import DOLLARS, Money
from tests.town import MORNING, town_setup, town_trips

PESOS = Money("MXN", 18)


def test_a_hub_that_took_pesos_for_dollars_starts_its_fares_and_shadow_sums_again():
    setup, trips = town_setup(interval="1h"), [replace(trip, fare=720.0) for trip in town_trips(hours=6)]

    def hour(hub, n):
        return run_cycle(
            hub, [t for t in trips if n - 1 <= (t.time - MORNING) / 3600 < n], MORNING + 3600 * n
        )[0]

    hub = Hub(setup)
    before = [hour(hub, n) for n in range(1, 6)][-1]
    assert before.snapshot.taxi_fare["to_hub"][1] == 720
    assert before.comparisons[0].since < before.comparisons[0].period_start

    network = dataclasses.replace(setup.network, currency="MXN", exchange_rate=18)
    state = replace(hub.state(), windows=repriced(hub.state().windows, DOLLARS, PESOS))
    in_pesos = dataclasses.replace(setup, network=network)
    at_once = Hub(in_pesos, state).begin(MORNING + 3600 * 5).snapshot
    assert at_once.taxi_fare["to_hub"][1] == 2.5 + 3 * 2.5
    assert at_once.demand["to_hub"] == approx(before.snapshot.demand["to_hub"])

    after = hour(Hub(in_pesos, state), 6)
    (comparison,) = after.comparisons
    assert after.snapshot.taxi_fare["to_hub"][1] == 40
    assert (comparison.currency, comparison.since) == ("MXN", comparison.period_start)
    assert comparison.live.cumulative_objective == approx(comparison.live.totals.objective_per_hour)


def test_a_rate_that_has_drifted_costs_nothing():
    hub = Hub(town_setup())
    run_cycle(hub, town_trips(hours=1), MORNING + 3600)
    stored = hub.state().windows
    assert repriced(stored, PESOS, Money("MXN", 19)) == stored != repriced(stored, PESOS, Money("MXN", 21))
