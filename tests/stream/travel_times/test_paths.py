import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream.travel_times.paths import HEADINGS, Paths
from tests.stream.travel_times.grid import grid_city


def shares_by_zone(city, origin, destination):
    pair = city.index[origin] * len(city.zones) + city.index[destination]
    shares = Paths(city).shares(np.array([pair])).toarray().reshape(-1, HEADINGS)
    return {(city.zones[z], h): shares[z, h] for z, h in zip(*shares.nonzero(), strict=True)}


def test_a_straight_drive_crosses_the_zones_between_its_ends():
    east, north = 0, HEADINGS // 4
    assert shares_by_zone(grid_city(7, 7), "1,3", "5,3") == pytest.approx(
        {
            ("1,3", east): 1 / 8,
            ("2,3", east): 1 / 4,
            ("3,3", east): 1 / 4,
            ("4,3", east): 1 / 4,
            ("5,3", east): 1 / 8,
        }
    )
    assert shares_by_zone(grid_city(7, 7), "3,3", "3,4") == pytest.approx(
        {("3,3", north): 0.5, ("3,4", north): 0.5}
    )


@given(st.integers(1, 5), st.integers(1, 4), st.integers(0, 10**6))
def test_the_sum_over_trees_equals_walking_each_path(width, height, seed):
    random = np.random.default_rng(seed)
    city = grid_city(width, height)
    minutes = random.choice([0, 1, 2, 2, 3, 5, 8, 13, np.inf], city.minutes.shape)
    paths = Paths(dataclasses.replace(city, minutes=minutes))
    by_cell = random.normal(size=(paths.cells, 2)).astype(np.float32)

    shares = paths.shares(np.arange(minutes.size))

    driven = ~np.eye(len(minutes), dtype=bool)
    assert shares.sum(axis=1) == pytest.approx(driven.ravel().astype(float), abs=1e-5)
    origins, destinations = random.integers(len(minutes), size=(2, 6))
    walked = (shares @ by_cell).reshape(*minutes.shape, 2)[np.ix_(origins, destinations)]
    assert paths.mean_along(by_cell, origins, destinations) == pytest.approx(walked.reshape(-1, 2), abs=1e-5)
