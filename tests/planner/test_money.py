from math import nan

import pytest

from planner.money import DOLLARS, Money


@pytest.mark.parametrize("rate", [18, 0.8, 16_000, 0.3071, 151.37])
def test_a_price_made_by_multiplying_comes_back_to_the_last_bit(rate):
    prices = [cents / 100 for cents in range(3000)]
    assert [Money("XTS", rate).dollars(price * rate) for price in prices] == prices


def test_dollars_are_left_alone():
    assert DOLLARS.dollars(1 / 3) == DOLLARS.local(1 / 3) == 1 / 3


@pytest.mark.parametrize(
    ("money", "amount", "said", "whole"),
    [
        (DOLLARS, -1234.6, "−$1,234.60", "−$1,235"),
        (DOLLARS, -0.004, "$0.00", "$0"),
        (DOLLARS, nan, "–", "–"),
        (Money("MXN", 18), -180, "MXN −180.00", "MXN −180"),
        (Money("JPY", 150), 1513.7, "JPY 1,514", "JPY 1,514"),
        (Money("KWD", 0.31), 0.25, "KWD 0.250", "KWD 0"),
        (Money("IDR", 16_000), 40_512.33, "IDR 40,512", "IDR 40,512"),
    ],
)
def test_amounts_have_the_currencys_own_decimals(money, amount, said, whole):
    assert (money.say(amount), money.say(amount, whole=True)) == (said, whole)
