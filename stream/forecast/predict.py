"""The forecast: each direction's level times each zone's share, both the usual times a recent factor."""

import math

import numpy as np

from planner.arrays import Floats
from planner.snapshot import Spread
from stream.forecast.evidence import Evidence
from stream.forecast.factor import Drift, factor
from stream.forecast.profile import Profile
from stream.forecast.recent import AGE_HOURS, BIN_SECONDS, Recent, recent
from stream.forecast.trend import Trend
from stream.forecast.usual import as_shares

LEVEL_DRIFT = Drift(memory_windows=1.0, prior_trips=10.0, prior_share=0.4, shape=40.0)
ZONE_DRIFT = Drift(memory_windows=3.0, prior_trips=30.0, prior_share=0.3, shape=20.0)
CLOSED_FACTOR, CLOSED_BINS = 0.02, 3
"""A zone below this factor and without a trip in these bins is closed: a trace would keep its stop."""
SURGE_GROWTH, LATELY_BINS = 1.5, 6
"""A surge may double the usual, or add this many times the riders that it added in the latest bins."""
SPELL_HOURS, ZONE_HOURS = 0.5, 6.0
"""After the first hour, a sudden change of level, and a zone's factor, fade to 1/e in this time..."""
DEEP_SLUMP, CLOSURE_HOURS = 0.4, 4.0
"""...to which a slump below this factor adds up to this much."""
CAUGHT_UP = 0.15
"""A sudden change counts in full while the log of its factor is this far from the trend's."""
GUESS_MEMORY_HOURS, LEAST_SHOWN = 0.5, 0.01
SHORTEST_OBSERVATION_HOURS = 1 / 60
"""A first burst of trips is not read as a rate over less time than this."""
PAST_HOURS, PAST_PRIOR_TRIPS = 0.15, 25.0
"""A time gone by is judged by the trips this near to it, against so many for the forecast."""
BUS_SHARE, LEG_ERROR = 0.6, 0.12
"""A leg's riders vary by chance, thinned by about this bus share, and by this relative forecast error."""
SHARE_ERROR = 0.11
"""The relative error of the share that some ten neighbouring zones have in an hour."""
ERROR_LEAD_HOURS, ERROR_SCATTERS, ERROR_OF_FACTOR = (0.5, 3.5, 8.5), (0.9, 1.05, 1.1), 0.3
"""The level's error is a multiple of its usual scatter, and a share of its distance from the usual."""


