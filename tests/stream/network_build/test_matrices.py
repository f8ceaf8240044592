"""Links summed along paths, and matrices as other programs write them."""

import json
from itertools import pairwise

import networkx as nx
import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest

from planner.errors import InputError
from tests.stream.network_build.test_build import APART, CITY, build, pair_rows, some_pairs, square, write_csv

KM = 1.609344


@pytest.fixture
def centres(tmp_path):
    """The grid's zones as points, numbered from 0."""
    rows = ((i, f"Zone {i}", *place) for i, place in enumerate(zip(CITY.lat, CITY.lon, strict=True)))
    return write_csv(tmp_path / "zones.csv", [("id", "name", "lat", "lon"), *rows])


@pytest.fixture
def from_rows(centres, tmp_path):
    def run(rows, header=("from", "to", "minutes"), **settings):
        return build(centres, matrix=write_csv(tmp_path / "matrix.csv", [header, *rows]), **settings)

    return run


def streets():
    """The grid's sides, each way with its own minutes and miles."""
    random = np.random.default_rng(3)
    return [
        (o, d, random.uniform(2, 9), random.uniform(1, 1.5))
        for o, d in np.argwhere(APART & (CITY.miles < 1.1))
    ]


def snake():
    """One road through every zone of the grid, three minutes a link."""
    order = np.arange(30).reshape(-1, int(np.argmax(CITY.miles[0, 2:] < 1.1)) + 2)
    order[1::2] = order[1::2, ::-1]
    return order.ravel(), [(o, d, 3) for o, d in pairwise(order.ravel())]


def test_ten_stops_in_a_row(shared):
    cases = shared / "cases/files"
    network, report = build(cases / "line_nodes.csv", matrix=cases / "line_links.csv")
    assert network.minutes[0, [2, 9]].tolist() == [7, 32]
    assert network.miles[0, 9] == pytest.approx(network.miles.diagonal(1).sum())
    assert "taken as links" in str(report) and not report.errors


def test_sums_agree_with_networkx_and_miles_follow_the_quickest_path(from_rows):
    rows = [row for i, row in enumerate(streets()) if i % 11]  # Some streets are one-way.
    network, report = from_rows(rows, ("from", "to", "minutes", "miles"))
    graph = nx.DiGraph((o, d, {"weight": minutes, "miles": miles}) for o, d, minutes, miles in rows)
    for origin, paths in nx.all_pairs_dijkstra_path(graph):
        for destination, path in paths.items():
            path = [origin, destination] if graph.has_edge(origin, destination) else path
            found = network.minutes[origin, destination], network.miles[origin, destination]
            assert found == pytest.approx([nx.path_weight(graph, path, name) for name in ("weight", "miles")])
    assert report.summed_pairs == 870 - len(rows) and "no way back listed are one-way" in str(report)


def test_links_listed_once_run_both_ways_unless_told_otherwise(from_rows):
    order, rows = snake()
    network, report = from_rows(rows)
    assert network.minutes[order[0], order[-1]] == network.minutes[order[-1], order[0]] == 87
    assert "29 links with no way back listed are two-way" in str(report)
    for network, _ in (
        from_rows(rows, matrix_rows="one-way-links"),
        from_rows([(*row, "true") for row in rows], ("u", "v", "minutes", "oneway")),
    ):
        assert (network.minutes[order[0], order[-1]], network.minutes[order[-1], order[0]]) == (87, np.inf)


def test_no_road_is_invented_between_parts_that_no_link_joins(from_rows, caplog):
    order, rows = snake()
    network, report = from_rows(rows[:-3] + rows[-2:])
    assert np.isinf(network.minutes[np.ix_(order[:-3], order[-3:])]).all()
    assert (network.minutes[order[-3], order[-1]], report.pairs_without_path) == (6, 2 * 27 * 3)
    assert f"do not lead to zone {', '.join(map(str, sorted(order[-3:])))} and back" in caplog.text


def test_paths_pass_through_junctions_and_zones_may_be_named(from_rows):
    order, rows = snake()
    roads = [(f"j{o}", f"j{d}", 180, 1700) for o, d, _ in rows] + [
        (f"zone {z}", f"j{z}", 0, 0) for z in order
    ]
    network, report = from_rows(roads, ("source", "target", "travel_time_s", "length_m"))
    ends = order[0], order[-1]
    assert (network.minutes[ends], network.miles[ends]) == pytest.approx((87, 29 * 1.7 / KM))
    assert "30 nodes that are not zones" in str(report)
    with pytest.raises(InputError, match="--matrix-distance-unit, as m would fit"):
        from_rows(roads, ("source", "target", "travel_time_s", "length"))
    with pytest.raises(InputError, match=r"--matrix-time-unit \(seconds would fit"):
        from_rows(roads, ("source", "target", "travel_time", "length_m"))


def test_links_with_only_a_length_take_the_assumed_speed(from_rows):
    order, rows = snake()
    lengths = [(o, d, 2) for o, d, _ in rows], ("from", "to", "km")
    with pytest.raises(InputError, match="--assumed-speed"):
        from_rows(*lengths)
    network, _ = from_rows(*lengths, assumed_speed=30, distance_unit="km")
    assert network.minutes[order[0], order[-1]] == pytest.approx(29 * 4)


