"""The paper's three stages in a row: routes, pairing, fleet."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from msgspec.structs import replace

from planner.fleet.knapsack import allocate_buses
from planner.fleet.pairing import pair_legs
from planner.fleet.sqp import allocate_by_sqp
from planner.model.inputs import FROM_HUB, TO_HUB, Model
from planner.model.rules import mend_loops
from planner.model.table import Loop, build_table, lines_in
from planner.params import Params, Search
from planner.plan import Line
from planner.routes import Method, Routes, find_routes
from planner.snapshot import DIRECTIONS, Snapshot
from planner.stop import StoppingCriterion


def both_directions(
    snapshot: Snapshot, params: Params, method: Method, limit: StoppingCriterion
) -> list[Routes]:
    """Stage 1 for each direction, side by side."""
    if params.search.routes is None and not params.rules.must_serve:
        # Each line takes a bus, so no more routes than that can run.
        params = replace(params, search=replace(params.search, routes=max(1, params.service.buses)))
    parts = [limit.part(1, 0.5) for _ in DIRECTIONS]
    with ThreadPoolExecutor(1) as pool:
        to_hub = pool.submit(find_routes, snapshot, "to_hub", params, method, parts[TO_HUB])
        try:
            return [find_routes(snapshot, "from_hub", params, method, parts[FROM_HUB]), to_hub.result()]
        finally:
            parts[TO_HUB].cancel()


def lines_from_routes(
    model: Model, snapshot: Snapshot, routes: Sequence[Routes], search: Search, limit: StoppingCriterion
) -> list[Line]:
    """Stages 2 and 3."""
    index = snapshot.index
    one_way: list[Loop] = [([index[zone] for zone in route], []) for route in routes[FROM_HUB].routes]
    one_way += [([], [index[zone] for zone in reversed(route)]) for route in routes[TO_HUB].routes]
    table = build_table(pair_legs(model, mend_loops(model, one_way)))
    if search.fleet_method == "sqp":
        allocate_by_sqp(model, table, search.seed, limit)
    else:
        allocate_buses(model, table)
    return lines_in(snapshot, table)
