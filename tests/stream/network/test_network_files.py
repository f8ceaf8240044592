"""Network folders and zone shapes."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import shape

from planner.errors import InputError
from stream.network import zone_table
from stream.network.folder import read_network, write_network
from stream.network.model import Stop
from stream.parsing.settings import FileSettings
from tests.stream.event_files.samples import MINUTES, TOWN, square, write

FILES = {
    "zones.csv": "id,name,lat,lon\n1,Mill,40.7,-74.0\n2,Café Quay,40.8,-73.9\n132,Airport,40.6,-73.8\n",
    "minutes.csv": "id,1,2,132\n1,0,10.5,20\n2,11,0,12.25\n132,21,13,0\n",
    "miles.csv": "id,1,2,132\n1,0,5.25,10\n2,5.5,0,6.125\n132,10.5,6.5,0\n",
}


def folder(path, changes=None, spell=lambda text: text):
    for name, content in (FILES | (changes or {})).items():
        if content is not None:
            write(path, spell(content), name)
    return path


def edited(name, old, new):
    return {name: FILES[name].replace(old, new)}


def assert_same(network, expected):
    assert (network.zones, network.names) == (expected.zones, expected.names)
    for name in ("lat", "lon", "minutes", "miles"):
        np.testing.assert_allclose(getattr(network, name), getattr(expected, name))


@pytest.mark.parametrize(
    "spell",
    [
        lambda text: text,
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        lambda text: "Town, 2019\n\n" + text.replace("id,", "ID ,").replace("\n", ",\n,,,\n"),
        lambda text: text.replace("132", "132.0").replace("-7", "−7").replace(",", "\t"),
        lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()),
    ],
)
def test_spellings(tmp_path, spell):
    assert_same(read_network(folder(tmp_path, spell=spell)), TOWN)


def test_a_matrix_may_have_another_order_and_more_zones(tmp_path):
    minutes = ",132,9,2,1\n2,12.25,1,,11\n9,1,0,1,1\n1,20,1,10.5,0\n132,0,1,13,21\n"
    assert_same(read_network(folder(tmp_path, {"minutes.csv": minutes})), TOWN)


@pytest.mark.parametrize(
    "changes",
    [{"network.json": '{"distance_unit": "km"}'}, {"miles.csv": None, "KM.csv": FILES["miles.csv"]}],
)
def test_kilometres(tmp_path, changes):
    assert read_network(folder(tmp_path, changes)).miles[0, 2] == pytest.approx(6.2137119)


def test_a_pair_with_no_direct_way_takes_its_miles_through_other_zones(tmp_path):
    network = read_network(
        folder(tmp_path, edited("minutes.csv", ",20", ",inf") | edited("miles.csv", ",10\n", ",\n"))
    )
    assert (network.minutes[0, 2], network.miles[0, 2]) == (np.inf, 5.25 + 6.125)


def test_a_written_network_reads_back(tmp_path):
    minutes = np.where([[0, 0, 1], [0, 0, 1], [0, 0, 0]], np.inf, MINUTES)
    network = replace(
        TOWN,
        zones=("1", "=A1", "132"),
        names=("=1+1", 'Café "Quay", east', "-"),
        minutes=minutes,
        miles=minutes / 2,
        timezone="America/Chicago",
        shapes={"132": square(-73.9, 40.5, 0.2)},
        stops={"132": Stop("Terminal 4", 40.64, -73.78)},
    )
    write_network(network, tmp_path / "town")
    found = read_network(tmp_path / "town")
    assert_same(found, network)
    assert (found.timezone, found.stops, list(found.shapes)) == (network.timezone, network.stops, ["132"])
    assert shape(found.shapes["132"]).equals(shape(network.shapes["132"]))
    assert "=" not in (tmp_path / "town/zones.csv").read_text("utf-8").replace("'=", "")
    write_network(TOWN, tmp_path / "town")
    assert not read_network(tmp_path / "town").shapes


def test_another_script_needs_its_encoding(tmp_path):
    folder(tmp_path, edited("zones.csv", "Café Quay", "Вокзал"), lambda text: text.encode("cp1251"))
    with pytest.raises(InputError, match=r"zones.csv, line 3: .*--encoding"):
        read_network(tmp_path)
    assert read_network(tmp_path, FileSettings(encoding="cp1251")).names[1] == "Вокзал"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"miles.csv": None}, "has no miles.csv"),
        (edited("zones.csv", ",lat", ",y"), "no column 'lat'"),
        (edited("zones.csv", "2,Café", "1,Café"), "line 3: zone '1' is listed twice"),
        (edited("zones.csv", "40.8", "408"), "line 3: lat must be degrees"),
        (edited("zones.csv", "Mill", "Mill, Old"), "line 2: 5 cells under 4"),
        (edited("minutes.csv", "id,1,2", "id,1,3"), "no column for zone '2'"),
        (edited("minutes.csv", "\n2,", "\n3,"), "no row for zone '2'"),
        (edited("minutes.csv", "\n2,", "\n1,"), "zone '1' has a second row"),
        (edited("minutes.csv", ",12.25", ""), "line 3: 3 cells under 4"),
        (edited("minutes.csv", "12.25", "-1"), "line 3, column 132: '-1' is negative"),
        (edited("minutes.csv", "12.25", "far"), "line 3, column 132: 'far' is not a number"),
        ({"network.json": '{"schema_version": 3}'}, "schema_version 3.*upgrade"),
        ({"network.json": '{"timezone": "Mars"}'}, "'Mars' is not a time zone"),
    ],
)
def test_a_mistake_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_network(folder(tmp_path, changes))


def test_the_limit_on_zones(tmp_path, monkeypatch):
    monkeypatch.setattr(zone_table, "MAX_ZONES", 2)
    with pytest.raises(InputError, match="3 zones, and the limit is 2"):
        read_network(folder(tmp_path))
