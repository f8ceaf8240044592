"""Every bound, against every route that there is."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from planner.errors import InputError
from planner.jit import kernel
from planner.params import Params, Rules, Search
from planner.routes import find_routes
from planner.routes.exact import greedy, grid
from planner.routes.exact.branch_and_bound import BranchAndBound
from planner.routes.exact.q_routes import HUB, fill, keep_hops, make_q_routes, onward
from planner.routes.joint.column_generation import find_prices
from planner.routes.joint.enumeration import enumerate_routes
from planner.routes.joint.master import Master, violated_cuts
from planner.routes.problem import make_problem
from planner.stop import StoppingCriterion
from tests.planner.routes.cases import best_coverage, cases, checked, every_route, random_city


def routes_of(case):
    """The problem, and all of its routes by brute force."""
    problem = make_problem(*case)
    assume(len(problem.zones))
    position = {zone: k for k, zone in enumerate(problem.zones)}
    routes = [route for route in every_route(*case) if set(route) <= position.keys()]
    return problem, [[position[zone] for zone in route] for route in routes]


def grid_of(problem, buckets_per_hop):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "BUCKETS_PER_HOP", buckets_per_hop)
        return grid.make_grid(problem, StoppingCriterion())


@kernel
def table_along(cells, q_routes, weight, prize, route, delays, bounds):
    keep_hops(cells, q_routes, weight)
    fill(cells, q_routes, weight, prize)
    for k in range(len(route)):
        bounds[k] = onward(cells, q_routes, route[k - 1] if k else HUB, route[k], delays[k])


@given(cases(7), st.sampled_from([0.5, 3, 40]))
def test_no_route_collects_more_onward_than_the_table_says(case, buckets_per_hop):
    problem, routes = routes_of(case)
    cells = grid_of(problem, buckets_per_hop)
    q_routes, prize = make_q_routes(cells), problem.weight * ~cells.crowded
    for route in map(np.array, routes):
        rides = np.cumsum([problem.direct_minutes[route[0]], *problem.hop_minutes[route[:-1], route[1:]]])
        bounds = np.empty(len(route))
        table_along(
            cells, q_routes, problem.weight, prize, route, rides - problem.direct_minutes[route], bounds
        )
        assert np.all(bounds >= np.cumsum(prize[route][::-1])[::-1] * (1 - 1e-12))


@given(cases(), st.sampled_from([0.5, 3, 40]), st.integers(0, 99))
def test_any_multipliers_give_a_valid_bound_and_the_same_best_route(case, buckets_per_hop, seed):
    problem, routes = routes_of(case)
    best = max(problem.weight[route].sum() for route in routes)
    for steps in 0, 30_000, 10**9:
        solver = BranchAndBound(problem, grid_of(problem, buckets_per_hop), hash_bits=3)
        solver.multipliers.best[:] = np.random.default_rng(seed).uniform(0, 0.3, len(problem.zones) + 1)
        [found] = solver.routes(problem.weight, 1, StoppingCriterion(), steps_each=steps)
        assert found.upper >= best * (1 - 1e-12)
    assert found.proven
    assert problem.weight[list(found.route)].sum() == pytest.approx(best, rel=1e-11)


@settings(max_examples=150)
@given(cases(7, must_serve=True), st.sampled_from([0, 1e-5, 1e-4, 0.003, 0.05]))
def test_every_method_keeps_the_rules_and_bounds_what_any_routes_cover(case, work):
    best = best_coverage(*case)
    for method in "heuristic", "exact", "joint", "baseline":
        if best is None:
            with pytest.raises(InputError, match="must_serve"):
                find_routes(*case, method, StoppingCriterion(work=work))
            continue
        found = find_routes(*case, method, StoppingCriterion(work=work))
        checked(*case, found)
        assert found.coverage - 1e-9 <= best <= found.bound + 1e-9
        if case[2].search.routes is None or (method == "joint" and found.proven):
            assert found.coverage == pytest.approx(best, abs=1e-6)


def test_a_search_cut_short_anywhere_bounds_the_proven_route(monkeypatch):
    monkeypatch.setattr(greedy, "EASY_STEPS", 50_000)
    monkeypatch.setattr(greedy, "GUESS_STEPS", 50_000)
    params = Params(rules=Rules(detour=2.5))
    case = random_city(3, 60), "from_hub", replace(params, search=replace(params.search, routes=1))
    best = find_routes(*case, "exact").coverage
    cut = [find_routes(*case, "exact", StoppingCriterion(work=work)) for work in np.geomspace(3e-4, 0.02, 10)]
    assert all(found.coverage - 1e-12 <= best <= found.bound + 1e-12 for found in cut)
    assert any(not found.proven and found.bound < 1.3 * best for found in cut)


@given(cases(), st.floats(0, 1))
def test_the_enumeration_includes_every_route_above_the_bar(case, height):
    problem, routes = routes_of(case)
    price = problem.weight * (np.arange(len(problem.zones)) % 3 > 0)
    bar = height * max(price[route].sum() for route in routes) - 1e-9
    stops, ends = enumerate_routes(problem, grid_of(problem, 40), price, bar, 1000, StoppingCriterion())
    listed = [stops[start:end].tolist() for start, end in itertools.pairwise(ends)]
    assert all(route in routes for route in listed)
    assert all(
        any(set(route) <= set(other) for other in listed) for route in routes if price[route].sum() > bar
    )


def test_the_enumeration_finds_the_best_route_through_zones_at_one_spot():
    case = random_city(0, 5, "twins"), "from_hub", Params(search=Search(routes=1))
    problem, bar = make_problem(*case), best_coverage(*case) - 1e-9
    listed = enumerate_routes(problem, grid_of(problem, 40), problem.weight, bar, 1000, StoppingCriterion())
    assert problem.weight[listed.stops].sum() > bar


@given(cases(), st.integers(1, 3))
def test_prices_give_the_bound_of_the_program_over_all_routes_and_cuts_keep_it_valid(case, count):
    problem, routes = routes_of(case)
    best = best_coverage(*case[:2], replace(case[2], search=replace(case[2].search, routes=count)))
    prices = find_prices(
        problem, grid_of(problem, 40), Master(problem.weight, count), count, StoppingCriterion()
    )
    master = Master(problem.weight, count)
    master.add_routes(map(tuple, routes))
    assert prices.converged
    assert prices.upper == pytest.approx(master.solve(StoppingCriterion()).value, abs=1e-6)
    master.add_cuts(np.array([*itertools.combinations(range(len(problem.zones)), 3)], int).reshape(-1, 3))
    assert best - 1e-8 <= master.solve(StoppingCriterion()).value <= prices.upper + 1e-8


def test_a_cut_rules_out_three_half_routes():
    master = Master(np.ones(6), count=3)
    master.add_routes([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)])
    halves = master.solve(StoppingCriterion())
    cuts = violated_cuts(master, halves, 10, StoppingCriterion())
    master.add_cuts(cuts)
    assert sorted(cuts.tolist()) == [[0, 1, 2], [3, 4, 5]]
    assert (halves.value, master.solve(StoppingCriterion()).value) == pytest.approx((6, 5))
