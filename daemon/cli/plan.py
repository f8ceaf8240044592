"""`hubline plan`: one plan for one snapshot."""

from pathlib import Path
from typing import Annotated

import click
import msgspec
from msgspec import Meta, Struct

import planner
from daemon.cli.options import Command, settings_options
from daemon.config.keys import Given, build, flatten
from daemon.hub.prices import MetricPrices, in_dollars
from planner.params import Params
from stream.demand.fare_doubt import FareWatch
from stream.files.snapshot import read_cycle

EXAMPLES = """\b
Examples:
  hubline plan jfk.json --time-limit 10
  hubline plan jfk.json --method exact --routes 18 --detour 2
  hubline plan jfk.json --fleet 30 --must-serve 138,230 --max-headway-minutes 30
  hubline plan jfk.json --work-limit 2 --seed 7    (the same plan every time)
"""


class PlanSettings(Struct, frozen=True, kw_only=True):
    """The snapshot's money."""

    params: Params = Params()
    metric: MetricPrices = MetricPrices()
    currency: Annotated[str, Meta(description="Of every fare and cost. The snapshot's, else USD.")] | None = (
        None
    )
    exchange_rate: (
        Annotated[float, Meta(gt=0, description="Units of it for a US dollar. The snapshot's.")] | None
    ) = None
    given: Given = frozenset()


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("snapshot", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@settings_options(PlanSettings)
def command(snapshot: Path, settings: PlanSettings) -> None:
    """Print one plan for a snapshot, as JSON.

    A snapshot that a cycle kept brings that cycle's settings and plan in force. Settings given here win.
    """
    data, cycle = read_cycle(snapshot, settings.currency, settings.exchange_rate)
    params = build(Params, flatten(cycle.params) | in_dollars(settings, settings.given, data.money))
    FareWatch().check(data)
    planner.check_rules(data, params)
    planner.warm_up(params)
    plan = planner.solve(data, params, in_force=cycle.in_force, reserved_ids=cycle.reserved_ids)
    click.echo(msgspec.json.format(msgspec.json.encode(plan.in_currency(data.money))))
