"""Fares that are not in the currency they are taken for, and would put everyone on the bus, or nobody."""

import logging

import numpy as np

from planner.arrays import Floats
from planner.money import DOLLARS, Money
from planner.snapshot import DIRECTIONS, Snapshot
from stream.demand.fares import Tariff

log = logging.getLogger(__name__)

CHEAPEST, DEAREST = 1 / 8, 5.0
"""Believable fares, as multiples of the default tariff. Taxis differ far less than currencies do."""


def doubt_fares(fares: Floats, miles: Floats, money: Money, weights: Floats | None = None) -> str | None:
    """What is wrong with the median of these fares, which are in `money`, if anything. NaN is left out."""
    weights = np.ones(len(fares)) if weights is None else weights
    if not (known := (fares > 0) & np.isfinite(miles) & (weights > 0)).any():
        return None
    tariff, fares = Tariff(), fares[known]
    usual = tariff.taxi_base_fare + tariff.taxi_fare_per_mile * miles[known]
    order = np.argsort(fares / usual)
    reached = np.cumsum(weights[known][order])
    middle = order[np.searchsorted(reached, reached[-1] / 2)]
    dollars = money.dollars(float(fares[middle]))
    if CHEAPEST <= dollars / usual[middle] <= DEAREST:
        return None
    typical = f"a typical taxi fare is {money.say(fares[middle])}"
    at_home = f"such a ride costs about {DOLLARS.say(usual[middle], whole=True)} in the United States"
    in_cents = CHEAPEST <= dollars / 100 / usual[middle] <= DEAREST
    cents = ". Fares in cents must be divided by 100 first" * bool(in_cents)
    if money == DOLLARS:
        advice = (
            "If fares are not in dollars, riders and plans are wrong: give --currency and --exchange-rate"
        )
        return f"{typical}, though {at_home}. {advice}{cents}"
    return (
        f"{typical}, or {DOLLARS.say(dollars)} at a rate of {money.rate:,g}, though {at_home}. "
        f"Check that fares are in {money.currency} (--currency), "
        f"and that --exchange-rate is the {money.currency} for one dollar{cents}"
    )


class FareWatch:
    """Warns of one hub's fares, once."""

    def __init__(self) -> None:
        self.doubt: str | None = None

    def check(self, snapshot: Snapshot) -> None:
        hub, money = snapshot.index[snapshot.hub], snapshot.money
        fares, demand = (
            np.concatenate([by_direction[direction] for direction in DIRECTIONS])
            for by_direction in (snapshot.taxi_fare, snapshot.demand)
        )
        miles = np.concatenate([snapshot.miles[hub], snapshot.miles[:, hub]])
        self.note(snapshot.hub, doubt_fares(money.rate * fares, miles, money, demand))

    def note(self, hub: str, doubt: str | None) -> None:
        if doubt and not self.doubt:
            self.doubt = doubt
            log.warning("hub %s: %s", hub, doubt)
