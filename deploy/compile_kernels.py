"""Fill numba's cache with the kernels of every method, so that a container compiles nothing."""

import planner
from daemon.config.keys import keys
from planner.params import Params, Search

for method in keys(Search)["method"].kind.values:
    for fleet_method in keys(Search)["fleet_method"].kind.values:
        planner.warm_up(Params(search=Search(method=method, fleet_method=fleet_method)))
