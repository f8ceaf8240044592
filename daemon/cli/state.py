"""`hubline state`: look at, keep and mend what a daemon has stored of a hub."""

import math
import os
import time
from collections.abc import Iterator
from datetime import datetime, tzinfo
from pathlib import Path

import click
import msgspec
import numpy as np

from daemon.cli.control import ControlSettings
from daemon.cli.options import Callback, Command, instant, plain, sources_options
from daemon.config.keys import duration, keys
from daemon.config.sources import Sources
from daemon.controls import in_words
from daemon.dispatch.orders import bus_name
from daemon.dispatch.recovery import PublishedPlan
from daemon.hub.city import open_hub
from daemon.service import ServiceSettings
from daemon.service.checkpoint import Checkpoint, Offsets, replaced_topics
from daemon.service.maintenance import StoredHub
from stream.parsing.settings import FileSettings
from stream.parsing.text import read_text

EXAMPLES = {
    "show": "--network nyc --hub 132",
    "backup": "jfk.json --config hub.toml",
    "restore": "jfk.json --config hub.toml",
    "rewind": "--since 6h --config hub.toml",
    "skip": "--topic hubline.speeds --config hub.toml",
    "reset": "--config hub.toml",
}
TAKES_EFFECT = "A daemon that plans the hub takes this up in its next cycle."

_UNUSED = {
    "trips_topic",
    "speeds_topic",
    "vehicles_topic",
    "plans_topic",
    "shadow_topic",
    "dead_letters_topic",
}
_OMITTED = {*_UNUSED, *keys(FileSettings), *keys(ServiceSettings).keys() - keys(ControlSettings).keys()}


def _examples(*names: str) -> str:
    return "\b\nExamples:\n" + "".join(f"  hubline state {name} {EXAMPLES[name]}\n" for name in names)


@click.group(epilog=_examples(*EXAMPLES))
def command() -> None:
    """Look at, keep and mend a hub's checkpoint. The daemon may keep running."""


def _subcommand(callback: Callback) -> click.Command:
    with_settings = sources_options(
        ControlSettings, ServiceSettings, omit=_OMITTED - {"encoding", "shadow_only"}
    )
    return command.command(cls=Command, epilog=_examples(callback.__name__))(with_settings(callback))


@_subcommand
def show(sources: Sources) -> None:
    """Say what the checkpoint holds, and how far the input has been read."""
    hub, timezone = _open(sources)
    saved, version = hub.read()
    click.echo(f"Hub {hub.hub}, in the topic {hub.topic}, format {version}")
    for line in *_contents(saved, timezone), *_progress(saved, *hub.ends(saved)):
        click.echo(plain(line))


