import csv
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.errors import InputError
from stream.network.folder import read_network
from stream.network_build.builder import build_network
from stream.network_build.pair_medians import PairMedians
from stream.network_build.settings import BuildSettings
from stream.network_build.zone_map import read_zone_map
from stream.parsing.settings import FileSettings
from tests.stream.travel_times.grid import grid_city, position

CITY = grid_city(6, 5)
APART = ~np.eye(len(CITY.zones), dtype=bool)


def write_squares(path, centres):
    def ring(x, y):
        return [
            position(x + dx, y + dy)[::-1]
            for dx, dy in [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)]
        ]

    features = [
        {"properties": {"id": zone}, "geometry": {"type": "Polygon", "coordinates": [ring(*centre)]}}
        for zone, centre in centres.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_csv(path, rows, separator=","):
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return path


@pytest.fixture
def zones(tmp_path):
    """The grid's zones, numbered from 0 in its order."""
    centres = {i: tuple(map(int, zone.split(","))) for i, zone in enumerate(CITY.zones)}
    return write_squares(tmp_path / "zones.geojson", centres)


def build(zones, *trips, distance_unit="mi", **settings):
    settings = {name: str(value) if hasattr(value, "suffix") else value for name, value in settings.items()}
    return build_network(
        zones, trips, BuildSettings(**settings), FileSettings(distance_unit=distance_unit), UTC
    )


def trip_rows(minutes, seen, each=9, noise=0.15, miles=CITY.miles):
    random = np.random.default_rng(0)
    pairs = np.repeat(np.argwhere(seen & APART), each, axis=0)
    return [
        (
            datetime.fromtimestamp(1_600_000_000 + 7 * i, UTC),
            *pair,
            60 * minutes[*pair] * random.lognormal(0, noise),
            miles[*pair],
        )
        for i, pair in enumerate(pairs)
    ]


def write_trips(folder, rows):
    return write_csv(
        folder / "trips.csv", [("pickup_time", "origin", "destination", "seconds", "distance"), *rows]
    )


def some_pairs(share):
    return (np.random.default_rng(1).random(APART.shape) < share) & APART


def error(found, truth, where=APART):
    return np.abs(found - truth)[where].sum() / truth[where].sum()


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), st.floats(0.1, 900))), st.integers(0, 9))
def test_tally_gives_each_pair_its_median(rows, cut):
    tally = PairMedians(3)
    for part in (rows[:cut], rows[cut:]):
        origins, destinations, values = np.array(part).reshape(-1, 3).T
        tally.add(origins.astype(int), destinations.astype(int), values)
    observed = tally.medians()
    for pair in np.ndindex(3, 3):
        values = [value for *ends, value in rows if tuple(ends) == pair]
        assert observed.counts[pair] == len(values)
        if values:
            assert np.log(observed.values[pair]) == pytest.approx(np.median(np.log(values)), abs=0.0101)


class TestAdjacency:
    def test_squares_adjoin_the_eight_around_them(self, zones):
        adjacent = read_zone_map(zones, BuildSettings(), FileSettings()).adjacent
        assert np.array_equal(adjacent & APART, (CITY.miles < 1.5) & APART)

    def test_islands_join_their_nearest_shore_and_the_way_round_a_bay_is_longer(self, tmp_path):
        shore = [(0, 2), (0, 1), (0, 0), (1, 0), (2, 0), (3, 0), (3, 1), (3, 2)]
        path = write_squares(tmp_path / "bay.geojson", dict(enumerate([*shore, (8, 0), (11, 0)])))
        bay = read_zone_map(path, BuildSettings(), FileSettings())
        assert bay.adjacent[8, 5] and bay.adjacent[9, 8] and not bay.adjacent[9, :8].any()
        assert bay.road_miles[0, 7] > 1.3 * bay.road_miles[2, 5]


