"""`hubline control`: the operator's controls to their topic, and the daemon's answer from its plans."""

import math
import secrets
import time
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import Annotated, Any

import click
from msgspec import Meta, Struct

from daemon.cli.options import Callback, Command, instant, plain, settings_options
from daemon.config.keys import duration, keys
from daemon.controls import in_words, zone_fault
from daemon.dispatch.recovery import PublishedPlan
from daemon.hub.city import City, open_hub
from daemon.messages.control import ListedControl, RefusedControl
from daemon.service.published import last_plan
from planner.errors import InputError
from stream.events.codec import Decoder, Rejected
from stream.events.kinds import KINDS, encode
from stream.events.model import Control
from stream.events.rules import YEAR_2200
from stream.log import KafkaSettings, Log
from stream.log.protocol import Reader
from stream.network.model import Network
from stream.parsing.settings import FileSettings

EXAMPLES = {
    "close-stop": '161 --for 2h --reason "Parade" --network nyc --hub 132',
    "close-hub": "--until 18:30 --config hub.toml",
    "cancel": "L2-1563277204 --config hub.toml",
    "take-bus-out": "B7 --config hub.toml",
    "cap-fleet": "40 --from 22:00 --until 05:00 --config hub.toml",
    "undo": "3fa9c2d1 --config hub.toml",
    "list": "--config hub.toml",
}
POLL_SECONDS = 0.2
OVERDUE_SECONDS = 120.0
"""How long past the end of one plan the next is waited for."""
UNANSWERED = 3
"""The exit status when a control is stored, but no plan says what became of it."""


class ControlSettings(Struct, frozen=True, kw_only=True):
    """The hub."""

    city: City
    hub: Annotated[str, Meta(description="The hub, as `run` is given it.")]
    kafka: KafkaSettings = KafkaSettings()


class _Plan(PublishedPlan, frozen=True):
    refused_controls: tuple[RefusedControl, ...] = ()


_UNUSED = "trips_topic", "speeds_topic", "vehicles_topic", "shadow_topic", "dead_letters_topic", "group"
_settings = settings_options(ControlSettings, omit={*_UNUSED, *keys(FileSettings)} - {"encoding"})
_reason = click.option("--reason", default="", metavar="TEXT", help="Why, in words that riders will see.")
_wait = click.option(
    "--wait/--no-wait", default=True, help="Wait for the plan that obeys or refuses it. [wait]"
)


def _for_a_time(callback: Callback) -> Callback:
    options: list[Callable[[Callback], Callback]] = [
        click.option(
            "--from", "since", metavar="TIME", help="When it starts, as 22:00 or a date and time. [now]"
        ),
        click.option(
            "--until", metavar="TIME", help="When it ends. Without an end, it holds until it is undone."
        ),
        click.option("--for", "length", metavar="DURATION", help="How long it lasts, as 90m or 2h."),
        _reason,
        _wait,
        _settings,
    ]
    for option in reversed(options):
        callback = option(callback)
    return callback


def _examples(*names: str) -> str:
    return "\b\nExamples:\n" + "".join(f"  hubline control {name} {EXAMPLES[name]}\n" for name in names)


def _subcommand(name: str) -> Callable[[Callback], click.Command]:
    return command.command(name, cls=Command, epilog=_examples(name))


@click.group(epilog=_examples(*EXAMPLES))
def command() -> None:
    """Tell a running daemon what it may not do. Each control prints its id, by which it is undone."""


@_subcommand("close-stop")
@click.argument("zone")
@_for_a_time
def close_stop(**given: Any) -> int:
    """Let no bus call at ZONE, not even one that is under way."""
    return _send("close_stop", **given)


@_subcommand("close-hub")
@_for_a_time
def close_hub(**given: Any) -> int:
    """Let no bus leave the hub. Trips under way are finished."""
    return _send("close_hub", **given)


@_subcommand("cancel")
@click.argument("departure")
@_reason
@_wait
@_settings
def cancel(**given: Any) -> int:
    """Cancel the DEPARTURE with this id, even if it is locked."""
    return _send("cancel_departure", **given)


@_subcommand("take-bus-out")
@click.argument("bus")
@_for_a_time
def take_bus_out(**given: Any) -> int:
    """Give BUS no trip after the one that it is making."""
    return _send("take_bus_out", **given)


@_subcommand("cap-fleet")
@click.argument("buses", type=click.IntRange(min=0))
@_for_a_time
def cap_fleet(**given: Any) -> int:
    """Start no trip that would put more than BUSES on the road."""
    return _send("cap_fleet", **given)


@_subcommand("undo")
@click.argument("id")
@_wait
@_settings
def undo(**given: Any) -> int:
    """End the control with this ID, whether or not it has begun."""
    return _send("undo", **given)


