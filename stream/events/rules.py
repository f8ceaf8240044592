"""What makes a record unusable, or one of its values implausible.

Each test works on floats and on arrays alike, so files and raw messages are cleaned by the same code.
NaN stands for an absent value.
"""

import re
from typing import Any

NAME_LENGTH = 128
MAX_PASSENGERS = 100
MAX_RIDERS = 1000
MAX_FARE = 40_000_000
"""In any currency: its hundredths still fit in 32 bits."""
MAX_COUNT = 1_000_000
"""Trips in one row of a table of counts."""
MAX_MPH = 150
YEAR_2200 = 7_258_118_400
MAX_PLAUSIBLE_SECONDS = 6 * 3600
MAX_PLAUSIBLE_MILES = 500
ROUNDED_SECONDS = 900
"""A duration between rounded times may be this much too short."""
DECIMALS = 4
"""Of fares, miles and speeds: few enough that single-precision columns give the same values as text."""

NO_READING = "no reading"
REFUND = "negative fare (a refund)"
NOT_SERVED = "the stop was not served"
NO_TRIPS = "a count of 0"
CANCELLED = "cancelled or unserved"
ORDINARY = frozenset({NO_READING, REFUND, NOT_SERVED, NO_TRIPS, CANCELLED})
"""Reasons to skip a record that are no sign of a fault in its feed."""
NOT_MADE = re.compile(
    r"cancel|no.?(driver|cars?|show)|not.?found|unfulfilled|expired|rejected", re.IGNORECASE
)
"""The outcome of a request that became no trip."""


def trip_faults(pickup: Any, fare: Any, total: Any, passengers: Any) -> dict[str, Any]:
    """Reasons to skip a trip.

    A refund repeats a trip that has its own row. But a negative fare with a positive total is a real trip,
    which is how New York records some rides that were priced in advance.
    """
    return {
        "impossible pickup_time": (pickup <= 0) | (pickup >= YEAR_2200),
        REFUND: (fare < 0) & ((total < 0) | (total != total)),
        "impossible passengers": (passengers < 0) | (passengers > MAX_PASSENGERS),
    }


def implausible(seconds: Any, fare: Any, miles: Any) -> dict[str, Any]:
    """Values to leave out of a trip that took place all the same. Meters write 0 for what they don't know."""
    too_far = (seconds > 0) & (miles > MAX_MPH * (seconds + ROUNDED_SECONDS) / 3600)
    return {
        "dropoff_time": (seconds <= 0) | (seconds > MAX_PLAUSIBLE_SECONDS),
        "fare": (fare <= 0) | (fare > MAX_FARE),
        "miles": (miles <= 0) | (miles > MAX_PLAUSIBLE_MILES) | too_far,
    }


def speed_faults(time: Any, mph: Any, status: Any) -> dict[str, Any]:
    """Reasons to skip a speed. A sensor with nothing to report has status -101, or a speed of 0."""
    return {
        NO_READING: (status < 0) | (mph == 0),
        "impossible time": (time <= 0) | (time >= YEAR_2200),
        "impossible speed": (mph < 0) | (mph > MAX_MPH),
    }


def is_ticket(mode: object) -> bool:
    """Any other `mode` is a taxi's, since feeds use that name for things of their own."""
    return isinstance(mode, str) and mode.strip().lower() == "bus"


def unset_position(lat: Any, lon: Any) -> Any:
    """A meter with no fix writes 0, 0."""
    return (lat != lat) | (lon != lon) | ((lat == 0) & (lon == 0))
