"""Zones from maps and tables in every format."""

import gzip
import json
import socket
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pytest
import shapely
from shapely.geometry import mapping

from planner.errors import InputError
from stream.network.gdal import read_gdal
from stream.network.model import Stop
from stream.network.zone_shapes import read_zones
from tests.stream.event_files.samples import square, write

BOXES = [shapely.box(10, 0, 10.1, 0.1), shapely.box(10.1, 0, 10.2, 0.1)]
FIELDS = {"id": np.array([4, 7], np.int32), "name": np.array(["Süd", "Nord"], object)}
METRES_PER_DEGREE = 111_319.49


def save(path, shapes=BOXES, fields=FIELDS, crs="EPSG:4326", **options):
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        list(fields.values()),
        list(fields),
        geometry_type=kind,
        crs=crs,
        **options,
    )
    return path


def zipped(folder, files):
    with zipfile.ZipFile(folder / "zones.zip", "w") as archive:
        for file in files:
            archive.write(file, file.relative_to(folder))
    return folder / "zones.zip"


def assert_boxes(zones):
    assert dict(zip(zones.ids, zones.names, strict=True)) == {"4": "Süd", "7": "Nord"}
    assert zones.shapes[zones.ids.index("7")].bounds == pytest.approx(BOXES[1].bounds, abs=1e-6)


def kml(folder, body):
    return write(
        folder, f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>', "a.kml"
    )


def placemark(name, outline):
    ring = " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(outline))
    inner = f"<coordinates>{ring}</coordinates>"
    area = f"<Polygon><outerBoundaryIs><LinearRing>{inner}</LinearRing></outerBoundaryIs></Polygon>"
    return f"<Placemark><name>{name}</name>{area if outline.area else f'<Point>{inner}</Point>'}</Placemark>"


@pytest.mark.parametrize(
    "name", ["zones.gpkg", "zones.kml", "zones.topojson", "zones_wkt.csv", "zones_points.geojson"]
)
def test_four_zones_of_madrid(shared, name):
    zones = read_zones(shared / "cases/files" / name)
    assert (zones.ids, zones.names) == (tuple("1234"), ("Airport", "Centre", "Old Town", "Riverside"))
    assert zones.shapes[0].centroid.coords[0] == pytest.approx((-3.6, 40.44))
    assert zones.shapes[0].area == pytest.approx(0 if "points" in name else 0.1 * 0.06)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "gml", "gdb"])
def test_a_projected_map_in_a_zip(tmp_path, suffix):
    metres = shapely.transform(BOXES, lambda xy: xy * METRES_PER_DEGREE)
    save(tmp_path / f"a.{suffix}", metres, crs="EPSG:3857", driver="OpenFileGDB" if suffix == "gdb" else None)
    assert_boxes(read_zones(zipped(tmp_path, [file for file in tmp_path.rglob("*") if file.is_file()])))


def test_a_format_is_known_by_its_content(tmp_path):
    assert_boxes(
        read_zones(write(tmp_path, gzip.compress(save(tmp_path / "a.gpkg").read_bytes()), "download"))
    )


@pytest.mark.parametrize(
    "spell",
    [
        lambda box: box.wkt,
        lambda box: box.wkb_hex,
        lambda box: json.dumps(mapping(box)).replace('"', '""'),
        lambda box: "SRID=3857;" + shapely.transform(box, lambda xy: xy * METRES_PER_DEGREE).wkt,
    ],
)
def test_shapes_in_a_column_of_any_name(tmp_path, spell):
    text = f'Name;Umriss;ID\nSüd;"{spell(BOXES[0])}";4\nNord;"{spell(BOXES[1])}";7\n'
    assert_boxes(read_zones(write(tmp_path, text)))


def test_a_shape_may_be_longer_than_a_cell_usually_is(tmp_path):
    circle = shapely.Point(10, 0).buffer(0.1, quad_segs=2000)
    assert read_zones(write(tmp_path, f'wkt,id\n"{circle.wkt}",1\n')).shapes[0].area == pytest.approx(
        circle.area
    )


def test_geoparquet_and_arcgis_json(tmp_path):
    pq.write_table(pa.table(FIELDS | {"geometry": shapely.to_wkb(BOXES)}), tmp_path / "a.parquet")
    assert_boxes(read_zones(tmp_path / "a.parquet"))
    features = [
        {
            "attributes": {"id": int(zone), "name": name},
            "geometry": {"rings": mapping(box.reverse())["coordinates"]},
        }
        for zone, name, box in zip(*FIELDS.values(), BOXES, strict=True)
    ]
    document = {
        "geometryType": "esriGeometryPolygon",
        "spatialReference": {"wkid": 4326},
        "features": features,
    }
    assert_boxes(read_zones(write(tmp_path, json.dumps(document))))


