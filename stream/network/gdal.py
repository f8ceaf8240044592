"""Layers in the formats that GDAL reads, through pyogrio.

GDAL picks a driver by a file's content, and some drivers follow links to other files and hosts. So it sees
only a copy of a file whose format was recognised beforehand, alone in a folder, and gets no way to connect.
"""

import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from planner.errors import InputError
from stream.network.features import Feature, Layer

_CONFIG = {
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "offline",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "SHAPE_RESTORE_SHX": "YES",
}
_PREFIXES = {".gpkg": "GPKG:", ".topojson": "TopoJSON:", ".esrijson": "ESRIJSON:"}
"""These keep every other driver from looking at the file."""


def read_gdal(
    files: Mapping[str, bytes], main: str, name: str, encoding: str | None = None
) -> dict[str, Layer]:
    """The layers of `main`, which is one of `files` or the folder of them all. `name` is for messages."""
    before = {option: pyogrio.get_gdal_config_option(option) for option in _CONFIG}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for file, data in files.items():
            Path(folder, file).parent.mkdir(exist_ok=True)
            Path(folder, file).write_bytes(data)
        source = _PREFIXES.get(Path(main).suffix, "") + str(Path(folder, main))
        pyogrio.set_gdal_config_options(_CONFIG)
        try:
            listed = pyogrio.list_layers(source)
            return {layer: _layer(source, i, encoding) for i, (layer, kind) in enumerate(listed) if kind}
        except (DataLayerError, DataSourceError, ValueError) as error:
            cause = str(error).partition("; It might help")[0].replace(source, "it").replace(f"{folder}/", "")
            raise InputError(f"{name} is damaged or cut short: {cause}") from None
        finally:
            pyogrio.set_gdal_config_options(before)


def _layer(source: str, number: int, encoding: str | None) -> Layer:
    meta, keys, geometries, columns = pyogrio.raw.read(
        source, layer=number, encoding=encoding, return_fids=True, datetime_as_string=True
    )
    fields: dict[str, Any] = dict(zip(meta["fields"], columns, strict=True))
    if key := pyogrio.read_info(source, layer=number)["fid_column"]:  # A database may keep the id as its key.
        fields.setdefault(key, keys)
    values = {field: column.tolist() for field, column in fields.items()}
    features = [
        Feature({field: column[i] for field, column in values.items()}, geometry)
        for i, geometry in enumerate(geometries)
    ]
    return Layer(features, None if "Undefined" in str(meta["crs"])[:40] else meta["crs"])
