"""What every matrix comes down to: a list of pairs, each with its time and distance."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from planner.arrays import Flags, Floats, Ints
from stream.parsing.settings import DistanceUnit

MINUTES_PER = {"minutes": 1.0, "seconds": 1 / 60, "hours": 60.0}


@dataclass(frozen=True, eq=False)
class Pairs:
    """Ends are positions in the list of zones; those beyond it are other nodes. NaN is no value."""

    origins: Ints
    destinations: Ints
    times: Floats
    distances: Floats
    form: str
    """What kind of file it was, in words."""
    time_unit: str | None = None
    """If the file says."""
    distance_unit: DistanceUnit | None = None
    whole_trips: bool = False
    """Whether the format says that each pair is a whole trip, and not a link of one."""
    two_way: Flags | None = None
    """For each pair, if the file says."""
    called_links: bool = False
    """Whether the columns are those of a road network: nodes, speeds or directions."""
    speeds: Floats | None = None
    """For each pair, where the file has those in place of times."""
    usual_distance_unit: DistanceUnit | None = None
    """The format's, for a file that does not say."""

    def only(self, kept: Flags | Ints) -> Self:
        return replace(
            self,
            origins=self.origins[kept],
            destinations=self.destinations[kept],
            times=self.times[kept],
            distances=self.distances[kept],
            two_way=None if self.two_way is None else self.two_way[kept],
            speeds=None if self.speeds is None else self.speeds[kept],
        )

    def between_zones(self, zones: int) -> Flags:
        return (self.origins < zones) & (self.destinations < zones)

    def codes(self, back: bool = False) -> Ints:
        """A number for each pair, or for its way back."""
        first, second = (self.destinations, self.origins) if back else (self.origins, self.destinations)
        return (first << 32) + second

    def combined(self, how: Literal["mean", "quickest"]) -> Self:
        """One row for each pair."""
        paced = self.distances if self.speeds is None else self.distances / self.speeds
        ordered = self.only(np.lexsort((paced, self.times)))
        _, first, pair = np.unique(ordered.codes(), return_index=True, return_inverse=True)
        if how == "quickest":
            return ordered.only(first)

        def mean(values: Floats) -> Floats:
            known = values > 0
            with np.errstate(invalid="ignore"):
                return np.bincount(pair, np.where(known, values, 0)) / np.bincount(pair, known)

        return replace(ordered.only(first), times=mean(ordered.times), distances=mean(ordered.distances))

    def matrix(self, values: Floats, zones: int) -> Floats:
        """`values` by origin and destination, with NaN for what is absent or zero."""
        kept = self.between_zones(zones) & (values > 0) & (self.origins != self.destinations)
        matrix = np.full((zones, zones), np.nan)
        matrix[self.origins[kept], self.destinations[kept]] = values[kept]
        return matrix
