"""How much of a network was observed, and how well it predicts what was held out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints

_ZONES_NAMED = 8


class Error(NamedTuple):
    """Of `size` travel times: the absolute error and the signed one, as shares of their sum."""

    size: int
    absolute: float
    bias: float

    @classmethod
    def of(cls, predicted: Floats, actual: Floats, counts: Ints) -> "Error":
        missed, total = counts * (predicted - actual), counts @ actual
        return cls(int(counts.sum()), float(np.abs(missed).sum() / total), float(missed.sum() / total))


@dataclass
class BuildReport:
    """Pairs are of two different zones."""

    zones: int
    given_pairs: int = 0
    trips: int = 0
    skipped_trips: Mapping[str, int] = field(default_factory=dict)
    trips_without_miles: int = 0
    observed_pairs: int = 0
    well_observed_pairs: int = 0
    filled_pairs: int = 0
    unobserved_zones: tuple[str, ...] = ()
    errors: dict[str, Error] = field(default_factory=dict)

    def __str__(self) -> str:
        return "\n".join(f"{title:<10}{text}" for title, text in self._lines())

    def _lines(self) -> Iterator[tuple[str, str]]:
        pairs = self.zones * (self.zones - 1)

        def share(count: int) -> str:
            return f"{count:,} ({count / pairs:.1%})"

        yield "Zones", f"{self.zones:,}, which make {pairs:,} pairs"
        if self.given_pairs:
            yield "Matrix", f"{share(self.given_pairs)} pairs given"
        if self.skipped_trips:
            yield (
                "Trips",
                f"{self.trips:,} used, {self.trips_without_miles:,} of them without a likely distance",
            )
            for reason, count in self.skipped_trips.items():
                if count:
                    yield "", f"{count:,} skipped: {reason}"
            yield (
                "Observed",
                f"{share(self.observed_pairs)} pairs; {share(self.well_observed_pairs)} by 5 trips or more",
            )
        yield "Filled", f"{share(self.filled_pairs)} pairs, through the adjacency graph"
        if lone := self.unobserved_zones:
            more = f" and {len(lone) - _ZONES_NAMED} more" if len(lone) > _ZONES_NAMED else ""
            yield "", f"nothing is known of zone {', '.join(lone[:_ZONES_NAMED])}{more}"
        for number, (name, error) in enumerate(self.errors.items()):
            title = "" if number else "Error"
            yield (
                title,
                f"{error.absolute:.1%} of travel time (bias {error.bias:+.1%}) on {error.size:,} {name}",
            )
