"""A brake on changes of line: the more has changed lately, the more the next change must earn.

No fixed change cost suits every hub. One that lets a well-forecast plan follow the day lets a plan on thin
data and shifting travel times chase noise.
"""

import math

from msgspec import Struct
from msgspec.structs import replace

from planner.params import Params

CALM_SHARE = 0.04
"""Up to this share of served demand moved in an hour, a change costs what the settings say."""
HARDEST = 8.0
"""The largest multiple of that cost, low enough that a surge or a closure is still answered."""
REPORTING_SHARE = 0.25
"""Of the cost, once buses report. Trips then follow their lines loosely, and have a price of their own."""


class Churn(Struct, frozen=True):
    """Shares of served demand that changed line, each fading by 1/e an hour: about the share an hour."""

    share: float = 0.0
    time: float = -math.inf

    def at(self, now: float) -> float:
        return self.share * math.exp((self.time - now) / 3600)

    def after(self, now: float, moved_share: float) -> "Churn":
        return Churn(self.at(now) + moved_share, now)

    def brake(self, params: Params, now: float, reporting: bool = False) -> Params:
        """`params` with the change cost that holds at `now`."""
        multiple = min(max(1.0, (self.at(now) / CALM_SHARE) ** 2), HARDEST)
        cost = multiple * (REPORTING_SHARE if reporting else 1.0) * (params.search.change_cost or 0.0)
        return replace(params, search=replace(params.search, change_cost=cost))
