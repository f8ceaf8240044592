"""The paper's Algorithm 1: take the route that covers the most demand, zero that demand, and repeat."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.routes.annealing import anneal
from planner.routes.grid import least_proof_steps, make_grid
from planner.routes.heuristic import heuristic_routes
from planner.routes.problem import Problem, Route, Solution, covered, without
from planner.routes.prover import Found, Prover
from planner.stop import STEPS_PER_WORK, Stop

CORES = 2

EASY_STEPS = 4_000_000
"""A route that takes longer than this to prove is worth a thread of its own."""

GUESS_STEPS = 3_000_000
"""The annealing that makes it likely that such a route is the best one before its proof begins."""

BATCH = 6
"""Routes that are annealed together when the proofs are cut short."""


def exact_routes(problem: Problem, count: int, stop: Stop, seed: int) -> Solution:
    """Prove as many routes as `stop` allows, keeping back enough of it to fill in the rest."""
    proofs = _part_for_proofs(problem, stop)
    if proofs.remaining_seconds * STEPS_PER_WORK < least_proof_steps(problem):
        proofs.cancel()
    found = [Found((), np.inf, proven=False)]
    if not proofs.timed_out and proofs.steps_left > least_proof_steps(problem):
        found = _Pipeline(problem, count, proofs, seed).run()
    routes, upper = [each.route for each in found], _upper_bound(problem, found, count)
    if all(each.proven for each in found):
        return Solution(routes, upper, proven=True)
    timed_out = proofs.timed_out
    routes = _fill_in(problem, routes[:-1], routes[-1], count, stop, timed_out, seed)
    return Solution(routes, upper, stopped=True, timed_out=timed_out)


class _Proof(NamedTuple):
    result: Future[list[Found]]
    stop: Stop


class _Pipeline:
    """Proves two routes at once, by guessing that the best route known for the first will stand.

    Proofs are collected in order, and a wrong guess discards all that was built on it. Nothing depends on
    which thread finishes first, so neither the routes nor the work charged do.
    """

    def __init__(self, problem: Problem, count: int, stop: Stop, seed: int) -> None:
        self._problem, self._count, self._stop, self._seed = problem, count, stop, seed
        self._grid = make_grid(problem, stop)
        self._prover = Prover(problem, self._grid, memo_bits=14)
        self._least_gain = _least_gain(problem.weight)
        self._settled: list[Found] = []
        self._ahead: deque[tuple[Found, _Proof | None]] = deque()

    def run(self) -> list[Found]:
        """The routes in order. If the search was cut short, the last is unproven and may be empty."""
        with ThreadPoolExecutor(CORES, "routes") as pool:
            try:
                while not self._settled or self._settled[-1].proven:
                    if self._look_ahead(pool):
                        continue
                    if not self._ahead:
                        break
                    self._settle_next()
            finally:
                self._discard_guesses()
        return self._settled

    def _look_ahead(self, pool: ThreadPoolExecutor) -> bool:
        """Prove the easy routes that come next, and hand the first hard one to a free core."""
        routes = [each.route for each in self._settled] + [each.route for each, _ in self._ahead]
        weight = without(self._problem.weight, routes)
        busy = sum(not found.proven for found, _ in self._ahead)
        if busy >= (1 if self._stop.expired else CORES) or len(routes) == self._count or not weight.any():
            return False
        left = self._count - len(routes)
        for found in self._prover.routes(
            weight, left, self._stop, steps_each=EASY_STEPS, gain=self._least_gain
        ):
            if found.proven or self._stop.expired:
                self._ahead.append((found, None))
                weight = without(weight, [found.route])
            else:
                self._ahead.append(self._start_proof(pool, weight, found))
        return True

    def _start_proof(self, pool: ThreadPoolExecutor, weight: Floats, found: Found) -> tuple[Found, _Proof]:
        guess = (*anneal(self._problem, weight, [found.route], GUESS_STEPS, self._stop, self._seed), ())[0]
        prover = Prover(self._problem, self._grid, memo_bits=20)
        prover.penalties.best[:] = self._prover.penalties.best
        stop = self._stop.on_trial()
        result = pool.submit(prover.routes, weight, 1, stop, known=guess, gain=self._least_gain)
        return found._replace(route=guess), _Proof(result, stop)

    def _settle_next(self) -> None:
        found, proof = self._ahead.popleft()
        if proof:
            guess, [found] = found, proof.result.result()
            self._stop.spend(min(proof.stop.steps_spent, self._stop.steps_left))
            found = found._replace(upper=min(found.upper, guess.upper))
            if found.route != guess.route:
                self._discard_guesses()
        self._settled.append(found)

    def _discard_guesses(self) -> None:
        for _, proof in self._ahead:
            if proof:
                proof.stop.cancel()
        self._ahead.clear()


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


def _part_for_proofs(problem: Problem, stop: Stop) -> Stop:
    wanted_steps = 2000 * len(problem.zones) ** 2

    def share(steps: float) -> float:
        return 1 - min(max(wanted_steps / max(steps, 1), 0.03), 0.5)

    return stop.part(share(stop.remaining_seconds * STEPS_PER_WORK), share(stop.steps_left))


def _fill_in(
    problem: Problem, routes: list[Route], known: Route, count: int, stop: Stop, by_clock: bool, seed: int
) -> list[Route]:
    """Add annealed routes, the first alone and then in batches, with the most effort for the earliest."""
    size = 1
    while len(routes) < count and (weight := without(problem.weight, routes)).any():
        left = count - len(routes)
        batch = heuristic_routes(problem, weight, left if stop.expired else min(size, left), stop)
        if covered(weight, [known]) > covered(weight, batch[:1]):
            batch = [known]
        steps = min(stop.steps_left, stop.remaining_seconds * STEPS_PER_WORK * 0.8 if by_clock else np.inf)
        share = 0.9 if len(batch) == left else 0.15 if size == 1 else 0.35
        routes += anneal(problem, weight, batch, int(steps * share), stop, seed)
        size, known = BATCH, ()
    return routes
