"""A plan in a few lines for a person to read."""

from collections import Counter

from daemon.demo.traffic import CROWD, JAM
from daemon.hub.view import HubView
from daemon.simulation.tally import Tally
from planner.plan import Line

BUSIEST_LINES, NOTICES = 2, 2


def describe(view: HubView, tally: Tally) -> str:
    """`tally` is what has really happened so far."""
    plan, totals = view.plan, view.plan.totals
    when, seconds = plan.valid_from, sum(plan.stage_seconds.values())
    news = [
        f"Simulated incident: {incident.story}.\n"
        for incident in (CROWD, JAM)
        if (when.hour, when.minute) == (incident.hours[0], 0)
    ]
    changed = Counter(change.kind for change in plan.changes)
    rows = [
        f"{when:%H:%M}  plan {plan.sequence} ({plan.method}, {seconds:.1f} s): {len(plan.lines)} lines, "
        f"{totals.buses} buses, {totals.riders_per_hour:,.0f} riders an hour ({totals.served_share:.0%}), "
        f"${totals.objective_per_hour:,.0f} an hour",
        *(
            _line(line, view)
            for line in sorted(plan.lines, key=lambda line: -line.riders_per_hour)[:BUSIEST_LINES]
        ),
        "lines changed: " + (", ".join(f"{kind} {count}" for kind, count in changed.items()) or "none"),
    ]
    rows += [f"{notice.departure}: {notice.detail}" for notice in plan.notices[:NOTICES]]
    if riders := tally.total("riders"):
        punctual = tally.total("punctual_riders") / riders
        rows.append(
            f"so far: {riders:,.0f} riders carried, {punctual:.0%} of them on time, "
            f"{tally.total('let_down'):,.0f} let down; {view.on_duty} buses on duty"
        )
    if view.comparisons:
        latest = view.comparisons[-1]
        rows += [
            f"in shadow so far: ${latest.live.cumulative_objective:,.0f} live, "
            f"${score.cumulative_objective:,.0f} with the {name} plan"
            for name, score in latest.fixed.items()
        ]
    return "\n".join([*news, "\n       ".join(rows), ""])


def _line(line: Line, view: HubView) -> str:
    farthest = view.network.stop(line.from_hub[-1] if line.from_hub else line.to_hub[0]).name
    return (
        f"{line.id} {farthest}: every {60 / line.frequency_per_hour:.0f} min, {line.buses} buses, "
        f"{len(line.from_hub)} stops out and {len(line.to_hub)} back, {line.load:.0%} full"
    )
