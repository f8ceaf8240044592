"""The results as one self-contained HTML page."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from html import escape
from math import isnan, nan

import numpy as np

import planner
from daemon.evaluation import measures, words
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


def page(results: Results, setup: HubSetup, scenario: Scenario, mean: Snapshot, busiest: PlanMessage) -> str:
    """`mean` has the run's mean demand, and `busiest` is the live plan that expected the most riders."""
    network, params, fixed = setup.network, setup.params, setup.fixed
    title = f"Backtest: {network.stop(mean.hub).name}"
    first, last = (datetime.fromtimestamp(results.times[i], results.timezone) for i in (0, -1))
    dates = " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (first, last)))
    travellers = results.sums(LIVE, "travellers").sum()
    plans = {f"{LIVE} at {busiest.valid_from:%H:%M, %d %b}": busiest.lines}
    plans |= {name: planner.score(mean, lines, params).lines for name, lines in fixed.items()}
    body = [
        f"<h1>{escape(title)}</h1>",
        _note(
            f"{dates}: {results.hours:,.1f} hours{words.gaps(results)} and {travellers:,.0f} travellers,"
            f" simulated bus by bus. {words.drivers(params)}"
        ),
        _card("Live against its rivals", _verdicts(results)),
        _card("All measures", _measures(results)),
        f'<div class="grid">{"".join(_charts(results))}</div>',
        _card("The busiest live plan and the fixed plans, over mean demand", plan_map(network, mean, plans)),
        _card("How this was measured", _method(results, setup, scenario)),
    ]
    return document(title, f'<main class="report">{"".join(body)}</main>')


def _verdicts(results: Results) -> str:
    earned = words.number(results.total(LIVE, OBJECTIVE), OBJECTIVE)
    tiles = [_tile("Live objective", f"{earned} $/hour", "Fares and fuel saved, less operating cost.")]
    let_down, pickups, arrivals, riders, expected = (
        words.number(results.total(LIVE, m), m)
        for m in (
            measures.LET_DOWN,
            measures.PUNCTUAL_PICKUPS,
            measures.PUNCTUAL_ARRIVALS,
            RIDERS,
            EXPECTED_RIDERS,
        )
    )
    tiles += [
        _tile("Riders", f"{riders} an hour", f"The plans expected {expected}."),
        _tile("Let down", f"{let_down}%", "Of those who chose the bus."),
        _tile("Punctual arrivals", f"{arrivals}%", f"And {pickups}% of pickups."),
    ]
    for rival in results.rivals:
        lead = f"{words.number(results.difference(rival, OBJECTIVE).value, OBJECTIVE, '+')} $/hour"
        share = words.percent(results, rival)
        value = f"{lead} ({share})" if share else lead
        tiles.append(_tile(f"Against {rival}", value, words.certainty(results, rival)))
    hint = "" if results.rivals else _note("To compare, give hubline backtest a --rival or a --fixed-plan.")
    return f'<dl class="tiles">{"".join(tiles)}</dl>{hint}'


def _measures(results: Results) -> str:
    names = [*results.plans, *(f"{LIVE} less {rival}" for rival in results.rivals)]
    header = "<th>Measure</th><th>Unit</th>" + "".join(
        f'<th class="num">{escape(name)}</th>' for name in names
    )
    rows = "".join(
        f'<tr><th scope="row">{m.label}</th><td class="note">{m.unit}</td>'
        + "".join(f'<td class="num">{words.number(results.total(plan, m), m)}</td>' for plan in results.plans)
        + "".join(_difference_cell(results, rival, m) for rival in results.rivals)
        + "</tr>"
        for m in MEASURES
    )
    table = f'<div class="scroll"><table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>'
    if not results.rivals:
        return table
    if results.days < FEWEST_DAYS:
        return table + _note(f"With fewer than {FEWEST_DAYS} days, any of these differences may be chance.")
    return table + _note(f"In brackets, the {CONFIDENCE:.0%} confidence interval over {results.days} days.")


def _difference_cell(results: Results, rival: str, measure: Measure) -> str:
    difference = results.difference(rival, measure)
    sure = measure.better * ((difference.low > 0) - (difference.high < 0))
    tone = {1: "good", 0: "", -1: "bad"}[sure]
    bounds = (
        "" if isnan(difference.low) else f' <span class="note">({words.interval(difference, measure)})</span>'
    )
    value = words.number(difference.value, measure, "+")
    return f'<td class="num"><span class="{tone}">{value}</span>{bounds}</td>'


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
        return _card(title, time_chart(moments, gapped, results.timezone, unit))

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


def _method(results: Results, setup: HubSetup, scenario: Scenario) -> str:
    service, dispatch, simulated = setup.params.service, setup.settings.dispatch, scenario.settings
    fleets = "".join(f", {name} {sum(line.buses for line in lines)}" for name, lines in setup.fixed.items())
    on_time, patience = (span.total_seconds() / 60 for span in (dispatch.on_time, dispatch.patience))
    differences = ", ".join(f"{name} {value}" for name, value in simulated.true_choice.items())
    staged = "; ".join(incident.setting for incident in scenario.staged.all)
    points = [
        "Every contender meets the same travellers and traffic, both taken from the files. Buses run late and"
        " break down, and whoever takes one is missing from the taxi trips that the planner hears of.",
        "Each traveller weighs the published wait and ride against a taxi. Seats go to those who came first."
        f" Whoever has none {patience:g} minutes after the published time is let down. Ridership rests on the"
        " choice coefficients, so trust the differences more than the levels.",
        f"A departure or pickup is punctual up to {on_time:g} minutes late, and an arrival twice that."
        " Churn is the share of served demand whose zone moves to another line or loses its stop.",
        f"Buses: {LIVE} up to {service.buses}{fleets}, with {service.seats} seats each."
        f" Lock window: {dispatch.lock_window.total_seconds() / 60:g} minutes. Service:"
        f" {', '.join(dispatch.service_hours) or 'all day'}. Feed: {simulated.feed}."
        f" Seed: {simulated.simulation_seed}.",
        *(RIVALS[name] for name in results.rivals if name not in setup.fixed),
        *[f"Unknown to the planner, travellers choose with {differences}."] * bool(differences),
        *[f"Staged: {staged}."] * bool(staged),
    ]
    return "".join(f"<p>{escape(point)}</p>" for point in points)


def _card(title: str, html: str) -> str:
    return f'<section class="card"><h2>{escape(title)}</h2>{html}</section>'


def _tile(label: str, value: str, note: str) -> str:
    return f'<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd><dd class="note">{escape(note)}</dd></div>'


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'
