"""What a manager reads first: the live plans' figures, and how far they rest on the choice coefficients."""

from math import isnan

from daemon.evaluation import measures, words
from daemon.evaluation.markup import Html, card, element, note, table, tile
from daemon.evaluation.measures import COST_PER_RIDER, OBJECTIVE, RIDERS, SUBSIDY_PER_RIDER, WAIT, Measure
from daemon.evaluation.results import Results
from daemon.hub.settings import LIVE

METHOD = (
    "Nobody has measured how your travellers choose until buses run. Each row lets the same travellers"
    " choose again with other coefficients, and wait for seats on the same buses, at the times that those"
    " ran. So costs stay as they were. In service the planner would learn and adapt: with fewer riders it"
    " would cut trips, lose less money, and carry fewer still. The rows are examples of being wrong, not a"
    " confidence interval. To run one in full, give hubline backtest its coefficients as --true-choice."
)


def opening(results: Results) -> Html:
    money = results.money

    def total(name: str) -> float:
        return float(results.sums(LIVE, name).sum())

    def said(measure: Measure, unit: str = "") -> str:
        value = results.total(LIVE, measure)
        return words.number(value, measure) + unit * (not isnan(value))

    def price(measure: Measure) -> str:
        return money.say(results.total(LIVE, measure))

    def span(measure: Measure) -> str:
        values = [results.total(LIVE, measure, case) for case in (None, *results.cases)]
        if len(values := [value for value in values if not isnan(value)]) < 2:
            return ""
        ends = min(values), max(values)
        if measure is RIDERS:
            return "{:,.0f} to {:,.0f}*".format(*(end * results.hours for end in ends))
        if measure is WAIT:
            return "{:.1f} to {:.1f} min*".format(*ends)
        return "{} to {}*".format(*map(money.say, ends))

    riders, paid_hours, cost, fares = map(total, ("riders", "paid_hours", "cost", "fares"))
    served = f"{said(RIDERS)} an hour, {said(measures.SERVED, '%')} of travellers"
    carried = f"{riders / paid_hours:,.1f} riders per paid hour" if paid_hours else ""
    balance = f"{'A surplus: fares' if fares > cost else 'Fares'} bring in {money.say(fares, whole=True)}"
    tiles = (
        tile("Riders", f"{riders:,.0f}", span(RIDERS), served),
        tile("Bus hours", f"{paid_hours:,.0f}", carried),
        tile(
            "Cost per rider",
            price(COST_PER_RIDER),
            span(COST_PER_RIDER),
            f"{money.say(cost, whole=True)} in all",
        ),
        tile("Subsidy per rider", price(SUBSIDY_PER_RIDER), span(SUBSIDY_PER_RIDER), balance),
        tile(
            "Punctual arrivals",
            said(measures.PUNCTUAL_ARRIVALS, "%"),
            f"And {said(measures.PUNCTUAL_PICKUPS, '%')} of pickups",
        ),
        tile("Mean wait", said(WAIT, " min"), span(WAIT), f"{said(measures.LET_DOWN, '%')} were let down"),
    )
    caveat = (
        [note("* The range on the same buses, if the choice coefficients are wrong: see below.")]
        if results.cases
        else []
    )
    return element("section.opening", element("dl.tiles", *tiles), *caveat)


def sensitivity(results: Results) -> Html:
    def row(case: str | None) -> list[str]:
        def total(measure: Measure, plan: str = LIVE) -> float:
            return results.total(plan, measure, case)

        base = results.total(LIVE, RIDERS)
        change = f"{total(RIDERS) / base - 1:+z.0%}" if case and base else "–"
        return [
            case or "As simulated",
            f"{total(RIDERS) * results.hours:,.0f}",
            change,
            *(results.money.say(total(measure)) for measure in (COST_PER_RIDER, SUBSIDY_PER_RIDER)),
            *(words.number(total(measure), measure) for measure in (WAIT, measures.LET_DOWN, OBJECTIVE)),
            *(words.number(total(OBJECTIVE) - total(OBJECTIVE, r), OBJECTIVE, "+") for r in results.rivals),
        ]

    headings = ["If", "Riders", "Change", "Cost per rider", "Subsidy per rider", "Wait min", "Let down %"]
    hourly = f"{results.money.unit}/hour"
    headings += [f"Objective {hourly}", *(f"Lead over {rival} {hourly}" for rival in results.rivals)]
    rows = map(row, (None, *results.cases))
    return card("If the choice coefficients are wrong", table(headings, rows), note(METHOD))
