"""The paper's Algorithm 1, greedy maximum coverage: take the heaviest route, zero its zones, and repeat."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner.arrays import Floats
from planner.routes.annealing import anneal
from planner.routes.exact.branch_and_bound import LEAST_SEARCH_STEPS, MOST_TURNS, BranchAndBound, Found
from planner.routes.exact.grid import least_proof_steps, make_grid
from planner.routes.heuristic import heuristic_routes
from planner.routes.problem import Problem, Route, Solution, covered, without
from planner.stop import STEPS_PER_WORK, StoppingCriterion

EASY_STEPS = 4_000_000
"""A route that takes longer than this to prove is worth a second thread."""

GUESS_STEPS = 3_000_000
"""Annealing first gives such a proof a good route to beat."""

FILL_PAIR_STEPS = 2000  # kept back from the proofs, for each pair of zones

BATCH = 6
"""Routes that are annealed together when the proofs are cut short."""


def exact_routes(problem: Problem, count: int, limit: StoppingCriterion, seed: int) -> Solution:
    """Prove as many routes as `limit` allows, keeping back enough of it to fill in the rest."""
    proofs = _part_for_proofs(problem, limit)
    if proofs.remaining_seconds * STEPS_PER_WORK < least_proof_steps(problem):
        proofs.cancel()
    found = [Found((), np.inf, proven=False)]
    if not proofs.timed_out and proofs.steps_left > least_proof_steps(problem):
        found = _prove_in_order(problem, count, proofs, seed)
    routes, upper = [each.route for each in found], _upper_bound(problem, found, count)
    if all(each.proven for each in found):
        return Solution(routes, upper, proven=True)
    timed_out = proofs.timed_out
    routes = _fill_in(problem, routes[:-1], routes[-1], count, limit, timed_out, seed)
    return Solution(routes, upper, stopped=True, timed_out=timed_out)


def _prove_in_order(problem: Problem, count: int, limit: StoppingCriterion, seed: int) -> list[Found]:
    """The routes in order. If the search was cut short, the last is unproven and may be empty."""
    grid, gain, weight = make_grid(problem, limit), _least_gain(problem.weight), problem.weight
    solver, found = BranchAndBound(problem, grid, hash_bits=14), list[Found]()
    while len(found) < count and weight.any():
        found += solver.routes(weight, count - len(found), limit, steps_each=EASY_STEPS, gain=gain)
        if not found[-1].proven and not limit.expired:
            weight = without(problem.weight, (each.route for each in found[:-1]))
            guess = (*anneal(problem, weight, [found[-1].route], GUESS_STEPS, limit, seed), ())[0]
            searcher = BranchAndBound(problem, grid, hash_bits=18)
            start = found[-1]._replace(route=guess)
            found[-1] = _prove_on_two_cores(solver, searcher, weight, start, gain, limit)
        if not found[-1].proven:
            break
        weight = without(problem.weight, (each.route for each in found))
    return found


def _prove_on_two_cores(
    tightener: BranchAndBound,
    searcher: BranchAndBound,
    weight: Floats,
    found: Found,
    gain: float,
    limit: StoppingCriterion,
) -> Found:
    """One thread tightens the multipliers while the other searches with those of the round before.

    Rounds are counted in steps, and the threads meet only between them. So neither the route nor the work
    charged depends on which is the faster.
    """
    searcher.begin(weight)
    turns, steps_a_turn = 6.0, EASY_STEPS // 6
    with ThreadPoolExecutor(1, "multipliers") as pool:
        while not found.proven and not limit.expired:
            searcher.multipliers.best[:] = tightener.multipliers.best
            aside = limit.on_trial()
            tightening = pool.submit(tightener.attempt, weight, found, int(turns), 0, gain, aside)
            found = searcher.attempt(weight, found, 0, int(turns) * steps_a_turn, gain, limit)
            if found.proven:
                aside.cancel()
            else:
                found = found._replace(upper=min(found.upper, tightening.result().upper))
                limit.spend(min(aside.steps_spent, limit.steps_left))
                steps_a_turn = max(aside.steps_spent // int(turns + 1), LEAST_SEARCH_STEPS)
                turns = min(1.3 * turns, MOST_TURNS)
    tightener.multipliers.best[:] = 0
    return found


def _least_gain(weight: Floats) -> float:
    """How much a better route must gain. Where demand is a count of trips, that is nearly one trip."""
    gaps = np.diff(np.sort(weight), prepend=0)
    unit = gaps.min(where=gaps > 1e-9, initial=1.0)
    counts = weight / unit
    return float(0.99 * unit) if np.abs(counts - counts.round()).sum() < 1e-3 and counts.min() > 0.5 else 0.0


def _upper_bound(problem: Problem, found: list[Found], count: int) -> float:
    """No `count` routes add more to the first few than `count` times the best route that those leave."""
    before = np.cumsum([0, *(covered(problem.weight, [each.route]) for each in found[:-1])])
    return float(np.min(before + count * np.array([each.upper for each in found])))


def _part_for_proofs(problem: Problem, limit: StoppingCriterion) -> StoppingCriterion:
    wanted_steps = FILL_PAIR_STEPS * len(problem.zones) ** 2

    def share(steps: float) -> float:
        return 1 - min(max(wanted_steps / max(steps, 1), 0.03), 0.5)

    return limit.part(share(limit.remaining_seconds * STEPS_PER_WORK), share(limit.steps_left))


def _fill_in(
    problem: Problem,
    routes: list[Route],
    known: Route,
    count: int,
    limit: StoppingCriterion,
    by_clock: bool,
    seed: int,
) -> list[Route]:
    """Add annealed routes, the first alone and then in batches, with the most effort for the earliest."""
    size = 1
    while len(routes) < count and (weight := without(problem.weight, routes)).any():
        left = count - len(routes)
        batch = heuristic_routes(problem, weight, left if limit.expired else min(size, left), limit)
        if covered(weight, [known]) > covered(weight, batch[:1]):
            batch = [known]
        steps = min(limit.steps_left, limit.remaining_seconds * STEPS_PER_WORK * 0.8 if by_clock else np.inf)
        share = 0.9 if len(batch) == left else 0.15 if size == 1 else 0.35
        routes += anneal(problem, weight, batch, int(steps * share), limit, seed)
        size, known = BATCH, ()
    return routes
