"""The report's results by line and by zone."""

from collections.abc import Mapping, Sequence

from daemon.evaluation import measures, words
from daemon.evaluation.markup import Html, card, folded, note, remarked, table
from daemon.evaluation.measures import Measure
from daemon.evaluation.results import Results
from daemon.hub.settings import LIVE
from planner.money import Money
from stream.network.model import Network

ROWS_SHOWN = 10
OF_LINES = {
    "Load %": measures.LOAD,
    "Cost per rider": measures.COST_PER_RIDER,
    "Subsidy per rider": measures.SUBSIDY_PER_RIDER,
    "Punctual %": measures.PUNCTUAL_ARRIVALS,
    "Wait min": measures.WAIT,
}
OF_ZONES = {
    "Served %": measures.SERVED,
    "Let down %": measures.LET_DOWN,
    "Punctual %": measures.PUNCTUAL_ARRIVALS,
    "Wait min": measures.WAIT,
    "Ride min": measures.RIDE,
}


def by_line(results: Results, network: Network) -> Html:
    def lines(plan: str) -> list[Html]:
        rows = []
        for line, sums in _largest_first(results.by_line(plan), "riders"):
            zones = results.busiest_zones(plan, line)
            name = remarked(line, ", ".join(network.stop(zone).name for zone in zones))
            counts = (f"{sums[key]:,.0f}" for key in ("riders", "departures", "road_hours"))
            rows.append([name, *counts, *_ratios(sums, OF_LINES, results.money)])
        return _tables(["Line and busiest stops", "Riders", "Trips", "Hours on the road", *OF_LINES], rows)

    return card(
        "By line",
        *lines(LIVE),
        *(folded(f"The lines of {rival}", *lines(rival)) for rival in results.rivals),
        note(
            "A round trip counts for the line that it left as, and a line's stops may change during the run."
            f" Each line bears its own {words.distance(network)}, and a share of all pay by its hours on the"
            " road. A negative subsidy is a surplus."
        ),
    )


def by_zone(results: Results, network: Network) -> Html:
    rivals = {rival: results.by_zone(rival) for rival in results.rivals}
    rows = [
        [
            network.names[network.index[zone]],
            *(f"{sums[key]:,.0f}" for key in ("travellers", "riders")),
            *_ratios(sums, OF_ZONES, results.money),
            *(f"{zones[zone]['riders'] if zone in zones else 0:,.0f}" for zones in rivals.values()),
        ]
        for zone, sums in _largest_first(results.by_zone(LIVE), "travellers")
    ]
    headings = ["Zone", "Travellers", "Riders", *OF_ZONES, *(f"Riders with {rival}" for rival in rivals)]
    return card(
        "By zone",
        *_tables(headings, rows),
        note("The live plans, in both directions. Travellers go by bus or by taxi."),
    )


def _largest_first(parts: Mapping[str, dict[str, float]], name: str) -> list[tuple[str, dict[str, float]]]:
    return sorted(parts.items(), key=lambda part: (-part[1][name], part[0]))


def _ratios(sums: Mapping[str, float], columns: Mapping[str, Measure], money: Money) -> list[str]:
    return [money.say(m.of(sums)) if m.unit == "$" else words.number(m.of(sums), m) for m in columns.values()]


def _tables(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Html]:
    if not rows:
        return [note("No bus ran.")]
    first, rest = rows[:ROWS_SHOWN], rows[ROWS_SHOWN:]
    more = [folded(f"{len(rest)} more", table(headings, rest))] if rest else []
    return [table(headings, first), *more]