class TestFromTrips:
    def test_unobserved_pairs_take_after_their_neighbours(self, zones, tmp_path):
        west = np.array([zone < "3" for zone in CITY.zones])
        truth = 5 * CITY.miles**0.8 + 6 * (west[:, None] != west)  # a slow bridge down the middle
        seen = some_pairs(0.3)

        network, report = build(zones, write_trips(tmp_path, trip_rows(truth, seen)))

        assert error(network.minutes, truth, seen) < 0.06
        by_distance = np.polyval(np.polyfit(CITY.miles[APART], truth[APART], 2), CITY.miles)
        assert error(network.minutes, truth, ~seen & APART) < 0.8 * error(by_distance, truth, ~seen & APART)
        assert error(network.miles, CITY.miles) < 0.03
        assert not network.minutes.diagonal().any()
        assert (report.observed_pairs, report.filled_pairs) == (seen.sum(), 870 - seen.sum())
        assert np.column_stack([network.lat, network.lon]) == pytest.approx(
            np.column_stack([CITY.lat, CITY.lon])
        )

    def test_the_reported_error_is_that_of_trips_it_has_not_seen(self, zones, tmp_path):
        """Noise of 0.3 in logs leaves any honest prediction about 24% off. One trip a pair would flatter."""
        _, report = build(zones, write_trips(tmp_path, trip_rows(4 + CITY.minutes, APART, each=2, noise=0.3)))
        held_out = report.errors["held-out trips"]
        assert held_out.size == pytest.approx(174, rel=0.2)
        assert 0.21 < held_out.absolute < 0.29

    def test_wild_trips_and_false_distances_do_little_harm(self, zones, tmp_path):
        rows = trip_rows(CITY.minutes, some_pairs(0.5), miles=CITY.miles / 16)
        wild = trip_rows(8 * CITY.minutes, ~some_pairs(0.97), each=1, miles=CITY.miles / 16)
        network, report = build(zones, write_trips(tmp_path, rows + wild))
        assert error(network.minutes, CITY.minutes, ~some_pairs(0.97) & APART) < 0.3
        assert report.trips_without_miles == report.trips
        assert (network.miles >= CITY.miles).all()

    def test_the_order_of_rows_does_not_matter(self, zones, tmp_path):
        rows = trip_rows(CITY.minutes, some_pairs(0.2))
        (one, said), (other, told) = (build(zones, write_trips(tmp_path, r)) for r in (rows, rows[::-1]))
        assert np.array_equal(one.minutes, other.minutes) and said == told

    def test_kilometres(self, zones, tmp_path):
        trips = write_trips(tmp_path, trip_rows(CITY.minutes, some_pairs(0.3), miles=CITY.miles * 1.609344))
        assert error(build(zones, trips, distance_unit="km")[0].miles, CITY.miles) < 0.03

    def test_one_trip_is_enough_and_the_report_says_how_little_is_known(self, zones, tmp_path):
        network, report = build(zones, write_trips(tmp_path, [("2020-01-01 08:00", 0, 4, 720, 4)]))
        assert network.minutes[0, 4] == pytest.approx(12, rel=0.02)
        assert np.isfinite(network.minutes).all()
        assert len(report.unobserved_zones) == 28 and not report.errors

    def test_trips_between_other_zones_are_refused_with_the_reason(self, zones, tmp_path):
        with pytest.raises(InputError, match="outside the zones: 1"):
            build(zones, write_trips(tmp_path, [("2020-01-01 08:00", 77, 78, 600, 3)]))


def osrm_table(order, **changes):
    points = [{"location": [CITY.lon[i], CITY.lat[i]]} for i in order]
    durations, distances = (
        matrix[np.ix_(order, order)] for matrix in (60 * CITY.minutes, 1609.344 * CITY.miles)
    )
    table = {"code": "Ok", "durations": durations.tolist(), "distances": distances.tolist()}
    return table | {"sources": points, "destinations": points} | changes


def square(matrix):
    return [["id", *range(len(matrix))], *([i, *row] for i, row in enumerate(matrix))]


def pair_rows(header, *matrices):
    return [header, *((o, d, *(matrix[o, d] for matrix in matrices)) for o, d in np.argwhere(APART))]