def test_a_table_of_points_obeys_the_options_and_keeps_its_stops(tmp_path):
    path = write(tmp_path, "id,Nr,Ort,x,y,stop_name,stop_lat,stop_lon\n1,4,Süd,1113194.9,0,Tor,0.01,10.01\n")
    zones = read_zones(path, id_field="nr", name_field="ort", crs="EPSG:3857")
    assert (zones.ids, zones.names, zones.stops) == (("4",), ("Süd",), {"4": Stop("Tor", 0.01, 10.01)})
    assert zones.shapes[0].coords[0] == pytest.approx((10, 0))


def test_layers(tmp_path):
    path = save(tmp_path / "a.gpkg", shapely.centroid(BOXES), layer="stops")
    assert_boxes(read_zones(save(path, layer="wards")))
    save(path, BOXES[:1], {"id": np.array([9])}, layer="city")
    with pytest.raises(InputError, match=r"--zone-layer: stops \(2\), wards \(2\), city \(1\)"):
        read_zones(path)
    assert_boxes(read_zones(path, layer="Wards"))
    with pytest.raises(InputError, match="no layer 'parks'"):
        read_zones(path, layer="parks")


def test_an_id_that_is_the_key_of_its_table(tmp_path):
    assert_boxes(read_zones(save(tmp_path / "a.gpkg", layer_options={"FID": "id"})))


def test_the_folders_of_a_kmz_are_one_map_and_names_serve_as_ids(tmp_path):
    south = placemark("Süd", BOXES[0]) + placemark("A label", shapely.Point(10, 0))
    path = kml(
        tmp_path, f"<Folder><name>S</name>{south}</Folder><Folder>{placemark('Nord', BOXES[1])}</Folder>"
    )
    assert read_zones(zipped(tmp_path, [path])).ids == ("Süd", "Nord")
    assert read_zones(path, layer="S").ids == ("Süd",)


def test_kml_in_the_encoding_that_it_declares(tmp_path):
    path = kml(tmp_path, placemark("Вокзал", BOXES[0]))
    path.write_bytes(
        b'<?xml version="1.0" encoding="windows-1251"?>' + path.read_text("utf-8").encode("cp1251")
    )
    assert read_zones(path).names == ("Вокзал",)


def test_zones_with_no_fields_are_numbered(tmp_path, caplog):
    assert read_zones(geojson(tmp_path, *(({}, mapping(box)) for box in BOXES))).ids == ("1", "2")
    assert "numbered from 1" in caplog.text


def geojson(path, *features):
    listed = [
        {"type": "Feature", "properties": fields, "geometry": geometry} for fields, geometry in features
    ]
    return write(path, json.dumps({"type": "FeatureCollection", "features": listed}), "zones.json")


def test_features_with_one_id_become_one_valid_zone(tmp_path):
    bow_tie = {"type": "Polygon", "coordinates": [[[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]]}
    path = geojson(tmp_path, ({"Ward": 7}, bow_tie), ({"Ward": "7"}, square(5, 5, 1)), ({"Ward": 8}, None))
    with pytest.raises(InputError, match="--zone-id; it has Ward"):
        read_zones(path)
    zones = read_zones(path, id_field="ward")
    assert (zones.ids, zones.shapes[0].area, zones.shapes[0].is_valid) == (("7",), 3, True)


def test_kml_from_arcgis_has_its_fields_in_a_table_and_may_draw_borders_as_lines(tmp_path):
    body = ""
    for row, (zone, name, box) in enumerate(zip(*FIELDS.values(), BOXES, strict=True)):
        fields = {"FID": row, "COD_DIS": zone, "COD_DIS_TX": f"0{zone}", "NOMBRE": name}
        table = "".join(f"<tr>\n<td>{field}</td>\n<td>{value}</td></tr>" for field, value in fields.items())
        ring = " ".join(f"{x},{y}" for x, y in box.exterior.coords)
        body += (
            f'<Placemark id="ID_0000{row}"><name>{zone}</name><description><![CDATA[{table}]]></description>'
            f"<LineString><coordinates>{ring}</coordinates></LineString></Placemark>"
        )
    assert_boxes(read_zones(kml(tmp_path, body)))


@pytest.mark.parametrize(
    "content",
    [
        "CODIGO;NOMBRE;LATITUD;LONGITUD\n4;Süd;1;10\n7;Nord;2;10\n",
        "Ward No,ward_name,Centre Latitude,Centre Longitude\n4,Süd,1,10\n7,Nord,2,10\n",
        "stop_id,stop_name,stop_lat,stop_lon,zone_id\n4,Süd,1,10,A\n7,Nord,2,10,A\n",
        "id,zone,station_name,lat,lon\n4,1,Süd,1,10\n7,2,Nord,2,10\n",
        "id,name,line,lat,lon\n4,Süd,A,1,10\n7,Nord,A,1.999,10\n7,Nord,B,2.001,10\n",
        "Geo Point;nom;code\n1.000, 10.000;Süd;4\n2.000, 10.000;Nord;7\n",
        '{"data": {"stations": [{"station_id": "4", "name": "Süd", "lat": 1, "lon": 10},'
        ' {"station_id": "7", "name": "Nord", "lat": 2, "lon": 10}]}}',
    ],
)
def test_lists_of_stations(tmp_path, content):
    zones = read_zones(write(tmp_path, content))
    assert (zones.ids, zones.names) == (("4", "7"), ("Süd", "Nord"))
    assert zones.shapes[1].coords[0] == pytest.approx((10, 2))


def test_an_id_is_guessed_only_where_no_other_field_could_be_meant(tmp_path, caplog):
    def read(**fields):
        rows = (dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True))
        return read_zones(geojson(tmp_path, *zip(rows, map(mapping, BOXES), strict=True))).ids

    assert read(neighbourhood=["Süd", "Nord"]) == ("Süd", "Nord")
    assert read(cartodb_id=[1, 2], cod_barri=[2, 1], people=[900, 800]) == ("2", "1")
    with pytest.raises(InputError, match=r"id_barrio \(such as '2'\), codigo \(such as 'S'\)"):
        read(id_barrio=[2, 1], codigo=["S", "N"])
    assert read(id=[2, 1], OBJECTID=[1, 2], people=[900, 800]) == ("2", "1")
    assert "otherwise" not in caplog.text
    assert read(OBJECTID=[1, 2], C_AR=[2, 1]) == ("1", "2")
    assert "C_AR numbers the zones otherwise than OBJECTID" in caplog.text
    read(feature_id=[1, 2], ward=[2, 1])
    assert "ward numbers the zones otherwise than feature_id" in caplog.text


