"""Which fields of a map or a table hold the zones' ids and names."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from planner.errors import InputError
from stream.network.features import Feature
from stream.network.zone_table import ID_NAMES, NAME_NAMES, words
from stream.parsing import cells
from stream.parsing.report import Report, log

_ROW_NUMBER = "objectid"
_TABLE_IDS = (*ID_NAMES, "movementid", "nodeid", "stopid", "stationid", "node")
_MAP_IDS = ("movementid", *ID_NAMES[1:], "nodeid", "stopid", "stationid", "id", _ROW_NUMBER)
"""On a map a plain `id` is often the row number that an export added, so the telling names come first."""
_TELLING_IDS = set(_TABLE_IDS) - {"id"}
_NAMES = (*NAME_NAMES, "displayname", "stopname", "stationname", "nombre", "nome", "nom", "naam")
_NEVER_IDS = {"fid", "gid", "ogcfid", "cartodbid", "description", "gmlid", "placemarkid"}
_ID_WORD = re.compile(r"id|code?|codi|no|nr|num|number|n[uú]mero|nummer|.*c[oó]digo")
_NAME_WORD = re.compile(r"nom|nome|nm|.*(?:name|nombre|naam)")
_FIELDS_LISTED = 30


def text(feature: Feature, field: str | None) -> str:
    value = feature.properties.get(field or "")
    return "" if value is None or value != value else str(value).strip()


def name_field(features: Sequence[Feature], given: str | None, path: Path) -> str | None:
    """The first that is called a name and is not a class: a station's `zone` may be its fare zone."""
    present = _present(features)
    if given:
        return _given(present, given, "--zone-name", path)
    usual = [present[key] for key in _NAMES if key in present]
    others = [field for field in present.values() if _has_word(field, _NAME_WORD)]
    names = {field: {text(feature, field) for feature in features} - {""} for field in usual + others}
    worded = {field: len(found) for field, found in names.items() if any(map(str.isalpha, "".join(found)))}
    most = max(worded.values(), default=0)
    fitting = [field for field in worded if 2 * worded[field] > (most if field in usual else len(features))]
    return next(iter(fitting or usual), None)


def unused_labels(features: Sequence[Feature], ids: Sequence[str]) -> list[str]:
    """The fields of words that differ from zone to zone, and might be names."""
    columns = {field: [text(each, field) for each in features] for field in _present(features).values()}
    return [
        field
        for field, values in columns.items()
        if cells.key(field) not in _NEVER_IDS and values != ids and 2 * len(set(values)) > len(values)
        if all(value[:1].isalpha() for value in values)
    ]


def zone_ids(
    features: Sequence[Feature], given: str | None, names: str | None, path: Path, report: Report
) -> tuple[list[str], str]:
    """Each feature's id, and where the ids are from. `names` is the field of names."""
    present = _present(features)
    columns = {
        field: [cells.zone_id(feature.properties.get(field)) for feature in features]
        for field in present.values()
    }
    if given:
        field: str | None = _given(present, given, "--zone-id", path)
    else:
        field = _usual(features[0], present, columns) or _unusual(columns, names, path)
    if field is None:
        log.warning("%s has no ids or names, so its zones are numbered from 1 in their order", path)
        return [str(number) for number in range(1, len(features) + 1)], "their numbers in the file"
    ids = columns[field]
    if cells.key(field) == "locationid" and _ROW_NUMBER in present:
        ids = _without_repeats(ids, columns[present[_ROW_NUMBER]], report)
    if not given and cells.key(field) not in _TELLING_IDS and (rival := _rival(ids, columns)):
        log.warning(
            "%s: the field %s numbers the zones otherwise than %s, which was taken for their ids; "
            "give --zone-id with the one that the trips use",
            *(path, rival, field),
        )
    guessed = not given and cells.key(field) not in (*_TABLE_IDS, *_MAP_IDS) and field != names
    if guessed and (others := [other for other in unused_labels(features, ids) if other != names]):
        report.assumptions["ids"] = (
            f"the ids were taken from {field}; if the trips use {others[0]} or another field, give --zone-id"
        )
    return ids, f"the field {field}"


def _present(features: Sequence[Feature]) -> dict[str, str]:
    """The fields that have a value, by `cells.key`."""
    return {cells.key(name): name for each in features for name in each.properties if text(each, name)}


def _given(present: dict[str, str], given: str, flag: str, path: Path) -> str:
    if cells.key(given) not in present:
        raise InputError(
            f"{flag}: {path} has no field {given!r}; it has {', '.join(present.values()) or 'none'}"
        )
    return present[cells.key(given)]


def _usual(first: Feature, present: dict[str, str], columns: dict[str, list[str]]) -> str | None:
    """A stop or a node has an id of its own, and its `zone_id` says where it lies."""
    usual = [present[key] for key in (_TABLE_IDS if first.line else _MAP_IDS) if key in present]
    own = [field for field in usual if first.geometry.geom_type == "Point" and _tells_apart(columns[field])]
    return next(iter(own or usual), None)


def _unusual(columns: dict[str, list[str]], names: str | None, path: Path) -> str | None:
    """A field is taken only if there is no doubt: trips would go to the wrong zones in silence."""
    possible = [
        field
        for field, values in columns.items()
        if field != names and cells.key(field) not in _NEVER_IDS and any(values)
        if not any("." in value for value in values)
    ]
    if not possible:
        return names
    unique = [field for field in possible if _tells_apart(columns[field])]
    likely = [field for field in unique if _has_word(field, _ID_WORD)]
    if len({tuple(_unpadded(columns[field])) for field in likely}) == 1:
        return likely[0]
    if not names and unique == possible and len(unique) == 1:
        return unique[0]
    shown = [field for field in (*(unique or possible), names) if field][:_FIELDS_LISTED]
    listed = ", ".join(f"{field} (such as {columns[field][0][:24]!r})" for field in shown)
    raise InputError(f"{path}: name the field that holds the zone id with --zone-id; it has {listed}")


def _rival(ids: list[str], columns: dict[str, list[str]]) -> str | None:
    """A field that gives many of the same numbers to other zones, and is not just the number of the row."""
    own = _unpadded(ids)
    for field, values in columns.items():
        numbers = _unpadded(values)
        shared = 2 * len(set(numbers) & set(own)) > len(own)
        if shared and numbers != own and _tells_apart(values) and not _counts_rows(values):
            return field
    return None


def _without_repeats(ids: list[str], row_numbers: list[str], report: Report) -> list[str]:
    """The NYC TLC repeats a LocationID on the next zones; there the OBJECTID is the id that trips use."""
    known, mended = set(ids), list[str]()
    if not known < set(row_numbers):
        return ids
    for zone, row_number in zip(ids, row_numbers, strict=True):
        repeated = zone in mended and row_number not in known
        report.notes["repeated id replaced by OBJECTID"] += repeated
        mended.append(row_number if repeated else zone)
    return mended


def _has_word(field: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words(field)))


def _tells_apart(values: Sequence[str]) -> bool:
    return all(values) and len(set(values)) == len(values)


def _counts_rows(values: Sequence[str]) -> bool:
    return all(map(str.isdecimal, values)) and all(int(b) - int(a) == 1 for a, b in pairwise(values))


def _unpadded(values: Sequence[str]) -> list[str]:
    return [value.lstrip("0") for value in values]