class TestFromMatrix:
    @pytest.mark.parametrize(
        "table",
        [
            osrm_table(range(30)),
            osrm_table(range(29, -1, -1)),
            osrm_table(range(30), sources=None, destinations=None),
            osrm_table(range(30), sources=osrm_table([1, *range(1, 30)])["sources"]),
        ],
        ids=["in order", "in another order", "without waypoints", "snapped over a border"],
    )
    def test_osrm(self, zones, tmp_path, table):
        (tmp_path / "table.json").write_text(json.dumps(table))
        network, report = build(zones, matrix=tmp_path / "table.json")
        assert network.minutes == pytest.approx(CITY.minutes) and network.miles == pytest.approx(CITY.miles)
        assert (report.given_pairs, report.filled_pairs) == (870, 0)

    def test_osrm_rows_are_origins_and_its_nulls_are_filled(self, zones, tmp_path):
        table = osrm_table(range(30))
        table["durations"][3][20], table["durations"][0][1] = None, 300
        (tmp_path / "table.json").write_text(json.dumps(table))
        network, report = build(zones, matrix=tmp_path / "table.json")
        assert network.minutes[[0, 1], [1, 0]] == pytest.approx([5, 3])
        assert network.minutes[3, 20] == pytest.approx(CITY.minutes[3, 20], rel=0.02)
        assert report.filled_pairs == 1 and report.errors["given pairs, hidden and filled"].absolute < 0.02

    @pytest.mark.parametrize(
        ("rows", "settings"),
        [
            (pair_rows(["origin", "destination", "minutes", "miles"], CITY.minutes, CITY.miles), {}),
            (pair_rows(["From", "To", "Seconds", "KM"], 60 * CITY.minutes, 1.609344 * CITY.miles), {}),
            (
                pair_rows(
                    ["from_id", "to_id", "duration", "distance"], 60 * CITY.minutes, 1609.344 * CITY.miles
                ),
                {"matrix_time_unit": "seconds", "matrix_distance_unit": "m"},
            ),
        ],
    )
    def test_a_row_for_each_pair(self, zones, tmp_path, rows, settings):
        network, _ = build(zones, matrix=write_csv(tmp_path / "pairs.csv", rows, ";"), **settings)
        assert network.minutes == pytest.approx(CITY.minutes) and network.miles == pytest.approx(CITY.miles)

    def test_square_tables_and_centres_in_place_of_shapes(self, tmp_path):
        centres = write_csv(
            tmp_path / "z.csv", [("id", "lat", "lon"), *zip(range(30), CITY.lat, CITY.lon, strict=True)]
        )
        network, _ = build(
            centres,
            matrix=write_csv(tmp_path / "times.csv", square(CITY.minutes)),
            matrix_distances=write_csv(tmp_path / "km.csv", square(1.609344 * CITY.miles)),
            distance_unit="km",
        )
        assert network.minutes == pytest.approx(CITY.minutes) and network.miles == pytest.approx(CITY.miles)

    def test_trips_correct_a_matrix_of_empty_roads_and_keep_its_shape(self, zones, tmp_path):
        free = CITY.minutes * np.random.default_rng(2).uniform(0.8, 1.2, APART.shape)
        trips = write_trips(tmp_path, trip_rows(1.5 * free, some_pairs(0.2)))
        network, report = build(zones, trips, matrix=write_csv(tmp_path / "free.csv", square(free)))
        assert error(network.minutes, 1.5 * free) < 0.04
        assert report.errors["of those, by the matrix alone"].bias < -0.3

    @pytest.mark.parametrize(
        ("content", "message"),
        [
            (square(60 * CITY.minutes), "--matrix-time-unit"),
            (
                pair_rows(["from", "to", "time", "distance"], CITY.minutes, 1609 * CITY.miles),
                "--matrix-distance-unit",
            ),
            ([["from", "to", "cost"], [0, 1, 3]], "no column of times"),
            ([["from", "to", "time"], [0, 1, 3], [0, 1, 4]], "line 3: a second row"),
            ([["from", "to", "time"], [0, 1, -3]], "line 2: the time is negative"),
            ([["from", "to", "time"], [0, 1, "soon"]], "'soon' is not a number"),
            ([["from", "to", "time"], ["a", "b", 3]], "do its ids match"),
            ({"code": "TooBig", "message": "Too many table coordinates"}, "Too many table coordinates"),
            ({"code": "Ok", "routes": []}, "not an OSRM table"),
            (osrm_table(range(29), sources=None), "not 30 by 29"),
        ],
    )
    def test_mistakes_are_named(self, zones, tmp_path, content, message):
        path = tmp_path / "matrix"
        path.write_text(json.dumps(content)) if isinstance(content, dict) else write_csv(path, content)
        with pytest.raises(InputError, match=message):
            build(zones, matrix=path)


def test_an_assumed_speed_may_be_in_kilometres_an_hour(zones):
    network, _ = build(zones, assumed_speed=32.18688, distance_unit="km")
    assert network.minutes == pytest.approx(3 * network.miles)


def test_times_need_a_source(zones):
    with pytest.raises(InputError, match="give trip files, --matrix or --assumed-speed"):
        build(zones)


def test_new_york_agrees_with_the_published_matrix_where_no_trip_was_seen(shared):
    data = shared / "data"
    built, report = build(data / "zones/taxi_zones.zip", data / "trips/yellow_2016-03-31_partial.parquet")
    published = read_network(data / "nyc-network")
    same = np.ix_(*[[built.index[zone] for zone in published.zones]] * 2)
    assert len(built.zones) == 263 and report.filled_pairs > 0.85 * 263 * 262
    assert np.median(np.abs(built.lat[same[1]] - published.lat)) < 0.001
    assert error(built.miles[same], published.miles, published.miles > 0) < 0.15
    assert error(built.minutes[same], published.minutes, published.minutes > 0) < 0.2
