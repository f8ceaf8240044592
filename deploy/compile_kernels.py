"""Fill numba's cache with the kernels of every method, so that a container compiles nothing."""

from typing import get_args

import numpy as np

import planner
from planner import schedule
from planner.params import Method, Params, Search
from planner.snapshot import shortest_minutes

shortest_minutes(np.ones((2, 2)))
for method in get_args(Method):
    planner.warm_up(Params(search=Search(method=method)))
planner.warm_up(Params(search=Search(fleet_method="sqp")))
schedule.warm_up()
