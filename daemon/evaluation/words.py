"""The results in sentences, for the terminal and the report alike."""

from math import isnan

from daemon.evaluation.results import CONFIDENCE, FEWEST_DAYS, Difference, Results
from daemon.evaluation.tally import CHURN, LOAD, OBJECTIVE, RIDERS, WAIT, Measure
from daemon.hub.settings import LIVE


def number(value: float, measure: Measure, sign: str = "") -> str:
    return "–" if isnan(value) else f"{value:{sign}z,.{measure.decimals}f}"


def interval(difference: Difference, measure: Measure) -> str:
    return f"{number(difference.low, measure, '+')} to {number(difference.high, measure, '+')}"


def percent(results: Results, fixed: str) -> str:
    """The live plans' lead on the objective; a share of nothing, or of a loss, would mislead."""
    base = results.total(fixed, OBJECTIVE)
    return f"{results.difference(fixed, OBJECTIVE).value / base:+z.1%}" if base > 0 else ""


def certainty(results: Results, fixed: str) -> str:
    difference = results.difference(fixed, OBJECTIVE)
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


def summary(results: Results) -> str:
    shown = (OBJECTIVE, RIDERS, WAIT, LOAD, CHURN)
    rows = [["", "$/hour", "riders/hour", "wait min", "load %", "churn %/hour"]]
    rows += [[plan, *(number(results.total(plan, m), m) for m in shown)] for plan in results.plans]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"Bus by bus, over {results.hours:,.1f} hours{gaps(results)}:"]
    lines += [
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in rows
    ]
    for fixed in results.fixed:
        lead, share = (
            number(results.difference(fixed, OBJECTIVE).value, OBJECTIVE, "+"),
            percent(results, fixed),
        )
        lines.append(
            f"{LIVE} less {fixed}: {lead} $/hour{share and f' ({share})'}. {certainty(results, fixed)}"
        )
    return "\n".join(lines)
