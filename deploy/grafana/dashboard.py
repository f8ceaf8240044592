"""The Grafana dashboard: one row for each of an operator's questions, in the order they are asked."""

from dataclasses import dataclass
from typing import Any

HUB = 'job="$job",hub="$hub"'
SOURCE = {"type": "prometheus", "uid": "${datasource}"}
GOOD, BAD = "blue", "orange"  # Apart to the colour-blind too.
WIDTH = 24


@dataclass(frozen=True)
class Panel:
    title: str
    description: str
    unit: str
    queries: dict[str, str]
    """PromQL by legend."""
    stat: bool = False
    bad_from: float | None = None
    bad_below: float | None = None
    words: tuple[str, str] | None = None
    """For 0 and for 1."""


def gauge(name: str, by: str = "hub", where: str = "") -> str:
    """Whichever daemon plans the hub, its line goes on."""
    return f"max by ({by}) (hubline_{name}{{{HUB}{where}}})"


def rise(name: str, by: str = "hub", over: str = "30m", where: str = "") -> str:
    return f"sum by ({by}) (increase(hubline_{name}{{{HUB}{where}}}[{over}]))"


def stat(title: str, description: str, unit: str, query: str, **style: Any) -> Panel:
    return Panel(title, description, unit, {title: query}, stat=True, **style)


LAST_PLAN = f"max by (hub) (max_over_time(hubline_last_plan_timestamp_seconds{{{HUB}}}[1d]))"
SHADOW = f"hubline_shadow_objective_dollars_per_hour{{{HUB}}}"
EARNED = "shadow_cumulative_objective_dollars"
LIVE, FIXED = ',plan="live"', ',plan!="live"'
LEAD = f"{gauge(EARNED, where=LIVE)} - on (hub) group_right () {gauge(EARNED, 'hub, plan', FIXED)}"
PUNCTUAL = rise("reported_calls_total", "kind", "1h", ',outcome="punctual"')

# fmt: off
ROWS = {
    "Is it planning?": [
        stat("Age of the plan", "In intervals. Past 2, two cycles were missed.", "suffix: intervals",
             f"(time() - {LAST_PLAN}) / {gauge('interval_seconds')}", bad_from=2),
        stat("Daemons planning", "There should be exactly one.", "none",
             f"sum(hubline_hub_owned{{{HUB}}})", bad_below=1, bad_from=2),
        stat("Kafka", "Lost if any daemon cannot reach it.", "none",
             'min(hubline_broker_up{job="$job"})', bad_below=1, words=("Lost", "Reachable")),
        stat("Solver", "Degraded: it failed, and the best plan at hand stands.", "none",
             gauge("plan_degraded"), bad_from=1, words=("Working", "Degraded")),
        Panel("Cycles in 30 minutes", "Proven: each exact route was proved the best one left.", "none",
              {"{{outcome}}": rise("plans_total", "outcome"), "missed": rise("cycles_missed_total")}),
        Panel("Winning method in 30 minutes", "Kept: no change paid for itself.", "none",
              {"{{method}}": rise("plans_total", "method") + " > 0"}),
    ],
    "Is the data fresh?": [
        stat("Trip feed", "While it is silent, plans rest on the learned profile.", "none",
             gauge("feed_silent"), bad_from=1, words=("Flowing", "Silent")),
        stat("Hub trips in the window", "What the forecast has just seen.", "short", gauge("window_trips")),
        stat("Records behind", "In the topics and not yet counted.", "short",
             gauge("consumer_lag_records"), bad_from=10_000),
        stat("Dead letters in an hour", "Their topic has the reasons and the bytes.", "short",
             f"round({rise('dead_letters_total', over='1h')})", bad_from=1),
        Panel("Age of the latest event", "By the event's own time.", "s",
              {"{{kind}}": f"time() - {gauge('last_event_timestamp_seconds', 'kind')}"}),
        Panel("Events a second", "By what became of them.", "short",
              {"{{outcome}}": f"sum by (outcome) (rate(hubline_events_total{{{HUB}}}[$__rate_interval]))"}),
    ],
    "Are the buses keeping our word?": [
        Panel("Punctual in the last hour", "Of the calls that buses reported. Zero without reports.",
              "percentunit",
              {"{{kind}}": f"{PUNCTUAL} / clamp_min({rise('reported_calls_total', 'kind', '1h')}, 1)"}),
        Panel("Riders in the last hour", "Let down: their bus was full, too late or never came.", "short",
              {name.replace("_", " "): rise(f"{name}_riders_total", over="1h")
               for name in ("counted", "expected", "let_down")}),
        Panel("Buses", "On duty: in a block, and paid.", "none",
              {"on duty": gauge("buses_on_duty"), "{{state}}": gauge("buses_by_state", "state")}),
        Panel("Notices in 30 minutes", "Changes to departures that riders could already see.", "none",
              {"{{kind}}": rise("notices_total", "kind"), "breakdowns": rise("breakdowns_total")}),
        Panel("Controls in force", "What the operator has closed, cancelled or taken out.", "none",
              {"{{kind}}": gauge("controls_in_force", "kind")}),
        Panel("The oldest control", "One that has held for long may have been forgotten.", "s",
              {"in force for": gauge("oldest_control_seconds")}),
        Panel("How travellers choose", "The coefficients that plans are made with.", "none",
              {"{{coefficient}}": gauge("choice_estimate", "coefficient")}),
        Panel("How sure that is", "Standard errors. They fall as riders are counted.", "none",
              {"{{coefficient}}": gauge("choice_standard_error", "coefficient")}),
    ],
    "How good is the plan?": [
        Panel("Objective an hour, in $currency", "Revenue plus fuel saved, less operating cost.", "short",
              {"objective": gauge("objective_dollars_per_hour"),
               "{{part}}": gauge("objective_part_dollars_per_hour", "part")}),
        Panel("Share of demand", "Covered: it has a stop. Served: it is expected to ride.", "percentunit",
              {"covered {{direction}}": gauge("coverage_ratio", "direction"),
               "served": gauge("served_ratio")}),
        Panel("Buses and lines", "In the plan, beside the fleet.", "none",
              {"buses": gauge("buses"), "fleet": gauge("fleet_buses"), "lines": gauge("lines")}),
        Panel("Line changes in 30 minutes", "What riders and drivers had to adapt to.", "none",
              {"{{kind}}": rise("line_changes_total", "kind")}),
    ],
    "Is it beating the fixed plan?": [
        Panel("Earned an hour, in $currency", "On the trips that followed; an hour's mean.", "short",
              {"{{plan}}": f"avg by (plan) (avg_over_time({SHADOW}[1h]))"}),
        Panel("Lead so far, in $currency", "Live less fixed, since shadowing began. Above zero, live wins.",
              "short", {"over {{plan}}": LEAD}),
    ],
    "Where does the time go?": [
        Panel("Mean time in each stage", "Over 30 minutes.", "s",
              {"{{stage}}": f"{rise('stage_duration_seconds_sum', 'stage')} / "
                            f"({rise('stage_duration_seconds_count', 'stage')} > 0)"}),
        Panel("Whole cycle", "From its start until Kafka has the plan, over 30 minutes.", "s",
              {name: f"histogram_quantile({share}, {rise('cycle_duration_seconds_bucket', 'le')})"
               for name, share in (("median", 0.5), ("95th percentile", 0.95))}),
        Panel("Cores in use", "By daemon.", "short",
              {"{{instance}}": 'rate(process_cpu_seconds_total{job="$job"}[$__rate_interval])'}),
        Panel("Memory", "By daemon.", "bytes", {"{{instance}}": 'process_resident_memory_bytes{job="$job"}'}),
    ],
}
# fmt: on


