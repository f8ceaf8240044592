"""One hub's settings, and the files that they name."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct
from msgspec.structs import replace

import planner
from daemon.config.keys import Given, build
from daemon.dispatch import DispatchSettings
from daemon.hub.city import City, open_hub, with_zone_ids
from daemon.hub.prices import MetricPrices, in_dollars
from daemon.shadow.shadow import ShadowSettings
from planner.errors import InputError
from planner.money import DOLLARS, Money
from planner.params import Params
from planner.plan import Line
from planner.timetable import Timetable
from stream.demand.fare_doubt import FareWatch
from stream.events.codec import Decoder
from stream.events.model import Event
from stream.events.settings import PayloadSettings
from stream.files.plans import FixedPlan, plan_name, read_fixed_plan
from stream.gtfs import read_timetable
from stream.gtfs.settings import FeedSettings
from stream.ingest.event_clock import ClockSettings
from stream.network.model import Network
from stream.windows import WindowSettings

log = logging.getLogger(__name__)

LIVE = "live"
"""The name of the daemon's own plans, wherever they stand beside fixed ones."""
PUBLISHED = "published"
"""The name of the timetable that they keep to, as their rival."""


class Cycling(Struct, frozen=True, kw_only=True):
    """What to plan, and how often."""

    hub: Annotated[str, Meta(description="The hub: a zone's id or name, LAT,LON, or zones joined by +.")]
    interval: Annotated[timedelta, Meta(description="Time between plans.")] = timedelta(minutes=5)
    history: Annotated[
        tuple[str, ...], Meta(description="Past trips that seed the forecast; repeatable.", extra={"path": 1})
    ] = ()
    fixed_plan: Annotated[
        tuple[str, ...],
        Meta(
            description="A plan or GTFS feed to compare with, as [NAME=]PATH; repeatable.", extra={"path": 1}
        ),
    ] = ()
    timetable: (
        Annotated[str, Meta(description="A GTFS feed whose trips to run where they pay.", extra={"path": 1})]
        | None
    ) = None
    snapshots: (
        Annotated[str, Meta(description="Keep each cycle's snapshot in this folder.", extra={"path": 1})]
        | None
    ) = None

    def __post_init__(self) -> None:
        if not timedelta(seconds=1) <= self.interval <= timedelta(days=1) or self.interval.microseconds:
            raise InputError("interval must be a whole number of seconds from 1s to 1d")


class HubSettings(Struct, frozen=True, kw_only=True):
    """All that may differ from hub to hub."""

    city: City
    cycling: Cycling
    params: Params = Params()
    metric: MetricPrices = MetricPrices()
    windows: WindowSettings = WindowSettings()
    clock: ClockSettings = ClockSettings()
    dispatch: DispatchSettings = DispatchSettings()
    shadow: ShadowSettings = ShadowSettings()
    feed: FeedSettings = FeedSettings()
    payloads: PayloadSettings = PayloadSettings()
    given: Given = frozenset()


@dataclass(frozen=True)
class HubSetup:
    """A hub's settings with their files read: all about a hub that does not change while it runs."""

    settings: HubSettings
    """With an id for each zone, and prices in dollars, miles and gallons."""
    network: Network
    timezone: ZoneInfo
    fixed: Mapping[str, tuple[Line, ...]] = field(default_factory=dict)
    timetable: Timetable | None = None
    feeds: Mapping[str, Timetable] = field(default_factory=dict)
    """The trips of those fixed plans that are GTFS feeds."""
    fare_watch: FareWatch = field(default_factory=FareWatch)

    @property
    def hub(self) -> str:
        return self.settings.cycling.hub

    @property
    def interval_seconds(self) -> float:
        return self.settings.cycling.interval.total_seconds()

    @property
    def params(self) -> Params:
        """The planner's parameters, with a cycle's defaults for what the user left unset."""
        search, minutes = self.settings.params.search, self.interval_seconds / 60
        defaults = {
            "time_limit": min(0.8 * self.interval_seconds, 60.0),
            "work_limit": min(max(minutes / 5, 0.25), 4.0),
            "change_cost": 0.5,
        }
        unset = {name: value for name, value in defaults.items() if getattr(search, name) is None}
        service = self.settings.params.service
        service = replace(service, interlining=service.interlining is not False)
        return replace(self.settings.params, service=service, search=replace(search, **unset))

    def decoder(self, several_hubs: bool = False) -> Decoder:
        """Reads this hub's records. Raises InputError if the settings for that cannot be used."""
        files, payloads = self.settings.city.files, self.settings.payloads
        return Decoder(self.network, self.timezone, several_hubs, files, payloads)

    def history(self, progress: bool = False) -> Iterable[Sequence[Event]]:
        """What the history files say of this hub and of traffic."""
        if not (paths := self.settings.cycling.history):
            return ()
        from stream.event_files.reader import read_events  # Brings in Arrow, which a cycle does not need.

        files = self.settings.city.files
        return read_events(paths, self.network, files, self.timezone, progress, touching={self.hub})


