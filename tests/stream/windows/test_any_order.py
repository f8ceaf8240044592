"""Random streams against a recount from scratch, and against themselves in another order."""

import random
from collections import Counter

import pytest
from msgspec.structs import replace

from stream.events.model import Speed, Trip
from tests.stream.windows.town import HOUR, MINUTE, NOON, RAW, ZONES, by_pair, encoded, restarted, windows

INTERVAL = 20 * MINUTE
CYCLES = [NOON + INTERVAL * n for n in range(1, 25)]


def own_time(event):
    return getattr(event, "dropoff_time", None) or event.time


def random_events(rng, contradictory=False):
    events = [Speed(NOON + rng.randrange(6 * HOUR), rng.uniform(5, 40), rng.choice(ZONES)) for _ in range(20)]
    for n in range(300):
        ends = rng.choices([*ZONES, "hub", "mars"], k=2)
        pickup = Trip(
            NOON + rng.randrange(0, 6 * HOUR, 30),
            *ends,
            rng.choice([f"t{n}"] * 5 + [None]),
            rng.randint(1, 3),
        )
        complete = replace(
            pickup, fare=rng.uniform(5, 60), dropoff_time=pickup.time + rng.uniform(1, 80) * MINUTE
        )
        forms = [pickup, complete]
        if contradictory:
            forms += [replace(pickup, passengers=4, fare=8.0), replace(complete, miles=2.0, destination="d")]
        events += rng.choices(forms, k=rng.randint(1, 4))
    return events


def by_cycle(rng, events, earliest, latest):
    """Each event arrives between `earliest` and `latest` seconds after its own time."""
    arrivals = sorted(((own_time(e) + rng.uniform(earliest, latest), n) for n, e in enumerate(events)))
    return [
        [events[n] for at, n in arrivals if (now - INTERVAL if i else 0) <= at < now]
        for i, now in enumerate(CYCLES)
    ]


@pytest.mark.parametrize("seed", range(8))
def test_the_window_equals_a_recount(seed):
    rng, some, accepted, rides = random.Random(seed), windows(forecasting=RAW), [], []
    late_before = 0
    for now, events in zip(CYCLES, by_cycle(rng, random_events(rng), -HOUR, HOUR), strict=True):
        outcomes = some.add(events)
        assert outcomes.total() == len(events)
        assert outcomes["late"] == sum(own_time(event) < late_before for event in events)
        accepted += [e for e in events if isinstance(e, Trip) and own_time(e) >= late_before]
        rides += some.advance(now)
        late_before = now - 30 * MINUTE

        trips = {trip.id or n: trip for n, trip in enumerate(accepted) if trip.time < now}.values()
        at_hub = [t for t in trips if [t.origin, t.destination].count("hub") == 1]
        at_hub = [t for t in at_hub if "mars" not in (t.origin, t.destination)]
        recount = Counter(
            (t.origin, t.destination) for t in at_hub if t.time >= now - HOUR for _ in range(t.passengers)
        )
        assert by_pair(some.snapshot(now, HOUR).demand) == recount
        assert sorted(ride.time for ride in rides) == sorted(trip.time for trip in at_hub)
    assert len(rides) > 50


@pytest.mark.parametrize("seed", range(4))
def test_order_batches_and_restarts_change_no_cycle(seed):
    rng, plain, disturbed = random.Random(seed), windows(), windows()
    for now, events in zip(
        CYCLES, by_cycle(rng, random_events(rng, contradictory=True), -HOUR, HOUR), strict=True
    ):
        plain.add(events)
        shuffled, cut = rng.sample(events, len(events)), rng.randint(0, len(events))
        disturbed.add(shuffled[:cut])
        disturbed = restarted(disturbed)
        disturbed.add(shuffled[cut:])
        assert plain.advance(now) == disturbed.advance(now)
        assert encoded(plain) == encoded(disturbed)
        disturbed = restarted(disturbed)
        ours, theirs = plain.snapshot(now, HOUR), disturbed.snapshot(now, HOUR)
        assert (ours.minutes == theirs.minutes).all()
        assert by_pair(ours.demand) == by_pair(theirs.demand)
        assert by_pair(ours.taxi_fare) == by_pair(theirs.taxi_fare)


@pytest.mark.parametrize("seed", range(4))
def test_delays_within_the_grace_leave_no_trace_in_demand_or_fares(seed):
    rng, states = random.Random(seed), []
    events = random_events(rng, contradictory=True)
    for latest in (0, 30 * MINUTE):
        some = windows()
        for now, batch in zip(CYCLES, by_cycle(rng, events, 0, latest), strict=True):
            some.add(batch)
            some.advance(now)
        states.append(replace(some.state(), travel=None))
    assert states[0] == states[1]
