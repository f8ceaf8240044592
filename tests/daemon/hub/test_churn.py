import math

import pytest

from daemon.hub.churn import Churn
from planner.params import Params, Search


def cost(churn, now, change_cost=0.5):
    return churn.brake(Params(search=Search(change_cost=change_cost)), now).search.change_cost


@pytest.mark.parametrize(("moved", "dollars"), [(0, 0.5), (0.04, 0.5), (0.08, 2), (0.9, 4)])
def test_the_cost_rises_with_the_square_of_recent_churn_up_to_a_cap(moved, dollars):
    assert cost(Churn().after(1000, moved), 1000) == pytest.approx(dollars)


def test_churn_adds_up_and_fades():
    churn = Churn().after(0, 0.05 * math.e).after(3600, 0.03)
    assert cost(churn, 3600) == pytest.approx(2)
    assert cost(churn, 7200) == 0.5


def test_free_changes_stay_free():
    assert cost(Churn().after(0, 0.5), 0, change_cost=0) == 0
