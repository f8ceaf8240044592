"""What was taken from a feed, in words for the log and the report."""

from collections import Counter
from collections.abc import Collection, Iterable

from planner.timetable import Pattern, Timetable


def hub_stops(timetable: Timetable) -> str:
    return "; ".join(
        title if title == stop else f"{title} ({stop})" for stop, title in timetable.hub_stops.items()
    )


def trips(timetable: Timetable, patterns: Collection[Pattern]) -> str:
    """A trip that leaves the hub and comes back to it counts both ways."""

    def ways(own: Iterable[Pattern]) -> str:
        legs = Counter(direction for each in own for direction in {stop.direction for stop in each.stops})
        return f"{legs['from_hub']:,} from the hub and {legs['to_hub']:,} to it"

    titles = dict.fromkeys(timetable.routes[route] for route in sorted({p.route_id for p in patterns}))
    by_route = (
        f"{title}: {ways(p for p in patterns if timetable.routes[p.route_id] == title)}" for title in titles
    )
    return "; ".join(by_route) or "none"
