"""How a listed departure has changed, in words."""

from collections.abc import Callable, Iterator

from daemon.dispatch.orders import Order, bus_name
from daemon.messages.departure import Notice

NOTICED_SECONDS = 60.0


def notices(
    old: Order, new: Order | None, locked: bool, why: str, name: Callable[[str], str]
) -> Iterator[Notice]:
    """`why` is what keeps its old bus from it, if anything does. Until the lock, buses change freely."""
    reason = f": {why}" if why else ""
    if new is None:
        yield Notice(
            departure=old.id, kind="cancelled", detail=f"it will not run{reason or ': it no longer pays'}"
        )
        return
    if new.bus != old.bus and locked:
        detail = f"{bus_name(new.bus)} replaces {bus_name(old.bus)}{reason}"
        yield Notice(departure=old.id, kind="bus_replaced", detail=detail)
    if moved := new.trip.time - old.trip.time:
        detail = f"it leaves {max(1, abs(moved) / 60):.0f} min {'later' if moved > 0 else 'earlier'}{reason}"
        yield Notice(departure=old.id, kind="moved", detail=detail)
    if new.stops != old.stops:
        dropped = [name(zone) for zone, way in old.stops if (zone, way) not in new.stops]
        added = [name(zone) for zone, way in new.stops if (zone, way) not in old.stops]
        parts = [
            f"{verb} {', '.join(zones)}" for verb, zones in (("drops", dropped), ("adds", added)) if zones
        ]
        yield Notice(
            departure=old.id, kind="stops_changed", detail=f"it {' and '.join(parts) or 'reorders its stops'}"
        )
    elif not moved:
        later = max(a - b for a, b in zip(new.trip.published, old.trip.published, strict=True))
        if later >= NOTICED_SECONDS:
            yield Notice(
                departure=old.id,
                kind="retimed",
                detail=f"traffic puts its stops up to {later / 60:.0f} min later",
            )