def test_a_shapefile_that_names_no_projection_needs_one(tmp_path):
    path = save(tmp_path / "zones.shp", shapely.transform(BOXES, lambda xy: xy * METRES_PER_DEGREE))
    for end in (".prj", ".shx", ".cpg"):
        path.with_suffix(end).unlink()
    with pytest.raises(InputError, match="--crs"):
        read_zones(path)
    assert_boxes(read_zones(path, crs="EPSG:3857"))


def test_a_shapefile_in_another_script(tmp_path):
    path = save(
        tmp_path / "a.shp", fields=FIELDS | {"name": np.array(["Вокзал", "x"], object)}, encoding="cp1251"
    )
    assert read_zones(path).names[0] == "Вокзал"
    path.with_suffix(".cpg").unlink()
    with pytest.raises(InputError, match="--encoding"):
        read_zones(path)


@pytest.mark.parametrize(("suffix", "kept"), [("shp", 300), ("gpkg", 5000), ("kml", 700)])
def test_a_file_that_is_cut_short_loses_no_zone_in_silence(tmp_path, suffix, kept):
    path = save(tmp_path / f"a.{suffix}", driver="KML" if suffix == "kml" else None)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="cut short"):
        read_zones(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("pickup_time,origin,destination\n2024-05-13 08:00,1,2\n", "the first file must be the zones"),
        ("id,name\n1,Mill\n", "no column 'lat' and none of shapes"),
        ("id,lat,lon\n1,139.7,35.7\n", "look swapped; give --swap-zone-coordinates"),
        ("id,lat,lon\n1,40,-3\n2,41,-3\n3,408,-3\n", "zone '3' are not longitude and latitude"),
        ("id,lat,lon\n1,40,-3\n1,41,-3\n", "line 3: zone '1' is listed twice.*--zone-id"),
        ("id,lat,lon\n1,40,-3\n2,,-3\n", "line 3: lat must be a number"),
        ('id,wkt\n1,"POLYGON ((0 0, 1 1"\n', "line 2: the geometry cannot be read"),
        ('id,wkt\n1,"LINESTRING (0 0, 1 1, 2 2)"\n', "polygons or points, and it has LineString"),
        ("<!DOCTYPE html><html><body></body></html>", "web page"),
        ('<osm version="0.6"></osm>', r"XML \(<osm>\)"),
        ('{"durations": [[0]]}', "neither a GeoJSON"),
        ('{"features": [], "exceededTransferLimit": true}', "first page"),
    ],
)
def test_a_mistake_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_zones(write(tmp_path, content))


def test_no_link_in_a_file_is_followed(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.json"
        vrt = f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}'
        vrt += "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
        with pytest.raises(InputError, match="OGRVRTDataSource"):
            read_zones(write(tmp_path, vrt, "a.gpkg"))
        assert read_gdal({"a.vrt": vrt.encode()}, "a.vrt", "a.vrt") == {}
        with pytest.raises(InputError, match="only links"):
            read_zones(kml(tmp_path, f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"))
        point = {"type": "Point", "coordinates": [1, 2], "id": "a"}
        topology = {
            "type": "Topology",
            "crs": {"type": "link", "properties": {"href": url}},
            "arcs": [],
            "objects": {"a": {"type": "GeometryCollection", "geometries": [point]}},
        }
        assert read_zones(write(tmp_path, json.dumps(topology))).ids == ("a",)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_guessed_id_is_pointed_out_if_another_field_could_be_it(tmp_path, caplog):
    caplog.set_level("INFO")
    zones = read_zones(write(tmp_path, "slug,name,lat,lon,list_id\nn,North,41,-3,8\ns,South,40,-3,5"))
    assert zones.ids == ("8", "5") and "if the trips use slug" in caplog.text