@pytest.mark.parametrize("blank", ["", 0, "Inf", 9999])
def test_a_square_table_may_hold_only_links(from_rows, blank):
    order, rows = snake()
    matrix = np.full((30, 30), blank, object)
    for origin, destination, minutes in rows:
        matrix[origin, destination] = matrix[destination, origin] = minutes
    header, *body = square(matrix)
    assert from_rows(body, header)[0].minutes[order[0], order[-1]] == 87


@pytest.mark.parametrize(
    "pairs", [some_pairs(0.04), some_pairs(0.15), APART & (np.arange(30) == 14)[:, None]]
)
def test_a_sparse_sample_of_whole_trips_is_not_summed(from_rows, pairs):
    network, report = from_rows([(o, d, CITY.minutes[o, d]) for o, d in np.argwhere(pairs)])
    assert "a sample of whole trips" in str(report) and not report.summed_pairs
    assert np.median(network.minutes[APART] / CITY.minutes[APART]) == pytest.approx(1, abs=0.05)


def test_the_user_may_say_that_neighbours_are_whole_trips(from_rows):
    order, rows = snake()
    assert from_rows(rows, matrix_rows="trips")[0].minutes[order[0], order[-1]] < 30


@pytest.mark.parametrize(
    ("name", "pairs", "there", "back"),
    [("movement.csv", 5, 19, 21), ("r5r.csv", 12, 20, 21), ("valhalla.json", 12, 20, 21)],
)
def test_matrices_of_madrid(shared, name, pairs, there, back):
    network, report = build(shared / "cases/files/zones.geojson", matrix=shared / "cases/files" / name)
    assert (report.given_pairs, network.minutes[0, 1], network.minutes[1, 0]) == (pairs, there, back)
    assert name != "valhalla.json" or network.miles[0, 1] == pytest.approx(5.965, abs=0.001)


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        (
            pair_rows(
                ["from_id", "to_id", "travel_time_p25", "travel_time_p050"], CITY.minutes / 2, CITY.minutes
            ),
            {},
        ),
        (
            pair_rows(
                ["Origin Movement ID", "Destination Movement ID", "Mean Travel Time (Seconds)"],
                60 * CITY.minutes,
            ),
            {},
        ),
        (
            pair_rows(["origin", "destination", "percentile", "time"], 0 * APART + 95, 0 * APART - 1)
            + pair_rows([], 0 * APART + 50, CITY.minutes),
            {},
        ),
        (
            pair_rows(["von", "nach", "Fahrzeit [h]"], CITY.minutes / 60),
            {"matrix_columns": {"origin": "von", "destination": "nach", "time": "Fahrzeit [h]"}},
        ),
    ],
    ids=["r5r", "Movement's page", "R5", "named"],
)
def test_other_layouts(from_rows, rows, settings):
    assert from_rows(rows[1:], rows[0], **settings)[0].minutes == pytest.approx(CITY.minutes)


def test_r5py_in_parquet(centres, tmp_path):
    table = pyarrow.csv.read_csv(
        write_csv(tmp_path / "a.csv", pair_rows(["from_id", "to_id", "travel_time"], CITY.minutes))
    )
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    assert build(centres, matrix=tmp_path / "a.parquet")[0].minutes == pytest.approx(CITY.minutes)


def valhalla(form):
    seconds, points = (
        60 * CITY.minutes,
        [{"lat": lat, "lon": lon} for lat, lon in zip(CITY.lat, CITY.lon, strict=True)],
    )
    if form == "concise":
        return {
            "sources_to_targets": {"durations": seconds.tolist(), "distances": CITY.miles.tolist()},
            "units": "miles",
        }
    cells = [
        [{"time": seconds[o, d], "distance": KM * CITY.miles[o, d]} for d in range(30)]
        for o in range(29, -1, -1)
    ]
    return {"sources_to_targets": cells, "sources": [points[::-1]], "targets": points, "units": "kilometers"}


@pytest.mark.parametrize("form", ["concise", "verbose"])
def test_valhalla(centres, tmp_path, caplog, form):
    (tmp_path / "a.json").write_text(json.dumps(valhalla(form)))
    network, _ = build(centres, matrix=tmp_path / "a.json", matrix_time_unit="minutes", assumed_speed=9)
    assert network.minutes == pytest.approx(CITY.minutes) and network.miles == pytest.approx(CITY.miles)
    assert (
        "--matrix-time-unit minutes was not used" in caplog.text
        and "--assumed-speed was not used" in caplog.text
    )


def test_a_router_that_was_asked_with_swapped_coordinates(centres, tmp_path):
    table = valhalla("verbose")
    table["targets"] = [{"lat": point["lon"], "lon": point["lat"]} for point in table["targets"]]
    (tmp_path / "a.json").write_text(json.dumps(table))
    with pytest.raises(InputError, match="swapped"):
        build(centres, matrix=tmp_path / "a.json")


