"""The detour rule: how long the ride between the hub and a stop may take."""

import numpy as np

from planner.arrays import Floats
from planner.params import Params, Rules
from planner.snapshot import Direction, Snapshot

SLACK_MINUTES = 1e-6


def outward_minutes(snapshot: Snapshot, direction: Direction) -> Floats:
    """Driving times as seen from the hub: `to_hub` is `from_hub` on the transposed matrix."""
    return snapshot.minutes if direction == "from_hub" else snapshot.minutes.T


def latest_minutes(snapshot: Snapshot, direction: Direction, rules: Rules) -> Floats:
    """The longest ride allowed for each zone, slack included, and `-inf` where there may be no stop.

    The allowance widens the ratio for short rides, and the cap overrides both. The hub, zones that no
    road reaches and `never_serve` get no stop.
    """
    hub = snapshot.index[snapshot.hub]
    direct = outward_minutes(snapshot, direction)[hub]
    latest = np.maximum(rules.detour * direct, direct + rules.detour_allowance_minutes)
    if rules.max_detour_minutes is not None:
        latest = np.minimum(latest, direct + rules.max_detour_minutes)
    latest = np.where(np.isfinite(direct), latest + SLACK_MINUTES, -np.inf)
    latest[[hub, *(snapshot.index[zone] for zone in rules.never_serve if zone in snapshot.index)]] = -np.inf
    return latest


def counted_stop_minutes(params: Params) -> float:
    """What each stop between a rider's own and the hub adds to the ride that `latest_minutes` limits."""
    return params.service.stop_minutes if params.rules.detour_counts_stops else 0.0
