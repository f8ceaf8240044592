"""What changed from one plan to the next, in words."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from daemon.messages.departure import Change
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Direction

Namer: TypeAlias = Callable[[str], str]

LEG_NAMES = {"from_hub": "from the hub", "to_hub": "to the hub"}


def changes(old_lines: Sequence[Line], new_lines: Sequence[Line], name: Namer = str) -> tuple[Change, ...]:
    """Lines are matched by id, and headways compared in whole minutes. `name` puts a zone id into words."""
    old = {line.id: line for line in old_lines}
    found: list[Change] = []
    for line in new_lines:
        if line.id in old:
            found += _differences(old.pop(line.id), line, name)
        else:
            detail = f"{_outline(line, name)}; {_count(line.buses, 'bus', 'buses')}, {_headway(line)}"
            found.append(Change(line=line.id, kind="opened", detail=detail))
    found += [
        Change(line=line.id, kind="closed", detail=f"had {_outline(line, name)}") for line in old.values()
    ]
    return tuple(found)


def _differences(old: Line, new: Line, name: Namer) -> Iterator[Change]:
    if legs := [_rerouting(old, new, way, name) for way in DIRECTIONS if old.stops(way) != new.stops(way)]:
        yield Change(line=new.id, kind="rerouted", detail="; ".join(legs))
    if old.buses != new.buses:
        detail = f"{_count(new.buses, 'bus', 'buses')}, was {old.buses}"
        yield Change(line=new.id, kind="buses", detail=detail)
    if _headway(old) != _headway(new):
        yield Change(line=new.id, kind="frequency", detail=f"{_headway(new)}, was {_headway(old)}")


def _rerouting(old: Line, new: Line, direction: Direction, name: Namer) -> str:
    before, after = old.stops(direction), new.stops(direction)
    parts = []
    if added := [name(zone) for zone in after if zone not in before]:
        parts.append(f"adds {', '.join(added)}")
    if dropped := [name(zone) for zone in before if zone not in after]:
        parts.append(f"drops {', '.join(dropped)}")
    if [zone for zone in before if zone in after] != [zone for zone in after if zone in before]:
        parts.append("reorders its stops")
    return f"{LEG_NAMES[direction]} {' and '.join(parts)}"


def _outline(line: Line, name: Namer) -> str:
    out = [f"to {name(zone)}" for zone in line.from_hub[-1:]]
    back = [f"from {name(zone)}" for zone in line.to_hub[:1]]
    return f"{_count(len(line.from_hub + line.to_hub), 'stop', 'stops')}, {' and '.join(out + back)}"


def _headway(line: Line) -> str:
    return f"every {60 / line.frequency_per_hour:.0f} min" if line.frequency_per_hour > 0 else "not running"


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"
