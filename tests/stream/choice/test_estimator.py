"""The estimator against statsmodels, and over time."""

import msgspec
import numpy as np
import pytest
from pytest import approx
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM

from planner.params import Choice
from stream.choice import ChoiceEstimator, ChoiceState, Observations, attributes, logit

DAY = 86400
SHY = np.array([-1.8, -0.04, -0.02, -0.08])


def observe(rng, truth, groups=400, travellers=30):
    offers = attributes(rng.uniform(2, 40, groups), rng.uniform(0, 25, groups), rng.uniform(-45, -5, groups))
    bus = rng.binomial(travellers, 1 / (1 + np.exp(-offers @ truth))).astype(float)
    return Observations(offers, np.arange(groups), np.ones(groups), np.ones(groups), bus, travellers - bus)


def by_statsmodels(seen, **options):
    return GLM(np.column_stack([seen.bus, seen.taxi]), seen.attributes, Binomial(), **options).fit(tol=1e-12)


def estimator(learning=True, state=None):
    return ChoiceEstimator(Choice(), learning, state or ChoiceState())


@pytest.mark.parametrize("travellers", [1, 30])
def test_without_a_prior_the_fit_and_its_errors_are_those_of_statsmodels(travellers):
    rng = np.random.default_rng(0)
    seen = observe(rng, SHY, travellers=travellers)._replace(taxi_exposure=rng.uniform(0.5, 1, 400))
    theirs = by_statsmodels(seen, offset=-np.log(seen.taxi_exposure))
    ours, information = logit.fit(seen, np.zeros(4), np.zeros((4, 4)))
    assert ours == approx(theirs.params, rel=1e-6)
    assert np.sqrt(np.diag(np.linalg.inv(information))) == approx(theirs.bse, rel=1e-5)


def test_small_batches_end_where_one_fit_of_them_all_does():
    rng, some = np.random.default_rng(1), estimator()
    batches = [observe(rng, SHY, groups=10) for _ in range(100)]
    for n, batch in enumerate(batches):
        some.update(n, [batch])
    theirs = by_statsmodels(Observations(*map(np.concatenate, zip(*batches, strict=True))))
    offers = np.concatenate([batch.attributes for batch in batches])
    assert some.bus_share(offers) == approx(theirs.fittedvalues, abs=0.003)
    errors = some.standard_errors()
    ours = [errors[name] for name in ("bus_constant", "utility_per_minute", "utility_per_dollar")]
    assert ours == approx(theirs.bse[[0, 2, 3]], rel=0.05)


def test_groups_whose_riders_waited_for_different_times_give_the_true_coefficients():
    groups, waits = 50, np.array([5.0, 30.0, 90.0])
    rng, group = np.random.default_rng(2), np.repeat(np.arange(groups), 3)
    offers = attributes(
        np.outer(rng.uniform(0.2, 1, groups), waits).ravel(), *rng.uniform(-40, 20, (2, groups))[:, group]
    )
    came, share = rng.uniform(5, 50, 3 * groups), 1 / (1 + np.exp(-offers @ SHY))
    bus, taxi = np.bincount(group, came * share), np.bincount(group, came * (1 - share))
    found, _ = logit.fit(Observations(offers, group, came, came, bus, taxi), np.zeros(4), np.zeros((4, 4)))
    assert found == approx(SHY, rel=1e-6)


def test_a_service_that_nobody_took_is_given_another_chance():
    some = estimator()
    some.update(0, [observe(np.random.default_rng(3), np.array([-6, -0.02, -0.02, -0.08]), groups=4000)])
    constants = []
    for day in range(1, 60):
        some.update(day * DAY, [])
        constants.append(some.choice().bus_constant)
    assert constants == sorted(constants)
    assert constants[0] < -6
    assert (constants[0] + Choice().bus_constant) / 2 < constants[7] < -3
    assert constants[-1] == approx(Choice().bus_constant, abs=0.1)


def test_a_change_of_habit_is_followed():
    rng, some = np.random.default_rng(4), estimator()
    for day in range(70):
        some.update(day * DAY, [observe(rng, SHY + np.array([day >= 30, 0, 0, 0]))])
    assert some.choice().bus_constant - Choice().taxi_constant == approx(SHY[0] + 1, abs=0.08)


def test_data_with_the_wrong_signs_still_gives_valid_settings():
    some = estimator()
    some.update(0, [observe(np.random.default_rng(5), np.array([-1, 0.02, 0.03, 0.01]))])
    assert some.choice() != Choice()
    assert msgspec.json.decode(msgspec.json.encode(some.choice()), type=Choice) == some.choice()


def test_switched_off_it_gives_the_settings_and_keeps_what_it_had_learned():
    rng, on = np.random.default_rng(6), estimator()
    on.update(0, [observe(rng, SHY)])
    off = estimator(learning=False, state=on.state())
    off.update(DAY, [observe(rng, SHY)])
    assert off.choice() == Choice() != on.choice()
    assert off.state() == on.state()
