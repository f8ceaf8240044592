"""Stage 2: join routes from the hub with routes to it, as an assignment problem (the paper's equation 12)."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.model.formulas import SLACK, time_table
from planner.model.inputs import FROM_HUB, TO_HUB, Model
from planner.model.table import Loop, build_table


def pair_legs(model: Model, one_way: Sequence[Loop]) -> list[Loop]:
    """Make as many pairs as the limit on the empty link allows, with the least total gap in demand.

    A leg left over stays a one-way line.
    """
    table = build_table(one_way)
    time_table(model, table)
    outbound, inbound = ([loop[d] for loop in one_way if loop[d]] for d in (FROM_HUB, TO_HUB))
    out, back = (legs[legs["stops"] > 0] for legs in table.legs.T)
    link_minutes = model.minutes[np.ix_(out["end"], back["end"])]
    allowed = link_minutes <= np.minimum.outer(out["drive_minutes"], back["drive_minutes"]) + SLACK

    demand = model.zones["demand"]
    out_demand = [demand[FROM_HUB, leg].sum() for leg in outbound]
    gap = np.abs(np.subtract.outer(out_demand, [demand[TO_HUB, leg].sum() for leg in inbound]))
    matching = linear_sum_assignment(np.where(allowed, gap, demand.sum() + 1))
    partner = {i: j for i, j in zip(*matching, strict=True) if allowed[i, j]}
    taken = set(partner.values())
    loops = [(leg, inbound[partner[i]] if i in partner else []) for i, leg in enumerate(outbound)]
    return loops + [([], leg) for j, leg in enumerate(inbound) if j not in taken]
