"""The results as one self-contained HTML page."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from html import escape
from math import isnan, nan

import numpy as np

import planner
from daemon.dispatch import DispatchSettings
from daemon.evaluation import words
from daemon.evaluation.results import CONFIDENCE, FEWEST_DAYS, Results
from daemon.evaluation.tally import (
    CHURN,
    DEPARTURES,
    LEFT_BEHIND,
    LOAD,
    MEASURES,
    OBJECTIVE,
    RIDERS,
    WAIT,
    Measure,
)
from daemon.hub.settings import LIVE
from daemon.messages.plan import PlanMessage
from daemon.web.embed import document, plan_map, time_chart
from planner.arrays import Floats
from planner.params import Params
from planner.plan import Line
from planner.snapshot import Snapshot
from stream.network.model import Network

LONGEST_HOURLY_DAYS = 8
"""A longer run is charted by day; its hours are in the CSV."""


def page(
    results: Results,
    network: Network,
    mean: Snapshot,
    busiest: PlanMessage,
    fixed: Mapping[str, Sequence[Line]],
    params: Params,
    settings: DispatchSettings,
) -> str:
    """`mean` has the run's mean demand, and `busiest` is the live plan that expected the most riders."""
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
            " simulated bus by bus."
        ),
        _card("Live against fixed", _verdicts(results)),
        _card("All measures", _measures(results)),
        f'<div class="grid">{"".join(_charts(results))}</div>',
        _card("The busiest live plan and the fixed plans, over mean demand", plan_map(network, mean, plans)),
        _card("How this was measured", _method(params, settings, fixed)),
    ]
    return document(title, f'<main class="report">{"".join(body)}</main>')


def _verdicts(results: Results) -> str:
    earned = words.number(results.total(LIVE, OBJECTIVE), OBJECTIVE)
    tiles = [_tile("Live objective", f"{earned} $/hour", "Fares and fuel saved, less operating cost.")]
    for fixed in results.fixed:
        lead = f"{words.number(results.difference(fixed, OBJECTIVE).value, OBJECTIVE, '+')} $/hour"
        share = words.percent(results, fixed)
        value = f"{lead} ({share})" if share else lead
        tiles.append(_tile(f"Against {fixed}", value, words.certainty(results, fixed)))
    hint = (
        ""
        if results.fixed
        else _note("To compare, make a plan with hubline fixed-plan and pass it as --fixed-plan.")
    )
    return f'<dl class="tiles">{"".join(tiles)}</dl>{hint}'


def _measures(results: Results) -> str:
    names = [*results.plans, *(f"{LIVE} less {fixed}" for fixed in results.fixed)]
    header = "<th>Measure</th><th>Unit</th>" + "".join(
        f'<th class="num">{escape(name)}</th>' for name in names
    )
    rows = "".join(
        f'<tr><th scope="row">{m.label}</th><td class="note">{m.unit}</td>'
        + "".join(f'<td class="num">{words.number(results.total(plan, m), m)}</td>' for plan in results.plans)
        + "".join(_difference_cell(results, fixed, m) for fixed in results.fixed)
        + "</tr>"
        for m in MEASURES
    )
    table = f'<div class="scroll"><table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>'
    if not results.fixed:
        return table
    if results.days < FEWEST_DAYS:
        return table + _note(f"With fewer than {FEWEST_DAYS} days, any of these differences may be chance.")
    return table + _note(f"In brackets, the {CONFIDENCE:.0%} confidence interval over {results.days} days.")


def _difference_cell(results: Results, fixed: str, measure: Measure) -> str:
    difference = results.difference(fixed, measure)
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

    if results.fixed:
        earned = {plan: np.bincount(groups, results.sums(plan, "objective")) for plan in results.plans}
        leads = {f"over {fixed}": np.cumsum(earned[LIVE] - earned[fixed]) for fixed in results.fixed}
        yield chart("Running lead of the live plans", "$", {"level": np.zeros(len(times)), **leads})
    for measure in (OBJECTIVE, RIDERS, WAIT, LOAD, LEFT_BEHIND, DEPARTURES, CHURN):
        series = {plan: results.grouped(plan, measure, groups) for plan in results.plans}
        yield chart(f"{measure.label}, by {'day' if daily else 'hour'}", measure.unit, series)


def _method(params: Params, settings: DispatchSettings, fixed: Mapping[str, Sequence[Line]]) -> str:
    fleets = "".join(f", {name} {sum(line.buses for line in lines)}" for name, lines in fixed.items())
    points = (
        "Every plan goes through the same dispatcher and meets the same trips. A bus finishes the round trip"
        " that it began, so a change of line takes effect only as buses come back.",
        "Each traveller weighs the real wait for the next bus and its ride against a taxi. Seats go to those"
        " who come first, and the rest take a taxi. Ridership rests on the choice coefficients, so trust the"
        " differences more than the levels.",
        "Churn is the share of served demand whose zone moves to another line or loses its stop.",
        f"Buses: {LIVE} up to {params.service.buses}{fleets}, with {params.service.seats} seats each."
        f" Lock window: {settings.lock_window.total_seconds() / 60:g} minutes. Service:"
        f" {', '.join(settings.service_hours) or 'all day'}.",
    )
    return "".join(f"<p>{escape(point)}</p>" for point in points)


def _card(title: str, html: str) -> str:
    return f'<section class="card"><h2>{escape(title)}</h2>{html}</section>'


def _tile(label: str, value: str, note: str) -> str:
    return f'<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd><dd class="note">{escape(note)}</dd></div>'


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'
