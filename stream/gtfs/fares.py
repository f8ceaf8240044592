"""What a ride costs, if a feed says."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from stream.gtfs.tables import Tables, amount, name


def read_fare(tables: Tables, routes: Iterable[str]) -> float | None:
    """The fare of most trips, given the route of each. Where several may apply, riders pay the lowest."""
    prices = dict(map(tuple, tables.rows_if_any("fare_attributes", fare_id=name, price=amount)))
    rules = defaultdict(set)
    for fare, route in tables.rows_if_any("fare_rules", ("route_id",), fare_id=name, route_id=name):
        rules[fare].add(route)
    paid: Counter[float] = Counter()
    for route, trips in Counter(routes).items():
        own = [price for fare, price in prices.items() if route in rules[fare]]
        general = [price for fare, price in prices.items() if not rules[fare] or None in rules[fare]]
        if own or general:
            paid[min(own or general)] += trips
    return paid.most_common(1)[0][0] if paid else None
