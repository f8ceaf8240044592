"""The layers in a file of zones, whose format is known by its content."""

import csv
import io
import json
import re
import struct
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from planner.errors import InputError
from stream.network import kml
from stream.network.features import Feature, Layer, header_score, table_layer
from stream.parsing.delimited import read_rows
from stream.parsing.formats import refuse_foreign
from stream.parsing.settings import FileSettings
from stream.parsing.text import decode, members, parse_json, unpacked

_SHAPEFILE = b"\0\0\x27\x0a"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DATABASES = {rb"SQLite format 3\0.{52}GP": "zones.gpkg", rb"fgb\x03fgb.{4}\0": "zones.fgb"}
_MAP_SUFFIXES = (".shp", ".gpkg", ".kml", ".fgb", ".geojson", ".topojson", ".gml")


def read_layers(path: Path, settings: FileSettings) -> dict[str, Layer]:
    """By name. A format that has no layers gives one, named after the file."""
    if path.suffix.lower() in _SHAPEFILE_PARTS and path.exists():
        beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
        parts = {
            file.suffix.lower(): file.read_bytes()
            for file in beside
            if file.suffix.lower() in _SHAPEFILE_PARTS
        }
        return {path.stem: _shapefile(parts, str(path), settings)}
    if layers := _archive(path, settings):
        return layers
    with path.open("rb") as file, unpacked(file, str(path)) as stream:
        data = stream.read()
    if layers := _map(data, path.stem, str(path), settings):
        return layers
    limit = csv.field_size_limit(max(len(data), csv.field_size_limit()))  # One cell may hold a whole coast.
    try:
        dialect, rows = read_rows(path, settings, header_score)
        return {path.stem: table_layer(dialect.header, rows, str(path))}
    finally:
        csv.field_size_limit(limit)


