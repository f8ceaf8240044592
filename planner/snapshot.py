"""The planner's input: one hub's demand and travel times at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from planner.arrays import Floats
from planner.floyd_warshall import close
from planner.money import DOLLARS, Money

Direction: TypeAlias = Literal["from_hub", "to_hub"]
DIRECTIONS: tuple[Direction, Direction] = ("from_hub", "to_hub")


class Spread(NamedTuple):
    """How far demand may stray from its forecast.

    A leg that expects `r` riders an hour gets them with variance `per_rider * r + (relative * r) ** 2`.
    """

    per_rider: float = 0.0
    relative: float = 0.0


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Matrices have row = origin; vectors follow `zones`.

    `minutes` must obey the triangle inequality, with `inf` where there is no way: see `shortest_minutes`.
    `demand` is in riders an hour, and `taxi_fare` in US dollars, whatever `money` the city has.
    """

    hub: str
    zones: tuple[str, ...]
    minutes: Floats
    miles: Floats
    demand: Mapping[Direction, Floats]
    taxi_fare: Mapping[Direction, Floats]
    spread: Spread = Spread()  # noqa: RUF009 - immutable
    money: Money = DOLLARS
    """What people are told amounts in."""

    @cached_property
    def index(self) -> dict[str, int]:
        """Position of each zone id."""
        return {zone: i for i, zone in enumerate(self.zones)}


def shortest_minutes(minutes: Floats) -> Floats:
    """The quickest time between each pair of zones, through others where that is faster."""
    shortest = np.array(minutes, dtype=np.float64, order="C")
    np.fill_diagonal(shortest, 0.0)
    close(shortest)
    return shortest
