"""The search tree of the branch and bound: depth first, and among children the best bound first."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import inlined, subroutine
from planner.routes.exact.dominance import dominated, key_of, remember
from planner.routes.exact.q_routes import onward
from planner.routes.exact.workspace import Tree, Workspace
from planner.routes.problem import END, Problem, with_weight, within_reach
from planner.stop import StepBudget, exhausted

VISIT_STEPS, LEVEL_STEPS, BRANCH_STEPS, CHILD_STEPS = 80, 2, 60, 7


@subroutine
def search(work: Workspace, route: Ints, best: float, steps: int, budget: StepBudget) -> tuple[float, bool]:
    """Write to `route` any that beats `best`. Returns the best weight, and whether no route can beat it."""
    problem, tree, dominance, weight = work.problem, work.tree, work.dominance, work.weight
    level, pause, arrived = 0, budget.steps[0] - steps, True
    while budget.steps[0] > pause and not exhausted(budget):
        bar = best * (1 + 1e-13) + work.least_gain
        if arrived:
            budget.steps[0] -= list_children(work, level, bar)
        budget.steps[0] -= VISIT_STEPS + tree.child_count[level] + LEVEL_STEPS * level
        if not advance(problem, tree, weight, level, bar):
            if level == 0:
                return best, True
            remember(dominance, tree.key[level], tree.ride_minutes[level], tree.collected[level])
            level, arrived = level - 1, False
            continue
        ride_minutes, collected = tree.ride_minutes[level + 1], tree.collected[level + 1]
        key = tree.key[level + 1] = key_of(problem, dominance, tree.zone[1 : level + 2], ride_minutes)
        arrived = not dominated(dominance, key, ride_minutes, collected)
        level += arrived
        if arrived and collected > bar:
            best, route[level] = collected, END
            for k in range(level):
                route[k] = tree.zone[k + 1]
    return best, False


@inlined
def list_children(work: Workspace, level: int, bar: float) -> int:
    """List what is within reach, and the next stops whose bound is above `bar`. Returns the steps taken.

    The rest of a route lies within reach. So it weighs no more than the best q-route's prizes plus the
    multipliers within reach and those of the stops left. Nor does it weigh more than the heaviest zones
    within reach, one for each stop left, where a lighter next stop replaces the last of those.
    """
    problem, tree, weight, multiplier = work.problem, work.tree, work.weight, work.multipliers.best
    here, reach = tree.zone[level], tree.reach[level]
    if level:
        before = tree.reach[level - 1][: tree.reach_count[level - 1] * (level < problem.max_stops)]
        tree.reach_count[level] = within_reach(problem, before, here, tree.ride_minutes[level], reach)
    else:
        tree.reach_count[level] = with_weight(weight, reach)
    reach = reach[: tree.reach_count[level]]
    stops_left, bounds, count = problem.max_stops - level, tree.child_bound[level], 0
    cutoff = _kth_heaviest(weight, reach, stops_left, bounds) if stops_left < len(reach) else 0.0
    heaviest = tree.collected[level] + cutoff * stops_left
    paid = tree.collected[level] + multiplier[len(weight)] * stops_left
    for zone in reach:
        heaviest += max(0.0, weight[np.uint64(zone)] - cutoff)
        paid += multiplier[np.uint64(zone)]
    for zone in reach:
        delay_minutes = arrival(problem, tree, level, zone) - problem.direct_minutes[zone]
        by_q_route = paid + onward(work.grid, work.q_routes, here, zone, delay_minutes)
        by_weight = heaviest - max(0.0, cutoff - weight[zone])
        tree.child[level, count], bounds[count] = zone, min(by_q_route, by_weight)
        count += bounds[count] > bar
    tree.child_count[level] = count
    return BRANCH_STEPS + CHILD_STEPS * len(reach)


@subroutine
def _kth_heaviest(weight: Floats, zones: Ints, k: int, top: Floats) -> float:
    """`top` is scratch space, for the heaviest so far in falling order."""
    for at in range(k):
        top[at] = 0.0
    for zone in zones:
        at = k
        while at and top[at - 1] < weight[zone]:
            top[at], at = top[at - 1], at - 1
        top[at] = weight[zone]
    return float(top[k - 1])


@subroutine
def advance(problem: Problem, tree: Tree, weight: Floats, level: int, bar: float) -> bool:
    """Move the child with the highest bound to the next level of the path, if that bound is above `bar`."""
    child, bound, last, best = tree.child[level], tree.child_bound[level], tree.child_count[level] - 1, END
    for k in range(last + 1):
        if bound[k] > bar:
            best, bar = k, bound[k]
    if best == END:
        return False
    zone = tree.zone[level + 1] = child[best]
    child[best], bound[best], tree.child_count[level] = child[last], bound[last], last
    tree.ride_minutes[level + 1] = arrival(problem, tree, level, zone)
    tree.collected[level + 1] = tree.collected[level] + weight[zone]
    return True


@subroutine
def arrival(problem: Problem, tree: Tree, level: int, zone: int) -> float:
    """The ride to `zone` as the next stop after this level."""
    hop = problem.hop_minutes[tree.zone[level], zone] if level else problem.direct_minutes[zone]
    return float(tree.ride_minutes[level] + hop)
