import dataclasses
from datetime import timedelta

import msgspec
import numpy as np
import pytest

from planner.errors import InputError
from planner.snapshot import shortest_minutes
from stream.events.model import Speed, Trip
from stream.travel_times.live import TravelSettings, TravelState, TravelTimes
from tests.stream.travel_times.grid import grid_city, position

CITY = grid_city(9, 7)
CYCLE = 300.0
HIGHWAY = (position(1.5, 3), position(6.5, 3))
"""Five miles eastward along the middle row."""


class Roads:
    """Travel times under test, on a clock of five-minute cycles."""

    def __init__(self, city=CITY, **settings):
        self.city, self.settings = city, TravelSettings(**settings)
        self.times = TravelTimes(city, self.settings)
        self.now = 1_600_000_000.0
        self.random = np.random.default_rng(1)

    def cycle(self, trips=(), speeds=()):
        """Speeds are the fields of readings taken just before the cycle."""
        self.now += CYCLE
        return self.times.observe(trips, [Speed(self.now - 1, **speed) for speed in speeds], self.now)

    def run(self, cycles, speeds=(), trips=0, **traffic):
        for _ in range(cycles):
            self.cycle(self.trips(trips, **traffic), speeds)

    def trips(self, count, truth=CITY.minutes, noise=0.2):
        """Random trips that finish before the next cycle."""
        origins, destinations = self.random.integers(len(self.city.zones), size=(2, count))
        seconds = 60 * truth[origins, destinations] * self.random.lognormal(0, noise, count)
        end = self.now + CYCLE - 1
        return [
            Trip(end - took, self.city.zones[origin], self.city.zones[destination], dropoff_time=end)
            for origin, destination, took in zip(origins, destinations, seconds, strict=True)
        ]

    def minutes(self, origin, destination):
        return self.times.minutes()[self.city.index[origin], self.city.index[destination]]

    def error(self, truth):
        return np.abs(self.times.minutes() - truth).sum() / truth.sum()

    @property
    def untouched(self):
        return self.times.minutes() is self.city.minutes


def link(mph, points=HIGHWAY, name="highway"):
    return {"link": name, "mph": mph, "points": points}


def jammed(zones, factor):
    """True times when the zones are slow, by sampling each straight drive."""
    centres = np.array([zone.split(",") for zone in CITY.zones], dtype=float)
    along = np.linspace(0.005, 0.995, 100)[:, None, None, None]
    crossed = np.rint(centres[:, None] * (1 - along) + centres * along).astype(int)
    slow = np.isin(crossed[..., 0] * 7 + crossed[..., 1], [CITY.index[zone] for zone in zones])
    return CITY.minutes * (1 + (factor - 1) * slow.mean(axis=0))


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
            seen.append(roads.times.minutes().sum() / CITY.minutes.sum())
        assert min(seen) > 0.92

    def test_steady_traffic_gets_steady_times(self):
        roads = Roads()
        roads.run(12, trips=300, truth=1.2 * CITY.minutes)
        seen = []
        for _ in range(48):
            roads.run(1, trips=300, truth=1.2 * CITY.minutes)
            seen.append(roads.times.minutes())
        assert len({id(minutes) for minutes in seen}) <= 4

    def test_they_fade_when_none_finish(self):
        roads = Roads()
        roads.run(24, trips=500, truth=1.5 * CITY.minutes)
        roads.run(2)
        assert roads.error(1.5 * CITY.minutes) < 0.08
        roads.run(22)
        assert roads.untouched

    def test_a_gap_of_a_day_leaves_nothing_behind(self):
        roads = Roads()
        roads.run(12, trips=500, truth=2 * CITY.minutes)
        roads.now += 86_400
        roads.run(1, trips=5, noise=0)
        assert roads.error(CITY.minutes) < 0.01

    def test_pairs_are_limited(self, monkeypatch):
        monkeypatch.setattr("stream.travel_times.trips.MAX_PAIRS", 100)
        roads = Roads()
        roads.run(3, trips=2000)
        effects = len(roads.times.state().weights.values) // 4
        assert effects <= 100 + 6 + (2 + 8) * len(CITY.zones)


