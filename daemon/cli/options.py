"""Flags made from settings Structs, so that each setting is declared once."""

import functools
import re
from collections.abc import Callable, Collection
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

import click
from msgspec import Struct, inspect

from daemon.cli import COMMANDS, load_command
from daemon.config.keys import Key, keys
from daemon.config.sources import Sources, gather
from planner.errors import InputError

Callback = Callable[..., Any]

_METAVARS: dict[type[inspect.Type], str] = {
    inspect.TimeDeltaType: "DURATION",
    inspect.FloatType: "NUMBER",
    inspect.IntType: "N",
    inspect.DictType: "NAME=VALUE",
    inspect.VarTupleType: "A,B",
}


class Setting(click.Option):
    """The flag of one key. It only collects text: `Key.parse` reads every source alike."""

    def __init__(self, key: Key) -> None:
        self.key = key
        switch = isinstance(key.kind, inspect.BoolType)
        default = "" if key.default is False else key.show(key.default)
        super().__init__(
            [f"{key.flag}/--no-{key.flag[2:]}" if switch else key.flag, key.name],
            default=None,
            multiple=key.repeats,
            metavar=None if switch else _metavar(key),
            help=key.description + (f" [{default}]" if default else ""),
        )


class Command(click.Command):
    """Lists its settings in `--help` under the headings of their Structs."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                title = param.key.heading if isinstance(param, Setting) else "Options"
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def sources_options(*structs: type[Struct], omit: Collection[str] = ()) -> Callable[[Callback], Callback]:
    """Add `--config` and a flag for each key, and pass the command `sources` to build Structs from."""
    wanted = {name: key for struct in structs for name, key in keys(struct).items() if name not in omit}

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def with_sources(config: Path | None, **arguments: Any) -> Any:
            flags = {name: value for name in wanted if (value := arguments.pop(name, None)) not in (None, ())}
            return command(sources=gather(wanted, flags, config, all_keys), **arguments)

        config_flag = click.Option(
            ["--config"],
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            envvar="HUBLINE_CONFIG",
            help="Settings in TOML. Flags and HUBLINE_* variables come first.",
        )
        flags = [Setting(key) for key in wanted.values()]
        attributes = vars(with_sources)
        attributes["__click_params__"] = [
            *reversed(flags),
            config_flag,
            *attributes.get("__click_params__", []),
        ]
        attributes["keys"] = wanted
        return with_sources

    return decorate


def settings_options(struct: type[Struct], omit: Collection[str] = ()) -> Callable[[Callback], Callback]:
    """As `sources_options`, for a command that takes one Struct: it is passed as `settings`."""

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def with_settings(sources: Sources, **arguments: Any) -> Any:
            return command(settings=sources.one(struct), **arguments)

        return sources_options(struct, omit=omit)(with_settings)

    return decorate


@functools.cache
def all_keys() -> dict[str, Key]:
    """The keys of every command. Imports them all, so it is called only when needed."""
    found: dict[str, Key] = {}
    for name in COMMANDS:
        command = load_command(name)
        for leaf in command.commands.values() if isinstance(command, click.Group) else [command]:
            for key in getattr(leaf.callback, "keys", {}).values():
                found.setdefault(key.name, key)
    return found


def _metavar(key: Key) -> str:
    if isinstance(key.kind, inspect.LiteralType):
        return "[" + "|".join(map(str, key.kind.values)) + "]"
    return "PATH" if "path" in key.marks else _METAVARS.get(type(key.kind), "TEXT")


def instant(text: str | None, flag: str, timezone: tzinfo, after: float | None = None) -> float | None:
    """With `after`, a time of day such as 22:00 means the first one after that."""
    if text is None:
        return None
    try:
        if after is not None and (clock := re.fullmatch(r"(\d\d?):(\d\d)", text)):
            moment = datetime.fromtimestamp(after // 1, timezone).replace(
                hour=int(clock[1]), minute=int(clock[2]), second=0
            )
            return (moment + timedelta(days=moment.timestamp() <= after)).timestamp()
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a time such as 2016-03-31T16:00") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=timezone)).timestamp()


def plain(line: str) -> str:
    """Ids and reasons are other people's text, which must not steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in line)
