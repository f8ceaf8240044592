"""A schedule as the kernels see it. Times are minutes from the start of the present one.

A trip lives in a slot, and is never edited there. A change withdraws it and offers a new version from
another slot, so undoing the change is only the reverse.
"""

from typing import NamedTuple

from planner.arrays import Flags, Floats, Ints
from planner.jit.random import RandomState
from planner.model.inputs import Records, Terms, record

HUB = 0
"""The first of the zones that have a stop, which are all that a workspace knows."""
RETURN = 2
"""The direction of a trip's last call, at the hub. Its market holds the departures of its line."""
VACANT, WITHDRAWN, OFFERED = range(3)

CALL = record(
    zone=int,
    direction=int,
    dwell=float,
    published=float,
    expected=float,
    boards=float,  # when its riders are told to board: at the hub, or here
    since=float,  # when travellers first see it
    utility=float,  # the bus's less the taxi's, for a traveller who need not wait
    riders=float,  # who choose it
    price=float,  # of not making it as it is listed
    next=int,  # the market's next call, as an index into the flat calls; or NONE
)
TRIP = record(
    state=int,
    movable=int,
    line=int,
    to_hub_line=int,
    original=int,  # the slot of the listed trip that it is a version of, or NONE
    outward=int,  # stops from the hub
    stops=int,  # both ways
    time=float,
    reached=int,  # this and the next three are as in a Commitment
    clock=float,
    silent_until=float,
    tracked=int,
    timetabled=int,  # this and the next are as in a Commitment, and are set only on an original
    pending=int,
    ready=float,
    blocked=int,  # by a closed road
    miles=float,
    prize=float,  # for the promises that it keeps, less the charge for changing line on the way
    value=float,
    stale=int,  # its riders have changed since `value` was found
)
LOAD = record(riders=float, fuel_dollars=float, seated=float)
MARKET = record(  # the travellers of one zone in one direction
    first=int,  # call, or NONE
    line=int,  # that stops there, or NONE
    latest_minutes=float,  # the detour limit; negative where there may be no stop
    travellers=float,  # an hour, in the snapshot
    fuel_dollars=float,
    gap_price=float,  # for each minute that a call is overdue
    longest_gap=float,
    soonest=float,  # a call that was due before this has lapsed...
    opening=float,  # ...and then the next is due here
    watched_until=float,
    gap_charge=float,
)
LINE = record(
    template=int,  # the slot of a trip that makes all of its stops; NONE once it has closed
    headway=float,
    shortest_gap=float,
    due=float,  # while laying out
)
EDIT = record(  # the recipe for a trip
    old=int,  # the slot to withdraw first, or NONE
    time=float,
    outward=int,  # the slots that its legs come from; NONE if nothing takes the old trip's place
    inward=int,  # if they are the original and that is not `old`, the original itself runs again
    original=int,
    skip=int,  # the position of a stop to leave out, or NONE
    extra=int,  # the zone of a stop to put in, or NONE...
    direction=int,
    before=int,  # ...and the position that it goes before
    new=int,  # its slot, once it is made
)
TOTAL = record(
    value=float,  # of the offered trips, less the charges for gaps
    slots=int,  # no later one has been used
    stale=int,  # the length of `Workspace.stale`
    steps=int,
)


class Times(NamedTuple):
    """A Horizon and a Fleet in minutes, and the steps of the outlook."""

    now: float
    interval: float
    locked_until: float
    listed_until: float
    end: float
    timetabled_from: float
    timetabled_until: float
    on_time: float
    firm_until: int
    shortest_block: int
    demand_start: float
    demand_step: float
    traffic_step: float


class Workspace(NamedTuple):
    terms: Terms
    times: Times
    hop_variance: float
    trip_variance: float
    let_down_cost: float
    shortest_gap: float
    may_deviate: bool  # a trip need not make just its line's stops
    minutes: Floats  # by step of traffic, origin and destination
    usual_minutes: Floats  # the snapshot's, on which the rules are judged
    miles: Floats
    travellers: Floats  # by direction, zone and step of demand: all who have come before it
    advantage: Floats  # likewise: the utility of a bus that takes no time, less the taxi's
    markets: Records  # a MARKET by direction and zone, and by RETURN and line
    lines: Records  # a LINE each
    trips: Records  # a TRIP by slot
    loads: Records  # a LOAD by slot and direction
    calls: Records  # `width` CALLs for each slot, in driving order
    width: int
    stale: Ints  # slots
    is_open: Flags  # this and the next four are by minute
    available: Ints
    paid: Ints
    on_road: Ints
    signed_on: Ints  # scratch
    total: Records  # one TOTAL
    random: RandomState
