"""The binary logit, fitted to groups of travellers of whom only the numbers by bus and by taxi are known.

Sums use `einsum`, not `@`: BLAS rounds differently with the number of threads, and plans must be repeatable.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints

MOST_UTILITY = 15.0
MOST_STEPS, LONGEST_STEP, CONVERGED = 50, 1.0, 1e-7
"""Steps of the fit are measured by the most that they change a group's utility."""


class Observations(NamedTuple):
    """A group, such as all who could have boarded at one call, came at several moments, each with its wait.

    The odds of the bus in a group are the riders expected over its moments to the taxi takers expected. For
    a group of one moment that is the ordinary logit.
    """

    attributes: Floats
    """By moment and coefficient."""
    group: Ints
    bus_exposure: Floats
    """By moment: the travellers expected, times the share of those taking the bus who are in `bus`."""
    taxi_exposure: Floats
    bus: Floats
    """By group."""
    taxi: Floats


def attributes(wait_minutes: Floats, extra_minutes: Floats, extra_dollars: Floats) -> Floats:
    """What the coefficients multiply. The extras are those of the bus ride over the taxi ride."""
    return np.stack([np.ones(len(wait_minutes)), wait_minutes, extra_minutes, extra_dollars], axis=1)


def bus_share(attributes: Floats, coefficients: Floats) -> Floats:
    return _logistic(np.einsum("mc,c->m", attributes, coefficients))


def fit(seen: Observations, mean: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """The posterior's mode under a normal prior, and the information that `seen` adds, by Fisher scoring."""
    coefficients, travellers = mean, seen.bus + seen.taxi
    for _ in range(MOST_STEPS):
        share, slopes = _by_group(seen, coefficients)
        information = np.einsum("g,ga,gb->ab", travellers * share * (1 - share), slopes, slopes)
        score = np.einsum("g,ga->a", seen.bus - travellers * share, slopes)
        step = np.linalg.solve(precision + information, score - (precision * (coefficients - mean)).sum(1))
        length = np.abs(np.einsum("ga,a->g", slopes, step)).max(initial=0.0)
        coefficients = coefficients + step / max(1.0, length / LONGEST_STEP)
        if length < CONVERGED:
            break
    return coefficients, information


def _by_group(seen: Observations, coefficients: Floats) -> tuple[Floats, Floats]:
    """Each group's bus share, and the gradient of its log-odds. Without both exposures it has none."""

    def total(values: Floats) -> Floats:
        return np.bincount(seen.group, values, len(seen.bus)).astype(np.float64)

    share = bus_share(seen.attributes, coefficients)
    by_bus, by_taxi = seen.bus_exposure * share, seen.taxi_exposure * (1 - share)
    bus, taxi = total(by_bus), total(by_taxi)
    telling = (bus > 0) & (taxi > 0)
    bus, taxi = np.where(telling, bus, 1.0), np.where(telling, taxi, 1.0)
    pull = by_bus * (1 - share) / bus[seen.group] + by_taxi * share / taxi[seen.group]
    slopes = np.stack([total(pull * column) for column in seen.attributes.T], axis=1)
    return bus / (bus + taxi), slopes * telling[:, None]


def _logistic(utility: Floats) -> Floats:
    share: Floats = 1 / (1 + np.exp(-np.clip(utility, -MOST_UTILITY, MOST_UTILITY)))
    return share
