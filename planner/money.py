"""A city's money. Hubline computes in US dollars, so no default, prior or tolerance depends on the currency.

Amounts are converted once on the way in, by `Money.dollars`, and once on the way out, by `Money.local`.
"""

from dataclasses import dataclass
from math import isnan
from typing import Any, Self

from planner.errors import InputError

PRICES = frozenset(
    {"budget_per_hour", "bus_price", "bus_fare", "cost_per_mile", "cost_per_bus_hour", "let_down_cost"}
    | {"fuel_per_gallon", "change_cost", "taxi_base_fare", "taxi_fare_per_mile"}
)
"""The settings that are amounts of money."""
PER_PRICE = "utility_per_dollar"
"""The one that is per amount, and so converts the other way."""
MINOR_DIGITS = {
    **dict.fromkeys(("BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG"), 0),
    **dict.fromkeys(("RWF", "UGX", "UYI", "VND", "VUV", "XAF", "XOF", "XPF"), 0),
    **dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
    **dict.fromkeys(("CLF", "UYW"), 4),
}
"""The currencies to which ISO 4217 does not give two decimals."""
WHOLE_UNITS_FROM = 500
"""With so many units to the dollar, nobody quotes a fraction of one."""


@dataclass(frozen=True)
class Money:
    currency: str = "USD"
    """An ISO 4217 code."""
    rate: float = 1.0
    """Its units for a US dollar."""

    @classmethod
    def of(cls, currency: str, rate: float | None) -> Self:
        """Raises InputError without a rate, as no default may be applied as it is."""
        if rate is None:
            raise InputError(
                f"the currency is {currency}, but the defaults of bus_fare, cost_per_mile, "
                "utility_per_dollar and the other prices are in US dollars: "
                f"give --exchange-rate, the {currency} for one dollar"
            )
        return cls(currency, rate)

    def dollars(self, amount: float) -> float:
        """To 14 digits, so that a price made by multiplying by the rate comes back to the last bit."""
        return amount if self.rate == 1 else float(f"{amount / self.rate:.14g}")

    def local(self, dollars: float) -> float:
        return dollars if self.rate == 1 else float(f"{dollars * self.rate:.14g}")

    def setting_in_dollars(self, name: str, value: Any) -> Any:
        """Any setting's value. Those that are no money stay as they are."""
        if name in PRICES and value is not None:
            return self.dollars(value)
        return self.local(value) if name == PER_PRICE else value

    def setting_in_local(self, name: str, value: Any) -> Any:
        return Money(rate=1 / self.rate).setting_in_dollars(name, value)

    @property
    def unit(self) -> str:
        """For a heading. Any other currency goes by its code, as many share the dollar's sign."""
        return "$" if self.currency == "USD" else self.currency

    @property
    def decimals(self) -> int:
        """Of a price."""
        return 0 if self.rate >= WHOLE_UNITS_FROM else MINOR_DIGITS.get(self.currency, 2)

    def say(self, amount: float, whole: bool = False) -> str:
        """An amount of this currency, such as $1,234.50 or MXN 22,221.00."""
        if isnan(amount):
            return "–"
        number = f"{amount:z,.{0 if whole else self.decimals}f}"
        said = f"${number}".replace("$-", "-$") if self.currency == "USD" else f"{self.currency} {number}"
        return said.replace("-", "−")


DOLLARS = Money()
