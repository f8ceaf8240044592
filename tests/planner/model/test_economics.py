import numpy as np
import pytest

import planner
from planner.model import economics
from planner.params import Params, Service
from planner.plan import Line
from tests.planner.cases import two_roads

PARAMS = Params(service=Service(bus_fare=4, cost_per_mile=2.5))
RATES = economics.rates_of(PARAMS.service)


def test_the_formulas_take_arrays_in_plain_python():
    riders, fuel = np.array([10.0, 0.0]), np.array([1.5, 3.0])
    cost = economics.operating_cost(RATES, np.array([8.0, 2.0]), np.array([30.0, 10.0]))
    assert economics.revenue(RATES, riders).tolist() == [40, 0]
    assert economics.objective(riders * economics.rider_value(RATES, fuel), cost).tolist() == [35, -5]


def test_a_detour_adds_the_difference_in_cost_of_each_trip():
    longer, shorter = economics.operating_cost(RATES, 12.0, 45.0), economics.operating_cost(RATES, 10.0, 40.0)
    assert economics.added_cost(RATES, 3.0, 2.0, 5.0) == pytest.approx(3 * (longer - shorter)) == 15


def test_the_compiled_objective_agrees_with_the_totals_that_python_works_out():
    totals = planner.score(two_roads(), [Line("A", ("1", "2"), ("2",), 2, 2.0)], PARAMS).totals
    income = totals.revenue_per_hour + totals.energy_saving_per_hour
    assert min(totals.revenue_per_hour, totals.operating_cost_per_hour) > 0
    assert totals.objective_per_hour == pytest.approx(income - totals.operating_cost_per_hour)
