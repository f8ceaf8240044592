"""A normal posterior over the logit's coefficients, updated each cycle, with the settings as its prior.

The coefficients are the utilities of the bus as such, of a minute's wait, of a minute's ride and of a dollar.
"""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from planner.arrays import Floats
from planner.params import Choice
from stream.choice import logit

CONSTANT, WAIT, MINUTE, DOLLAR = range(4)
PRIOR_ERRORS = np.array([1.0, 0.02, 0.01, 0.03])
"""About as far as published sets of coefficients lie apart."""
PRIOR_PRECISION = np.diag(PRIOR_ERRORS**-2)
HIGHEST = np.array([math.inf, 0.0, -0.001, 0.0])
"""Nobody likes to wait, ride or pay. A minute must cost something for a wait to be a multiple of it."""
HALF_LIFE_SECONDS, IDLE_SECONDS = 7 * 86400, 86400
"""Old observations fade. After a day without new ones, the estimate itself fades toward the prior."""
REFUTED_CHI_SQUARED = 15.0
"""Plans keep the settings until the estimate is this far from them, by its own errors."""
MOVED_CHI_SQUARED, IDLE_MOVE = 4.0, 0.05
"""After that they get a new estimate once it is this far from theirs, or if idle this many prior errors."""


class ChoiceState(Struct, frozen=True):
    """What was observed, apart from the prior, so that new settings take effect as a new prior."""

    information: tuple[float, ...] = (0.0,) * 16
    weighted: tuple[float, ...] = (0.0,) * 4
    """The information times the coefficients that the observations alone would give."""
    updated: float = -math.inf
    observed: float = -math.inf
    travellers: float = 0.0
    in_force: tuple[float, ...] = ()


class ChoiceEstimator:
    def __init__(self, prior: Choice, learning: bool, state: ChoiceState) -> None:
        """If not `learning` it answers with the prior, and keeps `state` as it is."""
        self._settings, self._learning, self._kept = prior, learning, state
        self._state = state if learning else ChoiceState()
        minute = prior.utility_per_minute
        self._prior = np.array(
            [
                prior.bus_constant - prior.taxi_constant,
                prior.wait_weight * minute,
                minute,
                prior.utility_per_dollar,
            ]
        )

    @property
    def travellers(self) -> float:
        """How many the estimate rests on, after fading."""
        return self._state.travellers

    def bus_share(self, attributes: Floats) -> Floats:
        """By the latest estimate."""
        return logit.bus_share(attributes, self._posterior()[0])

    def choice(self) -> Choice:
        """The estimate that plans use, which moves only when the latest one clearly differs."""
        if not self._state.in_force:
            return self._settings
        constant, wait, minute, dollar = self._state.in_force
        return Choice(
            utility_per_minute=minute,
            utility_per_dollar=dollar,
            wait_weight=wait / minute,
            bus_constant=constant + self._settings.taxi_constant,
            taxi_constant=self._settings.taxi_constant,
        )

    def standard_errors(self) -> dict[str, float]:
        """By field of `Choice`. That of the wait's weight, a ratio, is by the delta method."""
        covariance, choice = np.linalg.inv(self._posterior()[1]).astype(np.float64), self.choice()
        errors = np.sqrt(np.diag(covariance)).tolist()
        slope = np.array([0, 1, -choice.wait_weight, 0]) / min(choice.utility_per_minute, HIGHEST[MINUTE])
        return {
            "bus_constant": errors[CONSTANT],
            "wait_weight": math.sqrt(_quadratic(covariance, slope)),
            "utility_per_minute": errors[MINUTE],
            "utility_per_dollar": errors[DOLLAR],
        }

    def update(self, now: float, batches: list[logit.Observations]) -> None:
        if not self._learning:
            return
        self._fade(now)
        for seen in batches:
            mean, precision = self._posterior()
            mean, information = logit.fit(seen, mean, precision)
            if information.any():
                self._hold(mean, precision + information)
                travellers = self.travellers + float(seen.bus.sum() + seen.taxi.sum())
                self._state = replace(self._state, updated=now, observed=now, travellers=travellers)
        if self.travellers:
            self._put_in_force(now)

    def state(self) -> ChoiceState:
        return self._state if self._learning else self._kept

    def _posterior(self) -> tuple[Floats, Floats]:
        precision = PRIOR_PRECISION + np.reshape(self._state.information, (4, 4))
        return np.linalg.solve(precision, self._state.weighted + self._prior / PRIOR_ERRORS**2), precision

    def _hold(self, mean: Floats, precision: Floats) -> None:
        weighted = (precision * mean).sum(axis=1) - self._prior / PRIOR_ERRORS**2
        self._state = replace(
            self._state,
            information=tuple((precision - PRIOR_PRECISION).ravel().tolist()),
            weighted=tuple(weighted.tolist()),
        )

    def _fade(self, now: float) -> None:
        state = self._state
        if not state.travellers or now <= state.updated:
            return
        kept = 0.5 ** ((now - state.updated) / HALF_LIFE_SECONDS)
        self._state = replace(
            state,
            information=tuple(kept * value for value in state.information),
            weighted=tuple(kept * value for value in state.weighted),
            updated=now,
            travellers=max(kept * state.travellers, 1e-9),
        )
        if (idle_seconds := now - max(state.updated, state.observed + IDLE_SECONDS)) > 0:
            # Weaker data would keep its mean for months, and a service that it stopped would bring no more.
            kept, (mean, precision) = 0.5 ** (idle_seconds / HALF_LIFE_SECONDS), self._posterior()
            covariance = kept**2 * np.linalg.inv(precision) + (1 - kept**2) * np.diag(PRIOR_ERRORS**2)
            self._hold(self._prior + kept * (mean - self._prior), np.linalg.inv(covariance))

    def _put_in_force(self, now: float) -> None:
        mean, precision = self._posterior()
        latest = _nearest_allowed(mean, precision)
        move = latest - (self._state.in_force or self._prior)
        idle = now > self._state.observed + IDLE_SECONDS
        if not self._state.in_force:
            moved = _quadratic(precision, move) > REFUTED_CHI_SQUARED
        elif idle:
            moved = bool((np.abs(move) > IDLE_MOVE * PRIOR_ERRORS).any())
        else:
            moved = _quadratic(precision, move) > MOVED_CHI_SQUARED
        if moved:
            self._state = replace(self._state, in_force=tuple(latest.tolist()))


def _nearest_allowed(mean: Floats, precision: Floats) -> Floats:
    """The likeliest coefficients with the right signs: the others make up for one held at its bound."""
    if (mean <= HIGHEST).all():
        return mean
    from scipy.optimize import lsq_linear  # Slow to import, and seldom needed.

    root = np.linalg.cholesky(precision).T
    found = lsq_linear(root, (root * mean).sum(axis=1), (-math.inf, HIGHEST), method="bvls")
    nearest: Floats = np.minimum(found.x, HIGHEST)
    return nearest


def _quadratic(matrix: Floats, vector: Floats) -> float:
    return float(np.einsum("a,ab,b->", vector, matrix, vector))
