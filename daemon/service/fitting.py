"""A checkpoint made to fit the settings of the daemon that opens it, with a sentence for each change."""

import math
from collections.abc import Collection, Iterator
from datetime import timedelta
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from daemon.hub import carry_over
from daemon.hub.hub import Hub, HubState
from daemon.hub.repricing import repriced
from daemon.hub.settings import HubSetup
from daemon.hub.view import HubView
from daemon.messages.plan import PlanMessage
from daemon.service.checkpoint import Checkpoint
from planner.errors import InputError
from planner.money import Money
from stream.network.locator import MILES_PER_DEGREE
from stream.network.model import Network, fingerprint
from stream.windows.carry_over import shifted

OTHER_CITY_MILES = 30
"""Cities number their zones alike, so a hub that has moved further than this is taken for another."""
NAMED_ZONES = 10


class Fitted(NamedTuple):
    state: HubState
    plan: PlanMessage
    changes: list[str]


def fit(saved: Checkpoint, setup: HubSetup, on_event_time: bool) -> Fitted:
    """The error completes the sentence "the checkpoint ..."."""
    if saved.clock is None and on_event_time:
        raise InputError("was made on the wall clock, after which history would only be late")
    network, state = setup.network, saved.state
    changes: list[str] = []
    plan, before = msgspec.json.decode(saved.plan, type=PlanMessage), _zones_of(saved, setup)
    if before != network.zones:
        state = carry_over.rezoned(state, before, network.zones)
        plan = carry_over.plan_within(plan, network.index)
        changes += _zone_changes(before, network, saved.state)
    offset = plan.valid_from.astimezone(setup.timezone).utcoffset() or timedelta(0)
    if hours := round((offset - (plan.valid_from.utcoffset() or timedelta(0))) / timedelta(hours=1)):
        state = replace(state, windows=shifted(state.windows, hours))
        changes.append(
            f"the time zone is now {setup.timezone}: the usual week is moved by {hours:+} h to match"
        )
    if (windows := repriced(state.windows, Money(*saved.money), network.money)) is not state.windows:
        state = replace(state, windows=windows)
        changes.append("the last plan was made in another currency, or at another exchange rate")
    return Fitted(state, plan, changes)


def view_of(saved: Checkpoint, fitted: Fitted, setup: HubSetup) -> HubView:
    """What the hub showed when it was saved."""
    # Beginning a cycle changes a hub, so the snapshot for the page comes from a copy.
    cycle = Hub(setup, fitted.state).begin(fitted.plan.valid_from.timestamp())
    cycle.published = None if saved.clock else max(cycle.at, saved.published)
    return Hub(setup, fitted.state).view(cycle, fitted.plan)


def place_of(setup: HubSetup) -> tuple[float, float]:
    stop = setup.network.stop(setup.hub)
    return stop.lat, stop.lon


def _zones_of(saved: Checkpoint, setup: HubSetup) -> tuple[str, ...]:
    """A wrong network must not wipe out what was learned in the right one."""
    zones, folder = setup.network.zones, setup.settings.city.network
    # Of a list that was not kept, the order can still be guessed.
    orders = (
        saved.zones,
        zones,
        tuple(sorted(zones)),
        tuple(sorted(zones, key=lambda zone: (len(zone), zone))),
    )
    before = next((order for order in orders if fingerprint(order) == saved.network), None)
    if before is None:
        raise InputError(
            f"is from an earlier release, and its zones are not those of {folder}; "
            "let this release make one plan with the former zones first"
        )
    if 2 * len(set(before).intersection(zones)) < len(before):
        raise InputError(f"is from another network: most of its zones are not in {folder}")
    (lat, lon), (was_lat, was_lon) = place_of(setup), saved.place or place_of(setup)
    miles = MILES_PER_DEGREE * math.hypot(lat - was_lat, (lon - was_lon) * math.cos(math.radians(lat)))
    if miles > OTHER_CITY_MILES:
        raise InputError(
            f"is from another network: its hub lay at {was_lat:.2f},{was_lon:.2f}, far from that of {folder}"
        )
    return before


def _zone_changes(before: tuple[str, ...], network: Network, state: HubState) -> Iterator[str]:
    added, removed = set(network.zones).difference(before), set(before).difference(network.zones)
    if added:
        yield f"zones were added, with nothing known of them yet: {_named(added)}"
    if removed:
        yield f"zones were removed, with their stops and all that was learned of them: {_named(removed)}"
    if controls := [entry.control.id for entry in state.controls.entries if entry.control.zone in removed]:
        yield f"the controls on those zones are dropped: {_named(controls)}"
    if not (added or removed):
        yield "the zones are in another order; each keeps what was learned of it"


def _named(names: Collection[str]) -> str:
    more = len(names) - NAMED_ZONES
    return ", ".join(sorted(names)[:NAMED_ZONES]) + f" and {more} more" * (more > 0)
