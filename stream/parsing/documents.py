"""What the JSON files share: keys in any spelling, and a format version."""

from pathlib import Path
from typing import Any

from planner.errors import InputError
from stream.parsing import cells


def fields(value: object, what: str) -> dict[str, Any]:
    """A JSON object under `cells.key` of its keys, without those that are null."""
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a JSON object")
    return {cells.key(name): item for name, item in value.items() if item is not None}


def check_version(document: dict[str, Any], newest: int, path: Path | str) -> None:
    """A document that states no version has the first."""
    version = cells.strict_number(document.get("schemaversion", 1), f"{path}, schema_version")
    if not 1 <= version <= newest:
        raise InputError(
            f"{path} has schema_version {version:g}, and this Hubline reads up to {newest}; upgrade Hubline"
        )