class TestSpeeds:
    def test_a_zone_slows_drives_into_and_across_it_and_no_others(self):
        roads = Roads()
        roads.cycle(speeds=[{"zone": "4,3", "mph": 5}])
        assert roads.minutes("0,3", "8,3") == pytest.approx(7 * 3 + 12, rel=1e-3)
        assert roads.minutes("4,0", "4,3") == pytest.approx(2.5 * 3 + 6, rel=1e-3)
        assert roads.minutes("0,0", "8,0") == 24

    def test_a_pair_gets_its_speed_one_way_and_shortest_paths_do_not_undo_it(self):
        roads = Roads()
        roads.cycle(speeds=[{"origin": "1,3", "destination": "7,3", "mph": 10}])
        assert roads.minutes("1,3", "7,3") == pytest.approx(36, rel=1e-3)
        assert roads.minutes("7,3", "1,3") == 18
        assert shortest_minutes(roads.times.minutes())[CITY.index["1,3"], CITY.index["7,3"]] > 22

    def test_a_highway_at_its_own_speed_changes_nothing(self):
        roads = Roads()
        roads.run(12, speeds=[link(55)])
        assert roads.times.minutes() == pytest.approx(CITY.minutes)

    def test_a_slow_highway_delays_drives_along_it_by_the_time_lost_on_it(self):
        roads = Roads(travel_tolerance=0, directed_links=True)
        roads.run(288, speeds=[link(60)])
        roads.run(4, speeds=[link(20)])
        assert roads.minutes("0,3", "8,3") == pytest.approx(24 + 5 * (3 - 1), rel=0.06)
        assert roads.minutes("8,3", "0,3") == 24
        assert roads.minutes("4,0", "4,6") == 18
        assert roads.minutes("0,0", "8,0") == 24

    def test_a_link_first_heard_in_a_jam_counts_at_once_and_for_hours(self):
        roads = Roads()
        for cycles in (1, 36):
            roads.run(cycles, speeds=[link(6)])
            assert roads.minutes("0,3", "8,3") == pytest.approx(24 + 5 * (10 - 3), rel=0.06)

    def test_a_street_that_is_always_slow_becomes_normal(self):
        roads = Roads()
        for _ in range(4 * 48):
            roads.now += 1500
            roads.cycle(speeds=[link(10)])
        assert roads.minutes("0,3", "8,3") == pytest.approx(24, rel=0.15)

    def test_one_wild_reading_is_outvoted_but_two_are_believed(self):
        roads = Roads()
        roads.run(6, speeds=[{"zone": "4,3", "mph": 20}])
        roads.run(1, speeds=[{"zone": "4,3", "mph": 2}])
        assert roads.minutes("0,3", "8,3") < 25
        roads.run(1, speeds=[{"zone": "4,3", "mph": 2}])
        assert roads.minutes("0,3", "8,3") > 40

    def test_a_garbled_point_does_not_move_a_link(self):
        clean, garbled = Roads(), Roads()
        clean.cycle(speeds=[link(5)])
        garbled.cycle(speeds=[link(5, (HIGHWAY[0], position(4, 60), HIGHWAY[1], (40.0, -7.0)))])
        assert np.array_equal(clean.times.minutes(), garbled.times.minutes())

    def test_a_link_holds_both_ways_unless_its_points_are_known_to_be_in_order(self):
        roads = Roads()
        roads.cycle(speeds=[link(5)])
        assert roads.minutes("8,3", "0,3") == pytest.approx(roads.minutes("0,3", "8,3"))
        assert roads.minutes("4,0", "4,6") == 18

    def test_a_link_follows_its_latest_points(self):
        roads = Roads(directed_links=True)
        roads.cycle(speeds=[link(5)])
        roads.cycle(speeds=[link(5, HIGHWAY[::-1])])
        assert roads.minutes("0,3", "8,3") == 24 < roads.minutes("8,3", "0,3")

    @pytest.mark.parametrize(
        "speed",
        [
            {"zone": "elsewhere", "mph": 5},
            {"origin": "0,0", "destination": "elsewhere", "mph": 5},
            {"zone": "4,3", "mph": 0},
            link(5, (position(50, 50), position(51, 50))),
            link(5, ()),
        ],
    )
    def test_readings_that_say_nothing_are_ignored(self, speed):
        roads = Roads()
        roads.cycle(speeds=[speed])
        assert roads.untouched

    def test_they_fade(self):
        roads = Roads()
        roads.cycle(speeds=[{"zone": "4,3", "mph": 2}])
        roads.run(4)
        assert roads.minutes("0,3", "8,3") == pytest.approx(24 + 27 / 2, rel=0.01)
        roads.run(8)
        assert roads.untouched

    def test_places_past_the_limit_are_refused_until_others_fall_silent(self):
        roads = Roads(max_speed_places=3)
        roads.cycle(speeds=[link(50, name=name) for name in "xyz"])
        assert roads.cycle(speeds=[link(50, name=name) for name in "abcdz"]) == 4
        roads.run(12, speeds=[link(50, name="z")])
        assert roads.cycle(speeds=[link(50, name=name) for name in "abz"]) == 0
        assert [place.key[1] for place in roads.times.state().places] == ["a", "b", "z"]


