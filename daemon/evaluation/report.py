"""The results as one self-contained HTML page."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from math import isnan, nan

import numpy as np

import planner
from daemon.evaluation import breakdown, measures, overview, words
from daemon.evaluation.headline import Headline
from daemon.evaluation.markup import Html, card, element, join, note, remarked, table, tile
from daemon.evaluation.measures import EXPECTED_RIDERS, MEASURES, OBJECTIVE, RIDERS, Measure
from daemon.evaluation.results import CONFIDENCE, FEWEST_DAYS, Results
from daemon.hub.settings import LIVE, HubSetup
from daemon.messages.plan import PlanMessage
from daemon.simulation.scenario import Scenario
from daemon.web.embed import document, plan_map, time_chart
from planner.arrays import Floats
from planner.snapshot import Snapshot

CHARTED = (
    *(OBJECTIVE, RIDERS, measures.LET_DOWN, measures.PUNCTUAL_PICKUPS, measures.PUNCTUAL_ARRIVALS),
    *(measures.PAID_BUSES, measures.WAIT, measures.LOAD, measures.LEFT_BEHIND, measures.DEPARTURES),
    measures.CHURN,
)
RIVALS = {
    "timetable": "The timetable is the same planner on history alone: it hears only where its buses are.",
    "foresight": "Foresight is the same planner, told each hour's travellers and the traffic ahead.",
}
LONGEST_HOURLY_DAYS = 8
"""A longer run is charted by day; its hours are in the CSV."""


def page(
    results: Results,
    setup: HubSetup,
    scenario: Scenario,
    mean: Snapshot,
    busiest: PlanMessage,
    headlines: Mapping[str, Headline],
    notes: Sequence[str] = (),
) -> str:
    """`mean` has the run's mean demand, and `busiest` is the live plan that expected the most riders."""
    network, params, fixed = setup.network, setup.params, setup.fixed
    title = f"Backtest: {network.stop(mean.hub).name}"
    first, last = (datetime.fromtimestamp(results.times[i], results.timezone) for i in (0, -1))
    dates = " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (first, last)))
    travellers = results.sums(LIVE, "travellers").sum()
    plans = {f"{LIVE} at {busiest.valid_from:%H:%M, %d %b}": busiest.lines}
    plans |= {name: planner.score(mean, lines, params).lines for name, lines in fixed.items()}
    body = [
        element("h1", title),
        note(
            f"{dates}: {results.hours:,.1f} hours{words.gaps(results)} and {travellers:,.0f} travellers,"
            f" simulated bus by bus. {words.drivers(params, results.money)}"
        ),
        *(element("p.remark", text) for text in notes),
        overview.opening(results),
        card("Live against its rivals", _verdicts(results, headlines)),
        overview.sensitivity(results),
        breakdown.by_line(results, network),
        breakdown.by_zone(results, network),
        card("All measures", _measures(results)),
        element("div.grid", *_charts(results)),
        card(
            "The busiest live plan and the fixed plans, over mean demand",
            Html(plan_map(network, mean, plans)),
        ),
        *(_taken(rival, said.taken) for rival, said in headlines.items() if said.taken),
        card("How this was measured", _method(results, setup, scenario)),
    ]
    return document(title, element("main.report", *body))


def _verdicts(results: Results, headlines: Mapping[str, Headline]) -> Html:
    earned = words.number(results.total(LIVE, OBJECTIVE), OBJECTIVE)
    earned += f" {results.money.unit}/hour"
    tiles = [tile("Live objective", earned, "Fares and fuel saved, less operating cost.")]
    tiles += [tile(f"Against {rival}", said.value, said.note) for rival, said in headlines.items()]
    differences = (element("p", text) for said in headlines.values() for text in said.differences)
    hint = "" if results.rivals else note("To compare, give hubline backtest a --rival or a --fixed-plan.")
    return join(element("dl.tiles", *tiles), *differences, hint)


def _taken(rival: str, taken: Mapping[str, str]) -> Html:
    points = (element("p", element("strong", f"{subject}: "), text) for subject, text in taken.items())
    return card(f"What was taken for {rival}, which ran trip by trip", *points)


def _measures(results: Results) -> Html:
    rows = (
        [
            remarked(m.label, words.unit(m.unit, results.money)),
            *(words.number(results.total(plan, m), m) for plan in results.plans),
            *(_difference(results, rival, m) for rival in results.rivals),
        ]
        for m in MEASURES
    )
    figures = table(["Measure", *results.plans, *(f"{LIVE} less {rival}" for rival in results.rivals)], rows)
    if not results.rivals:
        return figures
    if results.days < FEWEST_DAYS:
        caveat = f"With fewer than {FEWEST_DAYS} days, any of these differences may be chance."
    else:
        caveat = f"In brackets, the {CONFIDENCE:.0%} confidence interval over {results.days} days."
    return join(figures, note(caveat))


