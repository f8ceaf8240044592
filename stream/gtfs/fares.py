"""What a ride costs, if a feed says."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from stream.gtfs.tables import Tables, amount, name
from stream.network.model import Network
from stream.parsing.report import log


def read_fare(tables: Tables, routes: Iterable[str], network: Network) -> float | None:
    """The fare of most trips, given the route of each. Where several may apply, riders pay the lowest."""
    prices = _prices(tables, network)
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


def _prices(tables: Tables, network: Network) -> dict[str, float]:
    """By fare, in the network's currency. Of other currencies only the dollar has a known rate."""
    rows = tables.rows_if_any(
        "fare_attributes", ("currency_type",), fare_id=name, price=amount, currency_type=str.upper
    )
    prices, foreign = {}, set()
    for fare, price, currency in rows:
        if currency in (None, network.currency):
            prices[fare] = price
        elif currency == "USD" and network.exchange_rate:
            prices[fare] = network.money.local(price)
        else:
            foreign.add(currency)
    if foreign:
        log.warning(
            "%s: its fares in %s are left out, as the currency is %s; give --currency, or --rival-fare",
            *(tables.path, ", ".join(sorted(foreign)), network.currency),
        )
    return prices
