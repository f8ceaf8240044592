"""The results in sentences, for the terminal and the report alike."""

from collections.abc import Iterable
from math import isnan

from daemon.evaluation import measures
from daemon.evaluation.measures import OBJECTIVE, Measure
from daemon.evaluation.results import CONFIDENCE, FEWEST_DAYS, Difference, Results
from planner.model.economics import operating_cost, rates_of
from planner.money import Money
from planner.params import Params
from stream.network.model import Network

SUMMARY = {
    "$/hour": OBJECTIVE,
    "riders/hour": measures.RIDERS,
    "wait min": measures.WAIT,
    "load %": measures.LOAD,
    "churn %/hour": measures.CHURN,
    "expected riders": measures.EXPECTED_RIDERS,
    "let down %": measures.LET_DOWN,
    "punctual pickups %": measures.PUNCTUAL_PICKUPS,
    "arrivals %": measures.PUNCTUAL_ARRIVALS,
    "missed/day": measures.MISSED,
    "paid buses": measures.PAID_BUSES,
}


def number(value: float, measure: Measure, sign: str = "") -> str:
    return "–" if isnan(value) else f"{value:{sign}z,.{measure.decimals}f}"


def unit(text: str, money: Money) -> str:
    return text.replace("$", money.unit)


def distance(network: Network) -> str:
    return "kilometres" if network.distance_unit == "km" else "miles"


def interval(difference: Difference, measure: Measure) -> str:
    return f"{number(difference.low, measure, '+')} to {number(difference.high, measure, '+')}"


def percent(results: Results, rival: str) -> str:
    """The live plans' lead on the objective; a share of nothing, or of a loss, would mislead."""
    base = results.total(rival, OBJECTIVE)
    return f"{results.difference(rival, OBJECTIVE).value / base:+z.1%}" if base > 0 else ""


def certainty(results: Results, rival: str) -> str:
    difference = results.difference(rival, OBJECTIVE)
    if isnan(difference.low):
        return f"Too few days for a confidence interval: {results.days} of the {FEWEST_DAYS} needed."
    verdict = (
        "live is ahead"
        if difference.low > 0
        else "live is behind"
        if difference.high < 0
        else "too close to call"
    )
    return (
        f"{CONFIDENCE:.0%} interval over {results.days} days: {interval(difference, OBJECTIVE)}; {verdict}."
    )


def gaps(results: Results) -> str:
    return f" (not counting {results.gap_hours:,.0f} with next to no trips)" if results.gap_hours else ""


def drivers(params: Params, money: Money) -> str:
    if pay := operating_cost(rates_of(params.service), 0.0, 60.0):
        return f"A paid bus hour costs {money.say(money.local(pay))}."
    return "Drivers are left out: a bus hour costs nothing. Set --cost-per-bus-hour to count them."


def summary(results: Results, params: Params, verdicts: Iterable[str] = ()) -> str:
    rows = [["", *(unit(heading, results.money) for heading in SUMMARY)]]
    rows += [[plan, *(number(results.total(plan, m), m) for m in SUMMARY.values())] for plan in results.plans]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"Simulated bus by bus, over {results.hours:,.1f} hours{gaps(results)}:"]
    lines += [
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in rows
    ]
    return "\n".join([*lines, *verdicts, drivers(params, results.money)])