def test_kilometres_taken_for_miles_are_doubted(from_rows, caplog):
    header, *rows = pair_rows(["from", "to", "minutes", "distance"], CITY.minutes, 1.3 * KM * CITY.miles)
    from_rows(rows, header, distance_unit="km")
    assert "would fit" not in caplog.text
    from_rows(rows, header)
    assert "--matrix-distance-unit, as km would fit better" in caplog.text


@pytest.mark.parametrize(
    "header", [("station1", "station2", "time"), ("Init node", "Term node", "Free Flow Time")]
)
def test_links_under_other_names_and_with_padded_ids(from_rows, header):
    order, rows = snake()
    network, _ = from_rows([(f"{o:03}", f"{d:03}", minutes) for o, d, minutes in rows], header)
    assert network.minutes[order[0], order[-1]] == 87


def test_links_are_timed_at_their_own_speeds(from_rows):
    order, rows = snake()
    roads = [(1, o, d, 2000, speed) for o, d, _ in rows for speed in (10, 30)]
    header = "link_id", "from_node_id", "to_node_id", "length", "free_speed"
    network, report = from_rows(roads, header, matrix_distance_unit="m")
    assert network.minutes[order[0], order[-1]] == pytest.approx(29 * 4) and "in km/h" in str(report)


def test_links_that_the_map_does_not_bear_out_are_doubted(from_rows, caplog):
    from_rows([(14, zone, CITY.minutes[14, zone]) for zone in range(30)])
    from_rows([(o, d, CITY.minutes[o, d]) for o, d in np.argwhere(some_pairs(0.3))])
    assert "may list the links" not in caplog.text
    order = np.random.default_rng(0).permutation(30)
    rows = [(o, d, 9) for o, d in pairwise(order)]
    assert from_rows(rows, ("from_node", "to_node", "minutes"))[0].minutes[order[0], order[-1]] == 29 * 9
    from_rows(rows)
    assert "may list the links" in caplog.text


def test_a_schematic_map_does_not_stop_the_build(from_rows, caplog):
    order, rows = snake()
    network, _ = from_rows([(o, d, 0.5) for o, d, _ in rows])
    assert network.minutes[order[0], order[-1]] == 14.5 and "The times were kept" in caplog.text
    quicker = [(o, d, 0.1) for o, d, _ in rows]
    with pytest.raises(InputError, match="give --matrix-time-unit minutes"):
        from_rows(quicker)
    assert from_rows(quicker, matrix_time_unit="minutes")[0].minutes[order[0], order[-1]] == pytest.approx(
        2.9
    )


def test_distances_that_no_unit_would_fit_to_the_map_are_kept(from_rows, caplog):
    _, *rows = pair_rows(["from", "to", "minutes", "km"], CITY.minutes, CITY.miles / 100)
    network, _ = from_rows([[*row, 7] for row in rows], ["from", "to", "minutes", "distance", "€/km"])
    assert network.miles[0, 1] == pytest.approx(CITY.miles[0, 1] / 100, abs=1e-3)
    assert "and the zones' coordinates" in caplog.text


def test_feet_taken_for_metres_are_doubted(from_rows, caplog):
    header, *rows = pair_rows(["from", "to", "minutes", "length"], CITY.minutes, 5280 * CITY.miles)
    from_rows(rows, header, matrix_distance_unit="m")
    assert "times the straight line" in caplog.text


def test_a_square_table_under_a_title(from_rows):
    network, _ = from_rows(square(CITY.minutes), ["Drives in May", *[""] * 30])
    assert network.minutes == pytest.approx(CITY.minutes)


def test_half_a_table_serves_both_ways(from_rows):
    half = np.triu(CITY.minutes * np.random.default_rng(0).uniform(1, 2, (30, 30)), 1)
    header, *body = square(half)
    assert from_rows(body, header)[0].minutes == pytest.approx(half + half.T)


def test_times_and_distances_that_are_spelled_out(from_rows):
    header = "origin", "destination", "duration", "distance"
    rows = [(0, 1, "4 mins", "1609 m"), (0, 2, "0:07:30", "3.6 km"), (0, 3, -1, -1)]
    network, report = from_rows(rows, header)
    assert (*network.minutes[0, 1:3], report.given_pairs) == (4, 7.5, 2)
    assert network.miles[0, 1:3] == pytest.approx([1.609 / KM, 3.6 / KM])
    with pytest.raises(InputError, match="line 5: the time '12' is not written as those above"):
        from_rows([*rows, (0, 4, 12, "")], header)


def test_counts_without_durations_leave_the_times_to_the_matrix(centres, tmp_path, caplog):
    counts = [("time", "origin", "destination", "trips"), ("2024-05-13 08:00", 0, 1, 9)]
    trips = write_csv(tmp_path / "counts.csv", [*counts, ("2024-05-13 09:00", 1, 0, 5)])
    with pytest.raises(InputError, match="give --matrix or --assumed-speed"):
        build(centres, trips)
    network, _ = build(centres, trips, matrix=write_csv(tmp_path / "a.csv", square(CITY.minutes)))
    assert network.minutes == pytest.approx(CITY.minutes)
    assert "does not use them" in caplog.text and "error is too low" not in caplog.text
