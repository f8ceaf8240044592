"""The live page's map and charts, for a report that is one self-contained HTML file."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from daemon.web import content
from daemon.web.assets import STATIC
from planner.plan import Line
from planner.snapshot import Snapshot
from stream.network.model import Network

STYLES = (
    "vendor/leaflet-1.9.4/leaflet.css",
    "vendor/uplot-1.6.32/uPlot.min.css",
    *("base.css", "lines.css", "map.css", "report.css"),
)
SCRIPTS = (
    "vendor/leaflet-1.9.4/leaflet.js",
    "vendor/uplot-1.6.32/uPlot.iife.min.js",
    *("common.js", "lines.js", "details.js", "map.js", "chart.js", "report.js"),
)
LICENCES = ("vendor/leaflet-1.9.4/LICENSE", "vendor/uplot-1.6.32/LICENSE")


def plan_map(network: Network, snapshot: Snapshot, plans: Mapping[str, Sequence[Line]]) -> str:
    """A map of named plans over the snapshot's demand, with a switch between them."""
    return _widget(
        "map",
        hub=snapshot.hub,
        zones=content.zones(network),
        demand=content.demand(snapshot),
        plans=[(name, list(lines)) for name, lines in plans.items()],
    )


def time_chart(
    times: Sequence[float], series: Mapping[str, Sequence[float | None]], timezone: ZoneInfo, unit: str
) -> str:
    """Named series over seconds since the epoch. The first is drawn solid; None and NaN leave a gap."""
    return _widget(
        "chart",
        times=[float(time) for time in times],
        series=[(name, [v if v is None else float(v) for v in values]) for name, values in series.items()],
        timezone=timezone.key,
        unit=unit,
    )


def document(title: str, body_html: str, style: str = "") -> str:
    """A whole page that requests nothing, and runs no script or style but its own."""
    css = _joined(STYLES) + style
    script = f"/*\n{_joined(LICENCES)}*/\n" + _joined(SCRIPTS).replace("//# sourceMappingURL=", "// ")
    policy = f"default-src 'none'; script-src '{_hash(script)}'; style-src '{_hash(css)}'; base-uri 'none'"
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{css}</style>\n</head>\n"
        f"<body>\n{body_html}\n<script>{script}</script>\n</body>\n</html>\n"
    )


def _widget(kind: str, **data: Any) -> str:
    inert = msgspec.json.encode(data, enc_hook=float).decode().replace("<", "\\u003c")
    return f'<div data-widget="{kind}"><script type="application/json">{inert}</script></div>'


def _joined(names: Sequence[str]) -> str:
    return "".join((STATIC / name).read_text(encoding="utf-8") + "\n" for name in names)


def _hash(source: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
