"""What to say first about live and a rival: a percentage only where like is compared with like."""

from collections.abc import Iterator, Mapping
from math import isnan
from typing import NamedTuple

from daemon.evaluation import words
from daemon.evaluation.measures import COST_PER_RIDER, OBJECTIVE, PAID_BUSES, RIDERS, Measure
from daemon.evaluation.published import Published
from daemon.evaluation.results import Results
from daemon.hub.settings import LIVE, HubSetup

OFFERED = Measure("offered_percent", "Offered a bus", "% of travellers", "offered", "travellers", 0, 100)
FLEET_MARGIN = 1.1
"""Fleets differ if one side has more buses than this many times the most that the other has."""
MARKET_MARGIN = 1.5
"""Markets differ if one side offers a bus to more than this many times the other's travellers."""


class Headline(NamedTuple):
    value: str
    note: str
    differences: tuple[str, ...] = ()
    """Sentences on why the two are not alike. With any, `value` is the cost per rider."""
    taken: Mapping[str, str] = {}
    """What was taken from the rival's feed, by subject."""


def headlines(results: Results, setup: HubSetup, published: Mapping[str, Published]) -> dict[str, Headline]:
    return {rival: _headline(results, setup, rival, published.get(rival)) for rival in results.rivals}


def summary(rival: str, headline: Headline) -> str:
    """For a terminal."""
    lead = (
        f"{LIVE} {'against' if headline.differences else 'less'} {rival}: {headline.value}. {headline.note}"
    )
    return "\n  ".join([lead, *headline.differences])


def _headline(results: Results, setup: HubSetup, rival: str, published: Published | None) -> Headline:
    taken = published.taken if published else {}
    # The other rivals are the same planner with the same settings.
    given = published or rival in setup.fixed
    if not (differences := tuple(_differences(results, setup, rival, published)) if given else ()):
        lead = words.number(results.difference(rival, OBJECTIVE).value, OBJECTIVE, "+")
        share = words.percent(results, rival)
        value = f"{lead} {results.money.unit}/hour{share and f' ({share})'}"
        return Headline(value, words.certainty(results, rival), (), taken)
    ours, theirs = (results.total(plan, COST_PER_RIDER) for plan in (LIVE, rival))
    costs = ["no riders" if isnan(cost) else f"{results.money.say(cost)} a rider" for cost in (ours, theirs)]
    riders = " and ".join(words.number(results.total(plan, RIDERS), RIDERS) for plan in (LIVE, rival))
    note = f"Operating cost, for {riders} riders an hour. The two are not alike, so no percentage is given."
    return Headline(f"{costs[0]} against {costs[1]}", note, differences, taken)


def _differences(results: Results, setup: HubSetup, rival: str, published: Published | None) -> Iterator[str]:
    service, money = setup.params.service, results.money
    ours, theirs = (results.total(plan, PAID_BUSES) for plan in (LIVE, rival))
    our_most = float(results.hourly(LIVE, PAID_BUSES).max())
    their_most = published.buses if published else sum(line.buses for line in setup.fixed[rival])
    their_peak = max(their_most, float(results.hourly(rival, PAID_BUSES).max()))
    pairs = (ours, their_peak), (theirs, our_most), (their_most, service.buses)
    if any(more > FLEET_MARGIN * fewer + 0.5 for more, fewer in pairs):
        yield (
            f"Fleets differ: {LIVE} pays for {ours:,.1f} buses on average and may use {service.buses:,};"
            f" {rival} pays for {theirs:,.1f} and has {their_most:,}."
        )
    if published:
        our_fare, their_fare = (money.say(money.local(fare)) for fare in (service.bus_fare, published.fare))
        if our_fare != their_fare:
            yield f"Fares differ: {LIVE} charges {our_fare}, and {rival} {their_fare}."
    ours, theirs = (results.total(plan, OFFERED) for plan in (LIVE, rival))
    if max(ours, theirs) > MARKET_MARGIN * min(ours, theirs):
        yield f"Markets differ: {LIVE} offers {ours:.0f}% of travellers a bus, and {rival} {theirs:.0f}%."
    if published and published.agency:
        yield (
            f"Only the files' travellers to and from the hub are counted. Those who ride {rival} today, ride"
            " between its other stops or change to a train are not, so its real cost per rider is lower."
        )
