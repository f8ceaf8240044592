import numpy as np
import pytest

from planner.money import DOLLARS, Money
from stream.demand.fare_doubt import doubt_fares

SIX_MILES = np.full(5, 6.0)
"""For which the default tariff asks $17.50."""


@pytest.mark.parametrize(
    ("fares", "money"),
    [
        ([30, 30, 30, 99_999, 99_999], DOLLARS),
        ([540] * 5, Money("MXN", 18)),
        ([70_000] * 5, Money("IDR", 16_000)),
        ([np.nan, np.nan, 0, 0, 30], DOLLARS),
        ([np.nan] * 5, DOLLARS),
    ],
)
def test_believable_fares_and_a_few_outliers_raise_no_doubt(fares, money):
    assert doubt_fares(np.array(fares, float), SIX_MILES, money) is None


def test_pesos_are_no_dollars():
    assert doubt_fares(np.full(5, 540.0), SIX_MILES, DOLLARS) == (
        "a typical taxi fare is $540.00, though such a ride costs about $18 in the United States. "
        "If fares are not in dollars, riders and plans are wrong: give --currency and --exchange-rate. "
        "Fares in cents must be divided by 100 first"
    )


def test_dollars_are_no_pesos():
    assert "MXN 30.00, or $1.67 at a rate of 18," in doubt_fares(
        np.full(5, 30.0), SIX_MILES, Money("MXN", 18)
    )


def test_the_fares_that_most_travellers_pay_decide():
    fares = np.array([540.0, 20, 20, 20, 20])
    assert "$540.00" in doubt_fares(fares, SIX_MILES, DOLLARS, np.array([9.0, 2, 2, 2, 2]))
    assert doubt_fares(fares, SIX_MILES, DOLLARS, np.array([7.0, 2, 2, 2, 2])) is None


@pytest.mark.parametrize(("fare", "named"), [(3821, True), (1, False), (3_821_000, False)])
def test_cents_are_named_only_where_they_would_explain_it(fare, named):
    assert ("in cents" in doubt_fares(np.full(5, fare), SIX_MILES, Money("PEN", 3.7))) == named