def _difference(results: Results, rival: str, measure: Measure) -> Html:
    difference = results.difference(rival, measure)
    sure = measure.better * ((difference.low > 0) - (difference.high < 0))
    tag = {1: "span.good", 0: "span", -1: "span.bad"}[sure]
    bounds = "" if isnan(difference.low) else f"({words.interval(difference, measure)})"
    return remarked(element(tag, words.number(difference.value, measure, "+")), bounds)


def _charts(results: Results) -> Iterable[str]:
    daily = results.times[-1] - results.times[0] > LONGEST_HOURLY_DAYS * 86400
    dates = [datetime.fromtimestamp(time, results.timezone).toordinal() for time in results.times]
    _, first, groups = np.unique(dates if daily else results.times, return_index=True, return_inverse=True)
    times = np.array(results.times)[first]
    # A point without a value after each break in the data keeps the line from crossing it.
    breaks = np.flatnonzero(np.diff(times) > (2 * 86400 - 7200 if daily else 3600)) + 1

    def chart(title: str, unit: str, series: Mapping[str, Floats]) -> str:
        gapped = {name: np.insert(values, breaks, nan).tolist() for name, values in series.items()}
        moments = np.insert(times, breaks, (times[breaks - 1] + times[breaks]) / 2).tolist()
        return card(
            title, Html(time_chart(moments, gapped, results.timezone, words.unit(unit, results.money)))
        )

    if results.rivals:
        earned = {plan: np.bincount(groups, results.sums(plan, "objective")) for plan in results.plans}
        leads = {f"over {rival}": np.cumsum(earned[LIVE] - earned[rival]) for rival in results.rivals}
        yield chart("Running lead of the live plans", "$", {"level": np.zeros(len(times)), **leads})
    for measure in CHARTED:
        series = {plan: results.grouped(plan, measure, groups) for plan in results.plans}
        yield chart(f"{measure.label}, by {'day' if daily else 'hour'}", measure.unit, series)
        if measure is RIDERS:
            both = {"real": series[LIVE], "expected": results.grouped(LIVE, EXPECTED_RIDERS, groups)}
            yield chart("Real and expected riders of the live plans", measure.unit, both)


def _method(results: Results, setup: HubSetup, scenario: Scenario) -> Html:
    service, dispatch, simulated = setup.params.service, setup.settings.dispatch, scenario.settings
    plans = {name: lines for name, lines in setup.fixed.items() if name not in setup.feeds}
    fleets = "".join(f", {name} {sum(line.buses for line in lines)}" for name, lines in plans.items())
    on_time, patience = (span.total_seconds() / 60 for span in (dispatch.on_time, dispatch.patience))
    differences = ", ".join(f"{name} {value}" for name, value in simulated.true_choice.items())
    staged = "; ".join(incident.setting for incident in scenario.staged.all)
    points = [
        "Every contender meets the same travellers and traffic, both taken from the files. Buses run late and"
        " break down, and whoever takes one is missing from the taxi trips that the planner hears of.",
        "Each traveller weighs the published wait and ride against a taxi. Seats go to those who came first."
        f" Whoever has none {patience:g} minutes after the published time is let down. Ridership rests on the"
        " choice coefficients, so trust the differences more than the levels.",
        f"Cost is {words.distance(setup.network)} and paid hours, overtime at its rate."
        " Subsidy is cost less fares.",
        f"A departure or pickup is punctual up to {on_time:g} minutes late, and an arrival twice that."
        " Churn is the share of served demand whose zone moves to another line or loses its stop.",
        f"Buses: {LIVE} up to {service.buses}{fleets}, with {service.seats} seats each."
        f" Lock window: {dispatch.lock_window.total_seconds() / 60:g} minutes. Service:"
        f" {', '.join(dispatch.service_hours) or 'all day'}. Feed: {simulated.feed}."
        f" Seed: {simulated.simulation_seed}.",
        *(RIVALS[name] for name in results.rivals if name in RIVALS and name not in setup.fixed),
        *[f"Unknown to the planner, travellers choose with {differences}."] * bool(differences),
        *[f"Staged: {staged}."] * bool(staged),
    ]
    return join(*(element("p", point) for point in points))