@_subcommand("list")
@_settings
def list_controls(settings: ControlSettings) -> None:
    """Show the controls of the latest plan: in force, to come, and lately refused."""
    network, _, hub = open_hub(settings.city, settings.hub)
    with _open_log(settings.kafka).reader([settings.kafka.plans_topic]) as reader:
        plan = _latest(reader, hub)
    if plan is None:
        raise InputError(f"the topic {settings.kafka.plans_topic} has no recent plan of hub {hub}")
    stale = ", which has expired" * (plan.valid_until.timestamp() + OVERDUE_SECONDS < time.time())
    click.echo(
        f"Plan {plan.sequence} of {_minute(plan.valid_from)}{stale}:" + " no controls" * (not plan.controls),
        err=True,
    )
    for control in plan.controls:
        _print(f"{control.id}  {_described(control, plan, network)}")
    for refused in plan.refused_controls:
        _print(f"{refused.id}  refused: {refused.cause} (sent {_minute(refused.time)})")


def _send(
    kind: Any,
    settings: ControlSettings,
    wait: bool,
    id: str | None = None,
    since: str | None = None,
    until: str | None = None,
    length: str | None = None,
    **fields: Any,
) -> int:
    network, timezone, hub = open_hub(settings.city, settings.hub)
    kafka, now = settings.kafka, round(time.time(), 3)
    if fields.get("zone"):
        fields["zone"] = network.zone_of(fields["zone"])
    span = _span(now, since, until, length, timezone)
    value = encode(Control(now, hub, id or secrets.token_hex(4), kind, *span, **fields), timezone)
    try:
        control = Decoder(network, timezone).control(value)
    except Rejected as error:
        raise InputError(error.detail) from None
    if fault := zone_fault(control, network.index):
        raise InputError(fault)
    if not kafka.has_controls_topic:
        raise InputError(f"the topic {kafka.controls_topic} has another use; give --controls-topic")
    log = _open_log(kafka)
    log.create([kafka.controls_topic], compacted=True)
    with log.writer() as writer:
        writer.send(kafka.controls_topic, value, str(KINDS[Control].key(control)).encode())
    click.echo(control.id)
    if not wait:
        return 0
    click.echo("Sent. Waiting for the next plan; Ctrl-C stops only the waiting.", err=True)
    with log.reader([kafka.plans_topic]) as reader:
        answer = _await_answer(reader, control, network)
    _print(
        answer or "It is stored, but no plan has answered. Is the daemon running, and may it read the topic?",
        err=True,
    )
    return 0 if answer else UNANSWERED


def _await_answer(reader: Reader, control: Control, network: Network) -> str | None:
    """Raises InputError if it is refused. A plan that was being made as it was sent may not know of it."""
    plan, seen, later_plans = None, None, set()
    while True:
        if (ends := reader.ends()) != seen:
            plan, seen = _latest(reader, control.hub), ends
        if plan is None or time.time() > plan.valid_until.timestamp() + OVERDUE_SECONDS:
            return None
        for refused in plan.refused_controls:
            if refused.id == control.id and abs(refused.time.timestamp() - control.time) < 1e-3:
                raise InputError(f"refused: {refused.cause}")
        listed = next((one for one in plan.controls if one.id == control.id), None)
        if listed and control.kind != "undo":
            return f"Plan {plan.sequence} has it {_described(listed, plan, network)}"
        if plan.valid_from.timestamp() >= control.time:
            if control.kind == "undo" and not listed:
                return f"Plan {plan.sequence} is without it."
            if control.end <= plan.valid_from.timestamp():
                raise InputError("it ended before a plan could act on it")
            later_plans.add(plan.sequence)
            if len(later_plans) > 1:
                return None
        time.sleep(POLL_SECONDS)


def _latest(reader: Reader, hub: str) -> _Plan | None:
    """The plans of hubs with a shorter interval may have buried it."""
    return last_plan(reader, hub, _Plan) or last_plan(reader, hub, _Plan, since=time.time() - 86_400)


def _span(
    now: float, since: str | None, until: str | None, length: str | None, timezone: tzinfo
) -> tuple[float, float]:
    if until is not None and length is not None:
        raise InputError("give --until or --for, not both")
    start = instant(since, "--from", timezone, after=now - 60) or now
    end = instant(until, "--until", timezone, after=start) or math.inf
    if length is not None:
        try:
            end = start + duration(length).total_seconds()
        except ValueError as error:
            raise InputError(f"--for: {error}") from None
    if end <= now:
        raise InputError("its end is not in the future")
    if start >= YEAR_2200 or YEAR_2200 <= end < math.inf:
        raise InputError("its times must be before the year 2200")
    return max(start, now), end


def _described(control: ListedControl, plan: _Plan, network: Network) -> str:
    what = in_words(control, lambda zone: network.stop(zone).name if zone in network.index else zone)
    state = "in force" if control.start.timestamp() <= plan.valid_from.timestamp() else "to come"
    end = _minute(control.end) if control.end else "undone"
    return f"{state}: {what} from {_minute(control.start)} until {end}" + f" ({control.reason})" * bool(
        control.reason
    )


def _minute(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _print(line: str, err: bool = False) -> None:
    click.echo(plain(line), err=err)


def _open_log(settings: KafkaSettings) -> Log:
    from stream.log.kafka import KafkaLog

    return KafkaLog(settings)