def dashboard() -> dict[str, Any]:
    panels: list[dict[str, Any]] = []
    top = 0
    for title, row in ROWS.items():
        place = {"x": 0, "y": top, "w": WIDTH, "h": 1}
        panels.append({"type": "row", "title": title, "collapsed": False, "panels": [], "gridPos": place})
        left, top = 0, top + 1
        for panel in row:
            width, height = (6, 4) if panel.stat else (12, 8)
            panels.append(_panel(panel) | {"gridPos": {"x": left, "y": top, "w": width, "h": height}})
            left = (left + width) % WIDTH
            top += height * (left == 0)
    variables = [
        {"type": "datasource", "name": "datasource", "query": "prometheus"},
        _variable("job", "label_values(hubline_build_info, job)"),
        _variable("hub", 'label_values(hubline_hub_owned{job="$job"}, hub)'),
        _variable("currency", f"label_values(hubline_currency_info{{{HUB}}}, currency)") | {"hide": 2},
    ]
    return {
        "uid": "hubline",
        "title": "Hubline",
        "schemaVersion": 41,
        "graphTooltip": 1,
        "refresh": "30s",
        "time": {"from": "now-3h", "to": "now"},
        "templating": {"list": variables},
        "panels": [{"id": number} | panel for number, panel in enumerate(panels, start=1)],
    }


def _variable(name: str, query: str) -> dict[str, Any]:
    return {"type": "query", "name": name, "datasource": SOURCE, "query": query, "refresh": 2, "sort": 1}


def _panel(panel: Panel) -> dict[str, Any]:
    targets = [
        {"refId": chr(ord("A") + n), "expr": query, "legendFormat": legend, "instant": panel.stat}
        for n, (legend, query) in enumerate(panel.queries.items())
    ]
    return {
        "type": "stat" if panel.stat else "timeseries",
        "title": panel.title,
        "description": panel.description,
        "datasource": SOURCE,
        "targets": targets,
        "fieldConfig": {
            "defaults": {"unit": panel.unit} | (_stat_style(panel) if panel.stat else {}),
            "overrides": [],
        },
    }


def _stat_style(panel: Panel) -> dict[str, Any]:
    steps = [{"color": GOOD if panel.bad_below is None else BAD, "value": None}]
    steps += [
        {"color": c, "value": v} for c, v in ((GOOD, panel.bad_below), (BAD, panel.bad_from)) if v is not None
    ]
    words = {str(value): {"text": word} for value, word in enumerate(panel.words or ())}
    return {
        "thresholds": {"mode": "absolute", "steps": steps},
        "mappings": [{"type": "value", "options": words}] if words else [],
    }
