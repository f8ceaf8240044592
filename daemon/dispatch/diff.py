"""What changed from one plan to the next, in words."""

from collections.abc import Iterator, Sequence

from daemon.messages.departure import Change
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Direction

LEG_NAMES = {"from_hub": "from the hub", "to_hub": "to the hub"}


def changes(old_lines: Sequence[Line], new_lines: Sequence[Line]) -> tuple[Change, ...]:
    """Lines are matched by id. A headway counts as changed when it differs in whole minutes."""
    old = {line.id: line for line in old_lines}
    found: list[Change] = []
    for line in new_lines:
        if line.id in old:
            found += _differences(old.pop(line.id), line)
        else:
            detail = f"{_stops(line)}; {_count(line.buses, 'bus', 'buses')}, {_headway(line)}"
            found.append(Change(line=line.id, kind="opened", detail=detail))
    found += [Change(line=line.id, kind="closed", detail=f"served {_stops(line)}") for line in old.values()]
    return tuple(found)


def _differences(old: Line, new: Line) -> Iterator[Change]:
    if legs := [_rerouting(old, new, way) for way in DIRECTIONS if old.stops(way) != new.stops(way)]:
        yield Change(line=new.id, kind="rerouted", detail="; ".join(legs))
    if old.buses != new.buses:
        detail = f"{_count(new.buses, 'bus', 'buses')}, was {old.buses}"
        yield Change(line=new.id, kind="buses", detail=detail)
    if _headway(old) != _headway(new):
        yield Change(line=new.id, kind="frequency", detail=f"{_headway(new)}, was {_headway(old)}")


def _rerouting(old: Line, new: Line, direction: Direction) -> str:
    before, after = old.stops(direction), new.stops(direction)
    parts = []
    if added := [zone for zone in after if zone not in before]:
        parts.append(f"adds {', '.join(added)}")
    if dropped := [zone for zone in before if zone not in after]:
        parts.append(f"drops {', '.join(dropped)}")
    if [zone for zone in before if zone in after] != [zone for zone in after if zone in before]:
        parts.append("reorders its stops")
    return f"{LEG_NAMES[direction]} {' and '.join(parts)}"


def _stops(line: Line) -> str:
    legs = [f"{', '.join(line.stops(way))} {LEG_NAMES[way]}" for way in DIRECTIONS if line.stops(way)]
    return " and ".join(legs) or "no stops"


def _headway(line: Line) -> str:
    return f"every {60 / line.frequency_per_hour:.0f} min" if line.frequency_per_hour > 0 else "not running"


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"
