import dataclasses
from datetime import timedelta

import numpy as np
import pytest

from planner.errors import InputError
from stream.events.model import Trip
from stream.travel_times.live import TravelSettings
from tests.stream.travel_times.grid import grid_city, position
from tests.stream.travel_times.roads import CITY, HOUR, Roads, jammed, link


class TestTrips:
    def test_a_slow_city_is_followed_within_three_cycles(self):
        roads = Roads()
        roads.run(12, trips=500)
        roads.run(3, trips=500, truth=1.4 * CITY.minutes)
        assert roads.error(1.4 * CITY.minutes) < 0.1

    def test_a_jam_is_placed_where_it_is(self):
        roads = Roads()
        truth = jammed([f"{x},{y}" for x in (3, 4, 5) for y in (2, 3, 4)], 2.0)
        roads.run(12, trips=500, truth=truth)
        assert roads.error(truth) < 0.08
        assert roads.minutes("0,3", "8,3") > 1.2 * roads.minutes("0,0", "8,0")

    def test_one_trip_in_ten_with_a_meter_left_running_hardly_counts(self):
        roads = Roads()
        for _ in range(12):
            roads.cycle(roads.trips(450) + roads.trips(50, truth=5 * CITY.minutes))
        assert roads.error(CITY.minutes) < 0.05

    def test_one_wild_trip_in_a_quiet_city_changes_next_to_nothing(self):
        roads = Roads()
        roads.cycle([Trip(roads.now - 7200, "0,3", "8,3", dropoff_time=roads.now)])
        assert roads.minutes("0,3", "8,3") == pytest.approx(24, rel=0.1)

    @pytest.mark.parametrize(
        ("origin", "destination", "minutes"),
        [
            ("0,0", "0,0", 5),
            ("0,0", "elsewhere", 5),
            ("0,0", "1,0", 0),
            ("0,0", "1,0", -3),
            ("0,0", "1,0", 600),
        ],
    )
    def test_trips_that_say_nothing_are_ignored(self, origin, destination, minutes):
        roads = Roads()
        roads.cycle([Trip(roads.now - 60 * minutes, origin, destination, dropoff_time=roads.now)])
        assert roads.untouched

    def test_the_first_trips_to_finish_are_not_taken_for_a_quick_city(self):
        roads = Roads()
        start, seen = roads.now, []
        for _ in range(8):
            roads.cycle([trip for trip in roads.trips(1000, noise=0.3) if trip.time >= start])
            seen.append(roads.matrix().sum() / CITY.minutes.sum())
        assert min(seen) > 0.92

    def test_steady_traffic_gets_steady_times(self):
        roads = Roads()
        roads.run(12, trips=300, truth=1.2 * CITY.minutes)
        seen = []
        for _ in range(48):
            roads.run(1, trips=300, truth=1.2 * CITY.minutes)
            seen.append(roads.matrix())
        assert len({id(minutes) for minutes in seen}) <= 4

    def test_they_fade_when_none_finish(self):
        roads = Roads()
        roads.watch_trips()
        roads.run(24, trips=500, truth=1.5 * CITY.minutes)
        roads.run(2)
        assert roads.error(1.5 * CITY.minutes) < 0.08
        roads.run(22)
        assert roads.error(CITY.minutes) < 0.06

    def test_a_gap_of_a_day_leaves_little_behind(self):
        roads = Roads()
        roads.watch_trips()
        roads.run(12, trips=500, truth=2 * CITY.minutes)
        roads.now += 30 * HOUR
        roads.run(1, trips=5, noise=0)
        assert roads.error(CITY.minutes) < 0.05

    def test_pairs_are_limited(self, monkeypatch):
        monkeypatch.setattr("stream.travel_times.trips.MAX_PAIRS", 100)
        monkeypatch.setattr("stream.travel_times.usual.MAX_PAIRS", 100)
        roads = Roads()
        roads.run(3, trips=2000)
        assert {array.shape for array in roads.times.state().usual.pairs} == {(100,)}
        effects = len(roads.times.state().weights.values) // 4
        assert effects <= 100 + 6 + (2 + 8) * len(CITY.zones)


class TestTogether:
    def test_a_jam_that_both_show_counts_once(self):
        zones = [f"4,{y}" for y in range(7)]
        truth = jammed(zones, 4.0)
        roads = Roads()
        roads.watch(*({"zone": zone, "mph": 20} for zone in zones))
        roads.run(18, speeds=[{"zone": zone, "mph": 5} for zone in zones], trips=500, truth=truth)
        assert roads.minutes("0,3", "8,3") == pytest.approx(33, rel=0.08)

    def test_a_reading_shows_at_once_among_many_trips_that_do_not_show_it_yet(self):
        roads = Roads()
        roads.watch(link(48))
        roads.run(12, speeds=[link(48)], trips=500)
        roads.run(2, speeds=[link(6)], trips=500)
        assert roads.minutes("0,3", "8,3") > 40

    def test_a_restart_from_state_changes_nothing(self):
        steady, restarted = Roads(), Roads()
        for cycle in range(48):
            restarted.restart()
            for roads in (steady, restarted):
                speeds = [link(50 - 2 * cycle), {"zone": "1,1", "mph": 9}] if cycle < 15 else []
                roads.run(1, speeds, trips=100 * (cycle % 7 > 2), truth=CITY.minutes * (1 + cycle / 50))
            assert np.array_equal(steady.matrix(), restarted.matrix())
            assert np.array_equal(steady.ahead(HOUR), restarted.ahead(HOUR))
            assert steady.times.state() == restarted.times.state()

    def test_pairs_with_no_way_keep_none(self):
        minutes = CITY.minutes.copy()
        minutes[1:, 0] = np.inf
        roads = Roads(dataclasses.replace(CITY, minutes=minutes))
        speeds = [{"zone": "0,0", "mph": 5}, {"origin": "5,5", "destination": "0,0", "mph": 5}]
        roads.run(3, speeds, trips=500)
        assert np.array_equal(np.isfinite(roads.matrix()), np.isfinite(minutes))

    @pytest.mark.parametrize("width", [1, 2, 3])
    def test_the_smallest_networks_work(self, width):
        roads = Roads(grid_city(width, 1))
        roads.watch({"zone": "0,0", "mph": 20}, link(5, (position(0, 0),)))
        roads.cycle(speeds=[{"zone": "0,0", "mph": 8}, link(5, (position(0, 0),))])
        assert roads.minutes("0,0", f"{width - 1},0") >= 3 * (width - 1) + 1.5 * (width > 1)

    def test_it_can_be_switched_off(self):
        roads = Roads(live_travel_times=False)
        roads.run(2, speeds=[link(5)], trips=100, truth=2 * CITY.minutes)
        assert roads.untouched

    def test_a_half_life_of_zero_is_refused(self):
        with pytest.raises(InputError, match="travel_half_life"):
            TravelSettings(travel_half_life=timedelta(0))
