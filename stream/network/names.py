"""The ways in which people write a zone: its id, or its name however it is typed."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

_ACCENTS = re.compile("[\u0300-\u036f]")
_PUNCTUATION = re.compile(r"(?<!\d)[-–.,'\u2019`/()_]+|[-–.,'\u2019`/()_]+(?!\d)")
"""Except between digits: ward 1.2 is not ward 12."""
_SUGGESTIONS = 3


class ZoneNames:
    """`merged` gives the hub of each zone that has become part of one."""

    def __init__(
        self, ids: Sequence[str], names: Sequence[str], merged: Mapping[str, str] | None = None
    ) -> None:
        self._names = dict(zip(ids, names, strict=True))
        self._ids = {zone: zone for zone in ids} | dict(merged or {})
        self._exact = self._unambiguous(str) | self._ids
        self._folded = self._unambiguous(_folded)
        numbered = {zone: hub for zone, hub in self._ids.items() if zone.isdecimal()}
        unpadded = {zone.lstrip("0"): hub for zone, hub in numbered.items()}
        self._unpadded = unpadded if len(unpadded) == len(numbered) else {}
        """Exports add leading zeros and spreadsheets drop them. Empty if they tell two zones apart."""

    def zone_of(self, text: str) -> str:
        """The id that `text` stands for, else `text` itself. An id wins over a name."""
        if zone := self._exact.get(text) or self._folded.get(_folded(text)):
            return zone
        return self._unpadded.get(text.lstrip("0"), text) if text.isdecimal() else text

    def hint(self, text: str) -> str:
        """For a message about text that names no zone: the likeliest zones, else an example."""
        wanted, folded = _folded(text), {zone: _folded(name) for zone, name in self._names.items()}
        close = difflib.get_close_matches(wanted, set(folded.values()), _SUGGESTIONS, cutoff=0.7)
        tests: tuple[Callable[[str, str], bool], ...] = (
            lambda zone, name: wanted == name or wanted.lstrip("0") == _folded(zone).lstrip("0"),
            lambda _, name: (
                min(len(wanted), len(name)) > 2
                and not wanted.isdigit()
                and (wanted in name or name in wanted)
            ),
            lambda _, name: name in close and not wanted.isdigit(),
        )
        for test in tests:
            if found := [self._shown(zone) for zone, name in folded.items() if test(zone, name)]:
                return f"did you mean {' or '.join(found[:_SUGGESTIONS])}?"
        return f"give an id or a name from its zones.csv, such as {self._shown(next(iter(folded)))}"

    def _shown(self, zone: str) -> str:
        return zone if self._names[zone] == zone else f"{zone} ({self._names[zone]})"

    def _unambiguous(self, spell: Callable[[str], str]) -> dict[str, str]:
        owners = defaultdict[str, set[str]](set)
        for zone, name in self._names.items():
            owners[spell(name)].add(self._ids[zone])
        return {name: zones.pop() for name, zones in owners.items() if name and len(zones) == 1}


@lru_cache(maxsize=1 << 14)
def _folded(text: str) -> str:
    """Without case, accents, spaces or punctuation. Text with no letter is left as it is: -1 is not 1."""
    if not any(map(str.isalpha, text)):
        return text.strip()
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold())
    return "".join(_PUNCTUATION.sub("", plain).split())