class Forecast:
    """Demand around `now`. `evidence` is what the profile has yet to learn, up to then."""

    def __init__(self, profile: Profile, evidence: Evidence, now: float, window_seconds: float) -> None:
        self._profile, self._now = profile, now
        cells, party = profile.riders.shape[1], evidence.party
        self._all_riders = (
            profile.riders.sum(axis=0) + evidence.riders_between(-math.inf, now, cells)
        ).reshape(2, -1)
        all_hours = profile.hours.sum() + evidence.alive.seconds() / 3600
        stretch = max(1.0, SHORTEST_OBSERVATION_HOURS / all_hours) if all_hours else 1.0
        past = recent(evidence, now, cells)
        past = past._replace(hours=stretch * past.hours)
        self._party = party if all_hours else 0.0
        self._average = self._all_riders.sum(axis=1) / (stretch * all_hours or 1.0) + 1e-9
        self._guess = _recent_level(past, as_shares(self._all_riders)) if past.hours.any() else self._average
        times = now - 3600 * AGE_HOURS
        level, shares = profile.level(times, self._guess), profile.shares(times, self._all_riders)
        self._lately = level[:LATELY_BINS].mean(axis=0)

        riders, usual = past.riders.sum(axis=2), level * past.hours[:, None] * _shown(past, shares)
        local_now, ages = profile.calendar.local_hours(now), 3600 * AGE_HOURS / window_seconds
        self._trend = Trend(
            profile.record, local_now, (riders, usual, past.hours), window_seconds / 3600, party
        )
        self._seen, self._expected = riders / party, usual / party
        self._spell, self._changed = factor(self._seen, self._expected, ages, LEVEL_DRIFT)
        by_zone = as_shares(shares * past.shown) * self._seen[:, :, None]
        self._zone_factor, _ = factor(past.riders / party, by_zone, ages, ZONE_DRIFT)
        slight = self._spell[:, None] * self._zone_factor < CLOSED_FACTOR
        self._zone_factor[slight & ~past.riders[:CLOSED_BINS].any(axis=0)] = 0.0

    def at(self, times: Floats) -> Floats:
        """Travellers an hour by time, direction and zone."""
        later = np.maximum((times - self._now) / 3600 - 1, 0)
        zone_factor = 1 + (self._zone_factor - 1) * np.exp(-later / ZONE_HOURS)[:, None, None]
        shares = as_shares(zone_factor * self._profile.shares(times, self._all_riders))
        demand: Floats = self._level(times)[0][:, :, None] * shares
        return demand

    def mean(self, horizon_seconds: float, lead_seconds: tuple[float, float]) -> Floats:
        """Travellers an hour by direction and zone, over a horizon that begins after each one's lead."""
        steps = max(1, math.ceil(horizon_seconds / BIN_SECONDS))
        times = self._now + horizon_seconds * (np.arange(steps) + 0.5) / steps
        means = {lead: self.at(times + lead).mean(axis=0) for lead in set(lead_seconds)}
        return np.array([means[lead][direction] for direction, lead in enumerate(lead_seconds)])

    def by_hour(self, hours: int) -> tuple[Floats, Floats]:
        """The travellers of each coming hour by direction, and the standard error of that number."""
        travellers, error = self._hourly(hours)
        return travellers, np.sqrt(self._party * travellers + error**2)

    def hourly_spread(self, horizon_seconds: float) -> Spread:
        """Of a leg's riders an hour, over the horizon."""
        return Spread(BUS_SHARE * self._party * 3600 / max(horizon_seconds, 3600), LEG_ERROR)

    def trip_spread(self) -> Spread:
        """Of the riders who choose one leg of one trip, an hour or two ahead."""
        travellers, error = (values[1].sum() for values in self._hourly(2))
        return Spread(
            self._party, math.hypot(SHARE_ERROR, min(error / travellers, 1.0) if travellers else 0.0)
        )

    def signals(self, times: Floats) -> tuple[Floats, Floats]:
        """The usual level and the trend's signals, from which the trend's weights are fitted."""
        usual = self._profile.level(times, self._guess)
        return usual, self._trend.signals((times - self._now) / 3600, self._bulk(usual))

    def _hourly(self, hours: int) -> tuple[Floats, Floats]:
        """With the error of the rate, which leaves out chance."""
        quarters = self._level(self._now + 900 * (np.arange(4 * hours) + 0.5))
        level, usual = (values.reshape(hours, 4, 2).mean(axis=1) for values in quarters)
        scatter = np.interp(np.arange(hours) + 0.5, ERROR_LEAD_HOURS, ERROR_SCATTERS)[:, None]
        scatter = scatter * self._profile.record.scatter(self._party)
        # A quiet hour strays by a larger share than a busy one.
        busy = np.maximum(usual / self._average, 0.01)
        surprise = ERROR_OF_FACTOR * np.log((level + 1) / (usual + 1))
        return level, level * np.hypot(scatter * busy**-0.25, surprise)

    def _level(self, times: Floats) -> tuple[Floats, Floats]:
        """The level and its usual, by time and direction. A sudden change overrules the trend for a while."""
        usual, lead = self._profile.level(times, self._guess), (times - self._now) / 3600
        # A surge in a lull must not be blown up by the rush that follows.
        most = usual + np.maximum(usual, SURGE_GROWTH * (self._spell - 1) * self._lately)
        weight = self._weight_of_spell(lead, usual)
        level = weight * np.minimum(self._spell * usual, most)
        level += (1 - weight) * self._trend.factor(lead, self._bulk(usual)) * usual
        if (lead < 0).any():
            near = np.exp(-np.abs(lead[:, None] + AGE_HOURS) / PAST_HOURS) * (lead < 0)[:, None]
            seen, expected = (np.einsum("tb,bd->td", near, trips) for trips in (self._seen, self._expected))
            ratio = np.divide(level, usual, out=np.ones(level.shape), where=usual > 0)
            level = usual * (seen + PAST_PRIOR_TRIPS * ratio) / (expected + PAST_PRIOR_TRIPS)
        return level, usual

    def _weight_of_spell(self, lead_hours: Floats, usual: Floats) -> Floats:
        """Real changes go as the trend says, once it has caught up. Those of a lull say little of a rush."""
        trend = self._trend.factor(np.array([0.5]), np.full((1, 2), 0.5))[0]
        apart = np.log((self._spell + CLOSED_FACTOR) / (trend + CLOSED_FACTOR)) / CAUGHT_UP
        busy = np.minimum(1, self._lately / np.maximum(usual, self._average / 2)) ** 2
        lasts = SPELL_HOURS + CLOSURE_HOURS * np.maximum(0, 1 - self._spell / DEEP_SLUMP)
        left = np.exp(-np.maximum(lead_hours - 1, 0)[:, None] / lasts)
        weight: Floats = self._changed * np.minimum(apart**2, 1) * busy * left
        return weight

    def _bulk(self, usual: Floats) -> Floats:
        bulk: Floats = (self._lately + 1e-9) / (self._lately + usual + 2e-9)
        return bulk


def _shown(past: Recent, shares: Floats) -> Floats:
    """By bin and direction, the share of all travellers that the feeds could show."""
    shown: Floats = 1 - (shares * (1 - past.shown)).sum(axis=2)
    return np.maximum(shown, 0)


def _recent_level(past: Recent, shares: Floats) -> Floats:
    """Riders an hour by direction in the latest bins that were observed."""
    weights = np.exp(-AGE_HOURS / GUESS_MEMORY_HOURS)[:, None]
    hours = past.hours[:, None] * np.maximum(_shown(past, shares), LEAST_SHOWN)
    level: Floats = (weights * past.riders.sum(axis=2)).sum(axis=0) / (weights * hours).sum(axis=0)
    return level