def set_up(settings: HubSettings) -> HubSetup:
    """Read a hub's files and check its settings against them, so that a mistake shows before any cycle."""
    network, timezone, hub = open_hub(settings.city, settings.cycling.hub)
    money = network.money
    settings = build(HubSettings, in_dollars(settings, settings.given, money))
    params = replace(settings.params, rules=with_zone_ids(settings.params.rules, network))
    settings = replace(settings, cycling=replace(settings.cycling, hub=hub), params=params)
    for path in map(Path, settings.cycling.history):
        if not path.exists():
            raise InputError(f"history file {path} does not exist")
    planner.check_rules(network.without_demand(hub), settings.params)
    _remark_on_drivers(hub, settings.params.service.cost_per_bus_hour, money)
    timetable = _timetable(settings, network, timezone)
    plans = _fixed_plans(settings, network, timezone)
    fixed = {name: plan.lines for name, plan in plans.items()}
    feeds = {name: plan.timetable for name, plan in plans.items() if plan.timetable}
    return HubSetup(settings, network, timezone, fixed, timetable, feeds)


def _remark_on_drivers(hub: str, dollars: float, money: Money) -> None:
    """Less than a dollar an hour is a figure that was meant in dollars, or none."""
    if dollars < 1:
        real = f"{money.say(money.local(100), whole=True)} or more" + " in the United States" * (
            money != DOLLARS
        )
        given = money.say(money.local(dollars)) if dollars else "0"
        log.warning(
            "hub %s: drivers are left out, as cost_per_bus_hour is %s; a real bus costs %s", hub, given, real
        )


def _timetable(settings: HubSettings, network: Network, timezone: ZoneInfo) -> Timetable | None:
    if not (path := settings.cycling.timetable):
        return None
    timetable = read_timetable(path, network, settings.cycling.hub, settings.city.files, timezone=timezone)
    patterns = (pattern for _, own in timetable.services for pattern in own)
    if one_way := next((pattern for pattern in patterns if not pattern.round_trip), None):
        raise InputError(
            f"{path}: trip {one_way.trip_id!r} does not start and end at the hub, so it cannot be run; "
            "to compare with this feed, give it as --fixed-plan"
        )
    return timetable


def _fixed_plans(settings: HubSettings, network: Network, timezone: ZoneInfo) -> dict[str, FixedPlan]:
    paths: dict[str, Path] = {}
    for given in settings.cycling.fixed_plan:
        name, _, path = ("", "", given) if Path(given).exists() or "=" not in given else given.partition("=")
        name = name or plan_name(Path(path))
        if name in (LIVE, *paths) or (name == PUBLISHED and settings.cycling.timetable):
            raise InputError(f"the name {name!r} is taken; give this fixed plan another as NAME={path}")
        paths[name] = Path(path)
    plans, hub, files = {}, settings.cycling.hub, settings.city.files
    for name, file in paths.items():
        feed = settings.feed.of(name, paths)
        feed.fare()  # A mistake shows before the feed is read.
        plans[name] = read_fixed_plan(
            file, network, hub, files, feed=feed, service=settings.params.service, timezone=timezone
        )
    if settings.feed != FeedSettings() and not any(plan.timetable for plan in plans.values()):
        log.warning(
            "hub %s: hub_stops, gtfs_routes and rival_fare do nothing, as no fixed plan is a GTFS feed", hub
        )
    return plans
