"""Prices, durations, points, and files that are no table."""

import io
import math
import pickle
import sqlite3
import tarfile

import pyarrow as pa
import pyarrow.feather
import pytest

from planner.errors import InputError
from stream.parsing import points, quantities
from stream.parsing.formats import what_is
from stream.parsing.text import read_text


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("Rp 95.000", 95_000),
        ("Rp128.000,-", 128_000),
        ("IDR 1.250.000", 1_250_000),
        ("$ 12.500", 12_500),
        ("$1,250", 1250),
        ("-$2.50", -2.5),
        ("R$ 12,50", 12.5),
        ("S/ 12.50", 12.5),
        ("1 234,50 zł", 1234.5),
        ("45 kr.", 45),
        ("CHF 1\u2019250.50", 1250.5),
        ("₹1,23,456", 123_456),
        ("Rs. 250", 250),
        ("12元", 12),
        ("150.000 ₫", 150_000),
        ("KWD 1.250", 1.25),
        ("12.500", 12.5),
    ],
)
def test_prices(cell, value):
    assert quantities.price(cell, None) == value


@pytest.mark.parametrize("cell", ["12k", "12K", "about 12", "5 km", "Rp"])
def test_other_words_are_no_currency(cell):
    with pytest.raises(ValueError):
        quantities.price(cell, None)


@pytest.mark.parametrize(
    "cell", ["00:26:30", "26:30", "0 days 00:26:30", "0h 26m 30s", "PT26M30S", "26.5 min", 1590]
)
def test_durations(cell):
    assert quantities.seconds(cell, 1, "point") == 1590


def test_a_duration_in_two_parts_ends_in_the_columns_unit():
    assert [quantities.seconds(cell, 60, "point") for cell in ("1:05", "0:01:05", "65")] == [3900, 65, 3900]


@pytest.mark.parametrize(
    "cell",
    [
        "POINT (-3.6 40.44)",
        "SRID=4326;POINT Z(-3.6 40.44 600)",
        "(40.44, -3.6)",
        "40.44,-3.6",
        "[-3.6, 40.44]",
        "{'type': 'Point', 'coordinates': [-3.6, 40.44]}",
    ],
)
def test_a_point(cell):
    assert points.point(cell) == points.point(cell, last=True) == (40.44, -3.6)


@pytest.mark.parametrize("cell", ["[[1.5,2],[3,4],[5,6.5]]", "LINESTRING (1.5 2, 3 4, 5 6.5)"])
def test_a_line_has_two_ends(cell):
    assert (points.point(cell), points.point(cell, last=True)) == ((2, 1.5), (6.5, 5))


def test_ids_and_empty_lines_are_no_places():
    assert not any(map(points.is_point, ["132,0", "1.2", "Point Reyes", "Hunts Point (Bronx)"]))
    assert all(map(math.isnan, points.point("[]") + points.point("POINT EMPTY", last=True)))


def test_files_that_other_libraries_write_are_named(tmp_path):
    database = sqlite3.connect(tmp_path / "db")
    database.execute("create table trips (a)")
    assert "SQLite" in what_is((tmp_path / "db").read_bytes())
    database.execute(f"pragma application_id = {int.from_bytes(b'GPKG')}")
    database.close()
    assert "GeoPackage" in what_is((tmp_path / "db").read_bytes())
    pyarrow.feather.write_feather(pa.table({"a": [1]}), feather := io.BytesIO())
    assert "Feather" in what_is(feather.getvalue())
    with tarfile.open(tmp_path / "t", "w") as archive:
        archive.add(tmp_path / "db")
    assert "tar" in what_is((tmp_path / "t").read_bytes())
    assert "pickle" in what_is(pickle.dumps({"trips": [1, 2, 3]}))


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"version https://git-lfs.github.com/spec/v1\noid", "a Git LFS pointer"),
        (b"\n\n<!DOCTYPE html>\n<html>", "a web page"),
        (b"404: Not Found", "a web server's error"),
        (b'<?xml version="1.0"?>\n<kml>', "KML"),
        (b"\xd0\xcf\x11\xe0\xa1", "an Excel spreadsheet"),
    ],
)
def test_a_download_that_went_wrong_is_named(tmp_path, start, name):
    (tmp_path / "zones.csv").write_bytes(start)
    with pytest.raises(InputError, match=f"zones.csv is {name}"):
        read_text(tmp_path / "zones.csv")
