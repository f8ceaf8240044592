"""`hubline run`."""

import gc
import logging
import sys
import threading
from contextlib import closing

import click

from daemon import web
from daemon.cli.options import Command, sources_options
from daemon.config.sources import Sources
from daemon.hub.settings import HubSettings, HubSetup, set_up
from daemon.service import Daemon, ServiceSettings, logs
from daemon.service.signals import run_until_signalled
from daemon.web.server import check_address

EXAMPLES = """\b
Examples:
  hubline run --network nyc --hub 132 --bootstrap 127.0.0.1:9092
  hubline run --network nyc --hub 132 --clock event --group backfill
  hubline run --network nyc --hub 132 --shadow-only --fixed-plan today.json
  hubline run --config hubs.toml --log-format json
"""

logger = logging.getLogger(__name__)


@click.command(cls=Command, epilog=EXAMPLES)
@sources_options(HubSettings, ServiceSettings)
def command(sources: Sources) -> None:
    """Run the daemon: events in from Kafka, a plan out every interval.

    It serves a page at /, and /plans/HUB, /metrics, /healthz and /readyz. SIGTERM stops it.
    """
    settings = service_settings(sources)
    logs.configure(settings.logs)
    run_until_signalled(lambda stopping: _serve(settings, sources, stopping))


def service_settings(sources: Sources) -> ServiceSettings:
    return sources.one(ServiceSettings, "move settings of the whole daemon to the top level")


def prepare(
    settings: ServiceSettings, sources: Sources, stopping: threading.Event | None = None
) -> tuple[Daemon, list[HubSetup]]:
    """All that can be refused without connecting. `config check` goes this far, and no further."""
    from stream.log.kafka import KafkaLog

    log = KafkaLog(settings.kafka)
    check_address(settings.http)
    setups = [set_up(hub) for hub in sources.each_hub(HubSettings)]
    return Daemon(settings, setups, log, stopping=stopping), setups


def _serve(settings: ServiceSettings, sources: Sources, stopping: threading.Event) -> None:
    service, _ = prepare(settings, sources, stopping)
    with closing(web.serve(settings.http, service.board, service.metrics.registry)) as server:
        logger.info("serving on http://%s:%d", settings.http.rpartition(":")[0], server.port)
        _tune_interpreter()
        service.run()
    logger.info("stopped")


def _tune_interpreter() -> None:
    gc.freeze()  # Each poll makes enough objects to start a collection, which need not visit the modules.
    sys.setswitchinterval(0.001)  # Beside a busy consumer, a solver waits this long after every kernel.
