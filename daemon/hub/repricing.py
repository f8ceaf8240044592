"""What a stored hub may keep when its currency or exchange rate has changed."""

import logging

import numpy as np
from msgspec.structs import replace

from planner.money import Money
from stream.demand import rides
from stream.demand.ridership import RidershipState
from stream.windows import WindowsState

log = logging.getLogger(__name__)

DRIFT = 1.1
"""A rate within this factor of the old one changes nothing: new trips soon replace the stored fares."""


def repriced(state: WindowsState, before: Money, after: Money) -> WindowsState:
    """Without what was learned in dollars at the old rate. Demand and travel times stay."""
    if before.currency == after.currency and 1 / DRIFT <= after.rate / before.rate <= DRIFT:
        return state
    log.warning(
        "the money was %s at %g to the dollar and is now %s at %g, so fares and choice are learned anew",
        *(before.currency, before.rate, after.currency, after.rate),
    )
    ledger = np.frombuffer(state.ledger, rides.ROW).copy()
    ledger["cents"] = 0
    return replace(state, ledger=ledger.tobytes(), fares=b"", ridership=RidershipState())
