import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from planner.params import Params, Search
from planner.routes import find_routes
from planner.routes.baseline.candidates import cross_over, shortest_paths, zone_weights
from planner.routes.baseline.pruning import dissimilar, long_and_direct, without_subsets
from planner.routes.baseline.streets import adjacency, positions
from planner.stop import StoppingCriterion
from stream.files.snapshot import read_snapshot
from tests.planner.routes.cases import checked

#  0 1 2 3
#  4 5 6 7     a mile apart
#  8 9 . .
POINTS = np.array([divmod(zone, 4) for zone in range(10)], float)
MILES = cdist(POINTS, POINTS)
BLOCKS = cdist(POINTS, POINTS, "cityblock")


def test_the_map_is_recovered_from_the_matrices():
    points = positions(MILES, np.arange(10))
    assert cdist(points, points) == pytest.approx(MILES, abs=1e-9)
    assert set(adjacency(BLOCKS, 0, np.arange(10))[5]) == {1, 4, 6, 9}


def test_the_shortest_paths_come_in_order():
    [paths] = shortest_paths(adjacency(BLOCKS, 0, np.arange(10)), 0, [5], 3, StoppingCriterion()).values()
    assert set(paths[:2]) == {(0, 1, 5), (0, 4, 5)}
    assert len(paths[2]) == 5


def test_demand_is_shared_by_a_logit_on_minutes():
    weight = zone_weights({5: [(0, 1, 5), (0, 4, 8, 9, 5)], 1: [(0, 1)]}, BLOCKS, np.arange(10.0))
    longer = 5 / (1 + math.exp(2))
    assert weight == pytest.approx([0, 1 + 5 - longer, 0, 0, longer, 5, 0, 0, longer, longer])


def test_paths_cross_at_a_shared_link_but_not_at_a_shared_zone():
    parents = [(0, 1, 5, 6, 2), (0, 4, 5, 6, 7)]
    assert set(cross_over(parents, StoppingCriterion())) == {*parents, (0, 1, 5, 6, 7), (0, 4, 5, 6, 2)}
    assert len(cross_over([(0, 1, 5, 9), (0, 4, 5, 6)], StoppingCriterion())) == 2


def test_short_and_roundabout_paths_are_pruned():
    assert long_and_direct([(0, 1), (0, 1, 5, 4), (0, 1, 5)], POINTS, 1.5, 2) == [(0, 1, 5)]


def test_a_path_within_a_longer_one_is_pruned():
    assert without_subsets([(0, 1, 2), (0, 4), (0, 1, 5, 2, 3)], POINTS) == [(0, 1, 5, 2, 3), (0, 4)]


def test_a_path_close_to_a_heavier_one_is_pruned():
    paths = [(0, 1, 2, 3), (0, 1, 2, 6)]
    apart = 2 * math.sqrt(0.5) / 6  # only the last links differ
    assert list(dissimilar(paths, POINTS, apart + 0.001)) == paths[:1]
    assert list(dissimilar(paths, POINTS, apart - 0.001)) == paths


def test_at_jfk_it_covers_half_to_seven_tenths_of_exact_as_in_the_paper(shared):
    snapshot = read_snapshot(shared / "data/snapshots/jfk-weekday-daily.json")
    case = snapshot, "from_hub", Params(search=Search(routes=18))
    found = find_routes(*case, "baseline")
    checked(*case, found)
    assert 0.5 < found.coverage / find_routes(*case, "exact").coverage < 0.7
