"""How much of a network was observed, and how well it predicts what was held out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints

_ZONES_NAMED = 8


def some_zones(zones: Sequence[str]) -> str:
    more = f" and {len(zones) - _ZONES_NAMED} more" if len(zones) > _ZONES_NAMED else ""
    return ", ".join(zones[:_ZONES_NAMED]) + more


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
    id_source: str = ""
    has_shapes: bool = False
    given_pairs: int = 0
    matrix_notes: tuple[str, ...] = ()
    summed_pairs: int = 0
    pairs_without_path: int = 0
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
        yield "", f"{'shapes' if self.has_shapes else 'points'}, whose ids are {self.id_source}"
        if self.matrix_notes:
            yield "Matrix", f"{share(self.given_pairs)} pairs given"
            yield from (("", note) for note in self.matrix_notes)
        if self.summed_pairs:
            yield "Summed", f"{share(self.summed_pairs)} pairs, along their quickest paths"
        if self.pairs_without_path:
            yield "No path", f"{share(self.pairs_without_path)} pairs, which stay blank"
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
        if self.unobserved_zones:
            yield "", f"nothing is known of zone {some_zones(self.unobserved_zones)}"
        for number, (name, error) in enumerate(self.errors.items()):
            title = "" if number else "Error"
            yield (
                title,
                f"{error.absolute:.1%} of travel time (bias {error.bias:+.1%}) on {error.size:,} {name}",
            )