class TestTogether:
    def test_a_jam_that_both_show_counts_once(self):
        zones = [f"4,{y}" for y in range(7)]
        truth = jammed(zones, 4.0)
        roads = Roads()
        roads.run(18, speeds=[{"zone": zone, "mph": 5} for zone in zones], trips=500, truth=truth)
        assert roads.minutes("0,3", "8,3") == pytest.approx(33, rel=0.08)

    def test_a_reading_shows_at_once_among_many_trips_that_do_not_show_it_yet(self):
        roads = Roads()
        roads.run(12, trips=500)
        roads.run(1, speeds=[link(6)], trips=500)
        assert roads.minutes("0,3", "8,3") > 50

    def test_a_restart_from_state_changes_nothing(self):
        steady, restarted = Roads(), Roads()
        for cycle in range(30):
            state = msgspec.msgpack.decode(msgspec.msgpack.encode(restarted.times.state()), type=TravelState)
            restarted.times = TravelTimes(CITY, restarted.settings, state)
            for roads in (steady, restarted):
                speeds = [link(50 - 2 * cycle), {"zone": "1,1", "mph": 9}] if cycle < 15 else []
                roads.run(1, speeds, trips=100 * (cycle % 7 > 2), truth=CITY.minutes * (1 + cycle / 50))
            assert np.array_equal(steady.times.minutes(), restarted.times.minutes())
            assert steady.times.state() == restarted.times.state()

    def test_pairs_with_no_way_keep_none(self):
        minutes = CITY.minutes.copy()
        minutes[1:, 0] = np.inf
        roads = Roads(dataclasses.replace(CITY, minutes=minutes))
        speeds = [{"zone": "0,0", "mph": 5}, {"origin": "5,5", "destination": "0,0", "mph": 5}]
        roads.run(3, speeds, trips=500)
        assert np.array_equal(np.isfinite(roads.times.minutes()), np.isfinite(minutes))

    @pytest.mark.parametrize("width", [1, 2, 3])
    def test_the_smallest_networks_work(self, width):
        roads = Roads(grid_city(width, 1))
        roads.cycle(speeds=[{"zone": "0,0", "mph": 10}, link(5, (position(0, 0),))])
        assert roads.minutes("0,0", f"{width - 1},0") >= 3 * (width - 1) + 1.5 * (width > 1)

    def test_it_can_be_switched_off(self):
        roads = Roads(live_travel_times=False)
        roads.run(2, speeds=[link(5)], trips=100, truth=2 * CITY.minutes)
        assert roads.untouched

    def test_a_half_life_of_zero_is_refused(self):
        with pytest.raises(InputError, match="travel_half_life"):
            TravelSettings(travel_half_life=timedelta(0))
