"""Where settings come from, and which source wins."""

import difflib
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daemon.config.keys import Key, S, build, keys
from planner.errors import InputError
from stream.parsing.cells import plain_id
from stream.parsing.settings import FileSettings
from stream.parsing.text import read_text

if TYPE_CHECKING:
    from stream.network.model import Network

Values = dict[str, Any]


@dataclass(frozen=True)
class Sources:
    """Parsed values by key, in layers: `given` over a hub's own table over the file's top level."""

    given: Values = field(default_factory=dict)
    file: Values = field(default_factory=dict)
    hubs: tuple[Values, ...] = ()
    _networks: dict[str, "Network"] = field(default_factory=dict, init=False, compare=False, repr=False)

    def each_hub(self, struct: type[S]) -> tuple[S, ...]:
        """One `struct` for each hub in the file, or for the one that a flag or variable names."""
        tables, chosen = list(self.hubs), self.given.get("hub")
        if chosen is not None:
            tables = [table for table in tables if self._means(table, chosen)]
        if len(tables) > 1 and "hub" in keys(struct):
            self._refuse_repeats(tables)
        return tuple(build(struct, self.file | table | self.given) for table in tables or [{}])

    def one(self, struct: type[S], otherwise: str = "choose one with --hub") -> S:
        """The `struct` on which all hubs agree."""
        first, *others = self.each_hub(struct)
        if any(other != first for other in others):
            raise InputError(f"the config file lists hubs that differ: {otherwise}")
        return first

    def _means(self, table: Values, hub: str) -> bool:
        return bool(self._id(table["hub"], table) == self._id(hub, table))

    def _refuse_repeats(self, tables: list[Values]) -> None:
        spellings: dict[str, str] = {}
        for table in tables:
            hub = self._id(table["hub"], table)
            if (first := spellings.setdefault(hub, table["hub"])) != table["hub"]:
                raise InputError(
                    f"the config file lists hub {hub} twice, as {first!r} and as {table['hub']!r}"
                )

    def _id(self, hub: str, table: Values) -> str:
        """What the hub's network calls it. A network or a hub that is wrong is reported where it is used."""
        from stream.network.folder import read_network
        from stream.network.hubs import hub_zones

        values = self.file | table | self.given
        if (folder := values.get("network")) is None:
            return hub
        try:
            files = build(FileSettings, values)
            if folder not in self._networks:
                self._networks[folder] = read_network(folder, files)
            return "+".join(hub_zones(self._networks[folder], hub, files.snap_miles))
        except InputError:
            return hub


def gather(
    wanted: Mapping[str, Key], flags: Values, path: Path | None, all_keys: Callable[[], Mapping[str, Key]]
) -> Sources:
    """Read the `wanted` keys. One file serves every command, so it may hold any of `all_keys`."""
    given: Values = {}
    for name, key in wanted.items():
        if name in flags:
            given[name] = key.parse(flags[name])
        elif text := os.environ.get(key.variable):
            several_paths = key.repeats and "path" in key.marks
            given[name] = _parse(key, text.split(os.pathsep) if several_paths else text, key.variable)
    if path is None:
        return Sources(given)

    top = _read_toml(path, given.get("encoding"))
    tables = top.pop("hubs", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: write each hub as a [[hubs]] table")
    hubs = []
    for number, table in enumerate(map(_plain_names, tables), start=1):
        where = f"{path}, hub {number}"
        values = _parse_table(table, wanted, all_keys, where)
        if "hub" not in table:
            raise InputError(f"{where}: the table needs a `hub` key")
        hubs.append(values | {"hub": plain_id(table["hub"])})
    ids = [table["hub"] for table in hubs]
    if repeated := sorted({hub for hub in ids if ids.count(hub) > 1}):
        raise InputError(f"{path}: hub {repeated[0]} is listed twice")
    return Sources(given, _parse_table(top, wanted, all_keys, str(path)), tuple(hubs))


def _read_toml(path: Path, encoding: str | None) -> Values:
    """Text pasted from a page has no-break spaces, which count as spaces except inside quotes."""
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda found: found[1] or " ", read_text(path, encoding))
    try:
        return _plain_names(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hint = "text needs straight quotes, and numbers a decimal point"
        raise InputError(f"{path} is not valid TOML: {error}; {hint}") from None


def _plain_names(table: Values) -> Values:
    """`Time-Limit` is `time_limit`."""
    plain = {re.sub(r"[-\s]", "_", name.strip().lower()): value for name, value in table.items()}
    if len(plain) < len(table):
        raise InputError("the config file spells one key in two ways; keep one")
    return plain


def _parse_table(
    table: Values, wanted: Mapping[str, Key], all_keys: Callable[[], Mapping[str, Key]], where: str
) -> Values:
    for name, value in table.items():
        if name not in wanted and name not in all_keys():
            raise InputError(f"{where}: unknown key `{name}`{_suggestion(name, value, all_keys())}")
    return {name: _parse(wanted[name], value, where) for name, value in table.items() if name in wanted}


def _suggestion(name: str, value: Any, known: Mapping[str, Key]) -> str:
    if isinstance(value, dict) and any(inner in known for inner in value):
        return f"; settings go at the top level, without the [{name}] heading"
    close = difflib.get_close_matches(name, [*known, "hubs"], n=1) or [key for key in known if name in key]
    return f"; did you mean `{close[0]}`?" if close else ""


def _parse(key: Key, value: Any, where: str) -> Any:
    try:
        return key.parse(value)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
