import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from planner.snapshot import shortest_minutes


@pytest.mark.parametrize("zones", [1, 2, 7, 128, 129, 301])
@pytest.mark.parametrize("missing", [0, 0.99])
def test_shortest_minutes_equal_dijkstra(zones, missing):
    rng = np.random.default_rng(zones)
    minutes = np.where(rng.random((zones, zones)) < missing, np.inf, rng.integers(0, 500, (zones, zones)) / 7)
    given = minutes.copy()
    expected = dijkstra(csgraph_from_dense(minutes, null_value=np.inf))
    np.testing.assert_allclose(shortest_minutes(minutes), expected, rtol=1e-12)
    np.testing.assert_array_equal(minutes, given)
