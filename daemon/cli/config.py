"""`hubline config`."""

from collections import deque

import click

from daemon.cli.options import Command, all_keys, sources_options
from daemon.cli.run import prepare, service_settings
from daemon.config.reference import reference
from daemon.config.sources import Sources
from daemon.hub.settings import HubSettings
from daemon.service import ServiceSettings

EXAMPLES = """\b
Examples:
  hubline config check --config hubs.toml
  hubline config list
"""


@click.group(epilog=EXAMPLES)
def command() -> None:
    """Check a configuration, or list every setting."""


@command.command(cls=Command, epilog="\b\nExample:\n  hubline config check --config hubs.toml")
@sources_options(HubSettings, ServiceSettings)
def check(sources: Sources) -> None:
    """Read the settings and files that `run` would, without connecting to anything."""
    settings = service_settings(sources)
    for setup in prepare(settings, sources)[1]:
        deque(setup.history(progress=True), maxlen=0)
        click.echo(
            f"hub {setup.hub} ({setup.network.stop(setup.hub).name}): {len(setup.network.zones)} zones, "
            f"{setup.params.service.buses} buses, a plan every {setup.interval_seconds:g} s, "
            f"{setup.timezone}, {setup.network.currency}, fixed plans: {', '.join(setup.fixed) or 'none'}"
        )
    destination = "nowhere (shadow only)" if settings.shadow_only else settings.kafka.plans_topic
    click.echo(f"The configuration is valid. Plans go to {destination}.")


@command.command("list", epilog="\b\nExample:\n  hubline config list | grep detour")
def list_settings() -> None:
    """Print every setting with its default, as Markdown."""
    click.echo(reference(all_keys().values()), nl=False)
