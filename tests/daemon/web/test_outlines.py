from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely.geometry import Point, box, mapping, shape

from daemon.web.outlines import outlines
from stream.network.folder import read_network
from stream.network.model import Network
from tests.town import town


def centred(lat, lon):
    ids = tuple(map(str, range(len(lat))))
    return Network(ids, ids, np.array(lat, float), np.array(lon, float), None, None)


def assert_a_cell_each(network):
    cells = [shape(outline) for outline in outlines(network)]
    assert all(cell.contains(Point(x, y)) for cell, x, y in zip(cells, network.lon, network.lat, strict=True))
    assert shapely.union_all(shapely.make_valid(cells)).area == pytest.approx(
        sum(shapely.area(cells)), rel=0.01
    )


@pytest.mark.parametrize(
    "network",
    [
        town(),
        centred([40], [-73]),
        centred([40, 40.1], [-73, -73]),
        centred([60, 60, 60, 60], [10, 10.1, 10.2, 12]),
    ],
    ids=["grid", "one", "two", "in a row"],
)
def test_each_centre_gets_a_cell_of_its_own(network):
    assert_a_cell_each(network)


def test_new_york(shared):
    assert_a_cell_each(read_network(shared / "data/nyc-network"))


def test_zones_with_one_centre_can_each_be_seen():
    cells = [shape(outline) for outline in outlines(centred([40] * 3 + [40.01], [-73] * 4))]
    assert len({cell.centroid for cell in cells if cell.area > 0}) == 4


def test_real_shapes_are_kept_beside_cells():
    real = box(-73.91, 40.69, -73.89, 40.71)
    drawn = outlines(replace(town(), shapes={"1": mapping(real)}))
    assert shape(drawn[0]).equals(real)
    assert shape(drawn[8]).contains(Point(town().lon[8], town().lat[8]))