@_subcommand
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def backup(file: Path, sources: Sources) -> None:
    """Copy the checkpoint to a new FILE. It holds recent trips, so only you may read it."""
    content, fault = _open(sources)[0].back_up()
    with open(file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as out:
        out.write(content)
    click.echo(f"Wrote {file}" + f", but it cannot be restored: {fault}" * bool(fault), err=True)


@_subcommand
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def restore(file: Path, sources: Sources) -> None:
    """Put the checkpoint in FILE in force. Orders that later plans have given still hold."""
    saved = _open(sources)[0].restore(read_text(file).encode(), str(file))
    click.echo(f"Restored the state after plan {saved.state.sequence}. {TAKES_EFFECT}", err=True)


@_subcommand
@click.option("--since", required=True, metavar="TIME", help="A date and time, or how long ago, as 6h.")
def rewind(since: str, sources: Sources) -> None:
    """Read again what was written to the topics since a time, as after mending how it is read.

    It goes back at least to the oldest trip in the windows, which it empties, so no trip counts twice.
    """
    hub, timezone = _open(sources)
    _say_moved(*hub.rewind(_time(since, "--since", timezone)))


@_subcommand
@click.option(
    "--topic",
    "topics",
    multiple=True,
    metavar="NAME",
    help="Only this topic; repeatable. [all but the controls]",
)
@click.option("--until", metavar="TIME", help="A date and time, or how long ago, as 10m. [the end]")
def skip(topics: tuple[str, ...], until: str | None, sources: Sources) -> None:
    """Pass over the input that the checkpoint has not counted."""
    hub, timezone = _open(sources)
    _say_moved(*hub.skip(topics, _time(until, "--until", timezone) if until else math.inf))


@_subcommand
@click.confirmation_option(prompt="All that the hub has learned will be lost. Go on?")
def reset(sources: Sources) -> None:
    """Start the hub afresh, from its history files. The orders in its published plans still hold."""
    _open(sources)[0].reset()
    click.echo(f"The hub will start afresh. {TAKES_EFFECT}", err=True)


def _open(sources: Sources) -> tuple[StoredHub, tzinfo]:
    from stream.log.kafka import KafkaLog

    given, settings = sources.one(ControlSettings), sources.one(ServiceSettings)
    _, timezone, hub = open_hub(given.city, given.hub)
    return StoredHub(KafkaLog(settings.kafka), settings, hub), timezone


def _time(text: str, flag: str, timezone: tzinfo) -> float:
    try:
        return time.time() - duration(text).total_seconds()
    except ValueError:
        return instant(text, flag, timezone) or 0.0


def _say_moved(before: Checkpoint, after: Checkpoint) -> None:
    for at, offset in sorted(after.positions.items()):
        if offset != (was := before.positions.get(at, 0)):
            click.echo(f"{at.topic}[{at.partition}]: from offset {was} to {offset}")
    click.echo("No offset has moved. " * (before.positions == after.positions) + TAKES_EFFECT, err=True)


def _contents(saved: Checkpoint, timezone: tzinfo) -> Iterator[str]:
    def local(seconds: float) -> str:
        return f"{datetime.fromtimestamp(seconds, timezone):%Y-%m-%d %H:%M:%S}"

    state, plan = saved.state, msgspec.json.decode(saved.plan, type=PublishedPlan)
    now, profile = plan.valid_from.timestamp(), state.windows.profile
    yield (
        f"Plan {plan.sequence}, from {local(now)} until {local(plan.valid_until.timestamp())}, on the "
        f"{'event' if saved.clock else 'wall'} clock: "
        f"{len(plan.lines)} lines, {len(plan.departures)} departures"
    )
    if saved.zones:
        yield f"Zones: {len(saved.zones)}"
    if hours := np.count_nonzero(np.frombuffer(profile.hours)):
        span = f"from {local(profile.learned_from)} to {local(profile.learned_until)}"
        yield f"Demand is learned for {hours} hours of the week, {span}"
    else:
        yield "No usual demand is learned yet"
    for order in state.dispatch.orders:
        if order.leaves < now < order.trip.expected[-1] and not order.ended:
            yield f"{bus_name(order.bus)} is out on {order.id} until {local(order.trip.expected[-1])}"
    for bus, absence in sorted(state.dispatch.heard.absences.items()):
        if absence.end == math.inf:
            yield f"{bus_name(bus)} has been out of service since {local(absence.start)}"
    for entry in state.controls.entries:
        if not entry.undone and entry.control.end > now:
            yield f"Control {entry.control.id}: {in_words(entry.control)}"
    if saved.unsent:
        yield f"{len(saved.unsent)} dead letters wait to be sent"


def _progress(saved: Checkpoint, ends: Offsets, topic_ids: dict[str, str]) -> Iterator[str]:
    replaced = replaced_topics(saved.topic_ids, topic_ids)
    for at, offset in sorted(saved.positions.items()):
        if at.topic in replaced or at not in ends:
            rest = "but that topic has been deleted since"
        else:
            rest = f"{ends[at] - offset} before its end"
        yield f"{at.topic}[{at.partition}] is read up to offset {offset}, {rest}"
