"""Intervals and gaps, on sums made by hand."""

import numpy as np
import pytest
from scipy import stats

from daemon.evaluation import words
from daemon.evaluation.measures import OBJECTIVE
from daemon.evaluation.results import Results
from daemon.simulation.incidents import Incident
from daemon.simulation.tally import Tally
from tests.town import MORNING, NEW_YORK

MIDNIGHT = MORNING - 6 * 3600


def results_of(travellers, staged=()):
    """Returns them with each hour's lead of the live plans."""
    lead, tallies = np.random.default_rng(0).normal(30, 20, len(travellers)), {}
    for name, earned in ("live", 100 + lead), ("old", 100 + 0 * lead):
        tallies[name] = tally = Tally(MIDNIGHT, [(MIDNIGHT, MIDNIGHT + 3600 * len(travellers))])
        for hour, count in enumerate(travellers):
            tally.add(MIDNIGHT + 3600 * hour, travellers=count, objective=earned[hour])
    return Results(tallies, NEW_YORK, staged), lead


def test_the_interval_is_students_over_the_days_with_trips():
    results, lead = results_of([9] * 48 + [0] * 24 + [9] * 48)
    assert (results.days, results.hours) == (4, 96)
    by_day = np.delete(lead.reshape(5, 24).mean(axis=1), 2)
    low, high = stats.ttest_1samp(by_day, 0).confidence_interval()
    assert results.difference("old", OBJECTIVE) == pytest.approx((by_day.mean(), low, high))
    assert (
        words.certainty(results, "old")
        == f"95% interval over 4 days: {low:+,.0f} to {high:+,.0f}; live is ahead."
    )


def test_two_days_and_a_scrap_are_too_few():
    assert "2 of the 3 needed" in words.certainty(results_of([9] * 50)[0], "old")


def test_a_stray_trip_does_not_make_a_gap_count_against_the_fixed_plan():
    results, _ = results_of([1] + [0] * 9 + [120] * 2)
    assert (results.hours, results.gap_hours) == (2, 10)
    assert "not counting 10 with next to no trips" in words.gaps(results)


def test_a_staged_closure_is_no_gap():
    closure = Incident(0, MIDNIGHT + 2 * 3600, MIDNIGHT + 12 * 3600, "hub_closed")
    assert results_of([120] * 2 + [0] * 10 + [120] * 2, [closure])[0].hours == 14
