"""The daemon's cycle, page and metrics, with its buses running in the simulator."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from daemon import web
from daemon.demo import inputs, traffic
from daemon.demo.city import HUB, TIMEZONE, DemoCity, load_city
from daemon.demo.narration import describe
from daemon.hub.city import City
from daemon.hub.hub import Hub
from daemon.hub.lockstep import run_cycle
from daemon.hub.settings import Cycling, HubSettings, HubSetup, set_up
from daemon.hub.view import HubView
from daemon.service.clock import SYSTEM_CLOCK
from daemon.service.metrics import Metrics
from daemon.simulation.incidents import Staged
from daemon.simulation.recording import Recording
from daemon.simulation.scenario import make_scenario
from daemon.simulation.settings import SimulationSettings
from daemon.simulation.simulator import Simulator
from daemon.simulation.tally import Tally
from daemon.web.board import Board
from planner.params import Params, Search
from stream.ingest.intake import Taken

START = datetime(2019, 7, 16, 6, tzinfo=TIMEZONE)
INTERVAL = timedelta(minutes=15)


def show_day(hours: int, pause_seconds: float, address: str, stay: bool, stopping: threading.Event) -> None:
    """Print each plan of the day. With `stay`, go on serving the page until `stopping` is set."""
    click.echo("Hubline demo: a simulated weekday at JFK. The first run compiles the planner.", err=True)
    city = load_city()
    with TemporaryDirectory(prefix="hubline-demo-") as folder:
        inputs.write_inputs(city, Path(folder), START.timestamp())
        setup = set_up(_hub(Path(folder)))
        board, metrics = Board(hubs=(HUB,), wall_clock=False, simulated=True), Metrics([setup])
        board.readiness = lambda: [] if board.views else ["the first plan is being made"]
        with closing(web.serve(address, board, metrics.registry)) as server:
            click.echo(f"The live map is at http://{address.rpartition(':')[0]}:{server.port}/\n", err=True)
            for view, tally in _day(city, setup, hours, metrics):
                board.show(view)
                click.echo(describe(view, tally))
                if stopping.wait(pause_seconds):
                    return
            click.echo("The simulated day is over." + stay * " Ctrl-C stops the page.", err=True)
            stopping.wait(None if stay else 0)


def _day(city: DemoCity, setup: HubSetup, hours: int, metrics: Metrics) -> Iterator[tuple[HubView, Tally]]:
    """Each plan, and what has really happened up to it."""
    start, hub = START.timestamp(), Hub(setup)
    metrics.owned(HUB)
    with Recording(setup.network, HUB, [traffic.live_events(city, start, hours)]) as recording:
        deque(recording.past(setup.history()), maxlen=0)
        scenario = make_scenario(recording, setup, SimulationSettings(warm_up=timedelta(0)), Staged())
        simulator = Simulator(scenario, setup)
        for at in (cycle + setup.interval_seconds for cycle in simulator.cycles()):
            cycle, plan, outcomes = run_cycle(hub, events := simulator.advance(at), at)
            simulator.adopt(plan)
            view = hub.view(cycle, plan)
            metrics.ingested(HUB, Taken(events), outcomes)
            metrics.published(plan, cycle.elapsed_seconds)
            metrics.in_force(view, SYSTEM_CLOCK.time())
            yield view, simulator.tally


def _hub(folder: Path) -> HubSettings:
    history, fixed_plan = (str(folder / inputs.HISTORY),), (str(folder / inputs.FIXED_PLAN),)
    return HubSettings(
        city=City(network=str(folder / inputs.NETWORK)),
        cycling=Cycling(hub=HUB, interval=INTERVAL, history=history, fixed_plan=fixed_plan),
        params=Params(service=inputs.SERVICE, search=Search(work_limit=0.25)),
    )
