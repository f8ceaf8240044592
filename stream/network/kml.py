"""The fields of a KML placemark, as the program that wrote it meant them."""

import html
import re
from collections.abc import Container
from typing import Any

_STYLING = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "snippet"}
_ANCHOR = re.compile(r"""<Placemark\s[^>]*?\bid=["']([^"']*)""")
_TABLE_ROW = re.compile(r"<tr[^>]*>\s*<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>\s*</tr>", re.I)


def anchors(document: str) -> set[str]:
    """The placemarks' XML ids. Programs make them up, unless they are plain numbers, which XML forbids."""
    return {anchor for anchor in _ANCHOR.findall(document) if not anchor.isdecimal()}


def own_fields(properties: dict[str, Any], made_up: Container[str]) -> dict[str, Any]:
    """ArcGIS writes a placemark's fields as a table in its description."""
    fields = {name: value for name, value in properties.items() if name not in _STYLING}
    if fields.get("id") in made_up:
        fields["placemark_id"] = fields.pop("id")
    description = str(fields.get("description") or fields.get("Description") or "")
    for row in _TABLE_ROW.findall(description):
        name, value = (html.unescape(cell).strip() for cell in row)
        fields[name] = fields.get(name) or value
    return fields
