"""How boldly the search moves, which depends on whether buses are paid by the hour.

With free buses nearly any line pays and the fleet is the limit, so the search mostly trades stops. A paid bus
earns its keep only on a line that is well filled in both directions. A new line then starts at a loss, and
needs help to last until later trials have filled it.
"""

from typing import NamedTuple

from planner.model.inputs import Terms


class Tactics(NamedTuple):
    # Temperatures, as shares of what a stop typically earns:
    hot: float  # at the start, from a new plan
    warm: float  # at the start, from the plan in force
    cold: float  # at the end

    # The share of trials that:
    open_line: float
    exchange: float  # swap parts of two lines
    retime: float  # refill an edited line at another frequency
    bold: float  # put up with `bold_loss` although they open no line

    opening_unserved: int  # zones without a stop that a new line is offered, in each direction
    opening_reach: float  # minutes beyond the cut stops within which those are preferred
    opening_rarity: float  # the higher, the more seldom a new line is filled as if it ran often
    small_loss: float  # the loss that an insertion typically puts up with, as a share of the temperature

    # In bus hours:
    bold_loss: float  # the further loss that it puts up with while a line opens
    grace: float  # what each line is credited with at the start; it fades with the temperature


FREE_BUSES = Tactics(
    hot=0.45,
    warm=0.06,
    cold=0.02,
    open_line=0.08,
    exchange=0.15,
    retime=0.0,
    bold=0.0,
    opening_unserved=3,
    opening_reach=0.0,
    opening_rarity=3.0,
    small_loss=0.3,
    bold_loss=0.0,
    grace=0.0,
)
PAID_BUSES = Tactics(
    hot=0.8,
    warm=0.3,
    cold=0.04,
    open_line=0.15,
    exchange=0.3,
    retime=0.15,
    bold=0.2,
    opening_unserved=20,
    opening_reach=10.0,
    opening_rarity=10.0,
    small_loss=0.8,
    bold_loss=0.1,
    grace=0.9,
)


def tactics_for(terms: Terms) -> Tactics:
    return PAID_BUSES if terms.rates.cost_per_bus_hour > 0 else FREE_BUSES
