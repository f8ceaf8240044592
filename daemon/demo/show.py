"""The real service over the in-process log, fed with the simulated day."""

import threading
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from daemon import web
from daemon.demo import inputs, traffic
from daemon.demo.city import HUB, TIMEZONE, load_city
from daemon.demo.narration import describe
from daemon.hub.city import City
from daemon.hub.settings import Cycling, HubSettings, set_up
from daemon.hub.view import HubView
from daemon.service import Daemon, ServiceSettings
from planner.params import Params, Search
from stream.events.kinds import KINDS, encode
from stream.log.memory import MemoryLog

START = datetime(2019, 7, 16, 6, tzinfo=TIMEZONE)
INTERVAL = timedelta(minutes=15)


def show_day(hours: int, pause_seconds: float, address: str, stay: bool, stopping: threading.Event) -> None:
    """Print each plan of the day. With `stay`, go on serving the page until `stopping` is set."""
    click.echo("Hubline demo: a simulated weekday at JFK. The first run compiles the planner.", err=True)
    city, log, settings = load_city(), MemoryLog(), ServiceSettings(clock="event", simulated=True)
    for event in traffic.live_events(city, START.timestamp(), hours + 1):
        log.send(KINDS[type(event)].topic(settings.kafka), encode(event, TIMEZONE))

    def on_plan(view: HubView) -> None:
        try:
            click.echo(describe(view))
        except BrokenPipeError:
            stopping.set()
        if view.plan.valid_from >= START + timedelta(hours=hours):
            click.echo("The simulated day is over." + stay * " Ctrl-C stops the page.", err=True)
            stopping.wait(None if stay else 0)
            stopping.set()
        stopping.wait(pause_seconds)

    with TemporaryDirectory(prefix="hubline-demo-") as folder:
        inputs.write_inputs(city, Path(folder), START.timestamp())
        service = Daemon(settings, [set_up(_hub(Path(folder)))], log, on_plan, stopping)
        with closing(web.serve(address, service.board, service.metrics.registry)) as server:
            click.echo(f"The live map is at http://{address.rpartition(':')[0]}:{server.port}/\n", err=True)
            service.run()


def _hub(folder: Path) -> HubSettings:
    history, fixed_plan = (str(folder / inputs.HISTORY),), (str(folder / inputs.FIXED_PLAN),)
    return HubSettings(
        city=City(network=str(folder / inputs.NETWORK)),
        cycling=Cycling(hub=HUB, interval=INTERVAL, history=history, fixed_plan=fixed_plan),
        params=Params(search=Search(work_limit=0.5)),
    )