def _archive(path: Path, settings: FileSettings) -> dict[str, Layer]:
    """The maps in a zip or a KMZ; none if the file is something else."""
    if not zipfile.is_zipfile(path):
        return {}
    try:
        with zipfile.ZipFile(path) as archive:
            files = {PurePosixPath(name): archive.read(name) for name in members(archive)}
    except (EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged or locked: {error}") from None
    if tables := {
        f"zones.gdb/{file.name}": data for file, data in files.items() if file.parent.suffix == ".gdb"
    }:
        return _gdal(tables, "zones.gdb", str(path))
    layers: dict[str, Layer] = {}
    for file in (file for file in files if file.suffix.lower() in _MAP_SUFFIXES):
        name = f"{path}, {file}"
        if file.suffix.lower() == ".shp":
            parts = {
                f.suffix.lower(): data
                for f, data in files.items()
                if f.with_suffix("") == file.with_suffix("")
            }
            found = {file.stem: _shapefile(parts, name, settings)}
        else:
            found = _map(files[file], file.stem, name, settings)
        layers |= {f"{file}:{own}" if own in layers else own: layer for own, layer in found.items()}
    return layers


def _map(data: bytes, stem: str, name: str, settings: FileSettings) -> dict[str, Layer]:
    """No layers if the data may be a table in text."""
    for mark, file in _DATABASES.items():
        if re.match(mark, data, re.DOTALL):
            return _gdal({file: data}, file, name)
    if data.startswith(b"PAR1"):
        return {stem: _parquet(data, name)}
    first = data[:256].translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()[:1]  # In any Unicode encoding.
    if first == b"<":
        return _xml(data, name, settings)
    if first in (b"{", b"[", b"/", b"`"):
        text = decode(data, name, settings.encoding)
        if text.lstrip().startswith(("{", "[", "//", "/*")):
            return _json(parse_json(text, name), stem, name)
    return {}


def _json(document: Any, stem: str, name: str) -> dict[str, Layer]:
    try:
        if isinstance(document, dict) and "stations" in (document.get("data") or ()):
            document = document["data"]["stations"]  # GBFS
        if isinstance(document, list) and "properties" not in document[0]:
            header = list(dict.fromkeys(column for record in document for column in record))
            rows = ([record.get(column) for column in header] for record in document)
            return {stem: table_layer(header, enumerate(rows, 1), name)}
        document = {"features": document} if isinstance(document, list) else document
        if document.get("exceededTransferLimit") or (document.get("properties") or {}).get(
            "exceededTransferLimit"
        ):
            raise InputError(f"{name} is only the first page of an ArcGIS query; download the whole layer")
        crs = (document.pop("crs", None) or {}).get("properties", {}).get("name")  # GDAL would fetch a link.
        if document.get("type") == "Topology":
            layers = _gdal({"zones.topojson": json.dumps(document).encode()}, "zones.topojson", name)
            return {own: Layer(layer.features, crs) for own, layer in layers.items()}
        if any("attributes" in feature for feature in document["features"]):
            return _gdal({"zones.esrijson": json.dumps(document).encode()}, "zones.esrijson", name)
        features = [
            Feature(
                {**({"id": f["id"]} if "id" in f else {}), **(f.get("properties") or {})}, f.get("geometry")
            )
            for f in document["features"]
        ]
    except (AttributeError, LookupError, TypeError):
        raise InputError(
            f"{name} is JSON, but neither a GeoJSON FeatureCollection nor TopoJSON; "
            "the first file must be the zones"
        ) from None
    return {stem: Layer(features, crs)}


def _xml(data: bytes, name: str, settings: FileSettings) -> dict[str, Layer]:
    """GDAL knows few encodings, so it gets UTF-8."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    encoding = settings.encoding or (declared[1].decode() if declared else None)
    text = re.sub(r"\A\s*(?:<\?xml[^>]*>\s*)?", "", decode(data, name, encoding))
    try:
        _, element = next(ElementTree.iterparse(io.StringIO(text), ["start"]))
        root = element.tag.rpartition("}")[2]
    except ElementTree.ParseError:
        root = None
    if root == "kml":
        return _kml(text, name)
    if root == "FeatureCollection":
        return _gdal({"zones.gml": text.encode()}, "zones.gml", name)
    if root and root.lower() != "html":
        raise InputError(f"{name} is XML (<{root}>) but neither KML nor GML; export the zones as GeoJSON")
    return {}


def _kml(text: str, name: str) -> dict[str, Layer]:
    """Folders only group the zones, so the layer with no name is all of them together."""
    made_up = kml.anchors(text)
    folders = {
        folder: Layer([each._replace(properties=kml.own_fields(each.properties, made_up)) for each in found])
        for folder, (found, _) in _gdal({"zones.kml": text.encode()}, "zones.kml", name).items()
    }
    features = [feature for folder in folders.values() for feature in folder.features]
    if not features and "NetworkLink" in text:
        raise InputError(f"{name} only links to a map elsewhere; export the map with its shapes")
    return {"": Layer(features)} | folders


def _shapefile(parts: Mapping[str, bytes], name: str, settings: FileSettings) -> Layer:
    for end, holds in ((".shp", "shapes"), (".dbf", "ids")):
        if end not in parts:
            raise InputError(f"{name}: the shapefile has no {end} file, which holds the {holds}")
    if not parts[".shp"].startswith(_SHAPEFILE):
        refuse_foreign(parts[".shp"], name)
        raise InputError(f"{name}: the shapefile cannot be read: its .shp file is of another kind")
    (words,) = struct.unpack_from(">I", parts[".shp"].ljust(28, b"\xff"), 24)
    records, header_bytes, record_bytes = struct.unpack_from("<IHH", parts[".dbf"].ljust(12, b"\xff"), 4)
    if len(parts[".shp"]) < 2 * words or len(parts[".dbf"]) < header_bytes + records * record_bytes:
        raise InputError(f"{name} is damaged or cut short")  # GDAL would leave out the rest without a word.
    page = parts.get(".cpg", b"").decode("ascii", "ignore").strip().removeprefix("ANSI ")
    encoding = settings.encoding or (f"cp{page}" if page.isdigit() else page)

    def recoded(value: Any) -> Any:
        return decode(value.encode("latin-1"), name, encoding) if isinstance(value, str) else value

    files = {f"zones{end}": parts[end] for end in (".shp", ".shx", ".dbf") if end in parts}
    features = [
        Feature({recoded(field): recoded(value) for field, value in each.properties.items()}, each.geometry)
        for layer in _gdal(files, "zones.shp", name, "ISO-8859-1").values()
        for each in layer.features
    ]
    return Layer(features, parts.get(".prj", b"").decode("utf-8-sig", "replace").strip() or None)


def _parquet(data: bytes, name: str) -> Layer:
    from stream.network.parquet import parquet_rows

    header, rows, metadata = parquet_rows(data, name)
    geo = json.loads(metadata.get(b"geo", "{}"))
    crs = geo.get("columns", {}).get(geo.get("primary_column"), {}).get("crs")
    return Layer(table_layer(header, rows, name).features, json.dumps(crs) if isinstance(crs, dict) else crs)


def _gdal(files: Mapping[str, bytes], main: str, name: str, encoding: str | None = None) -> dict[str, Layer]:
    from stream.network.gdal import read_gdal  # Slow to load, and a network folder never needs it.

    if not (layers := read_gdal(files, main, name, encoding)) and not main.endswith(".kml"):
        raise InputError(f"{name} has no layer of shapes or points")
    return layers
