import numpy as np
import pytest

from stream.events.model import Speed
from tests.stream.travel_times.grid import position
from tests.stream.travel_times.roads import CITY, DAY, HIGHWAY, HOUR, Roads, link

KINDS = {
    "zone": lambda mph: [{"zone": f"{x},3", "mph": mph} for x in range(9)],
    "pair": lambda mph: [{"origin": "0,3", "destination": "8,3", "mph": mph}],
    "link": lambda mph: [link(mph)],
}


def zone(mph):
    return {"zone": "4,3", "mph": mph}


def watching(*speeds, **settings):
    roads = Roads(**settings)
    roads.watch(*speeds)
    return roads


@pytest.mark.parametrize("history_days", [0, 7])
@pytest.mark.parametrize("kind", KINDS)
def test_a_feed_with_a_steady_bias_does_as_well_as_a_true_one_and_better_than_none(kind, history_days):
    def slowness(time):
        return np.exp(0.3 * np.sin(2 * np.pi * time / DAY))

    def errors(bias):
        roads, found = Roads(), []
        past = roads.now - np.arange(0.5, 24 * history_days) * HOUR
        roads.seed([Speed(time, **at) for time in past for at in KINDS[kind](bias * 20 / slowness(time))])
        for _ in range(36):
            roads.now += HOUR
            mph = bias * 20 / slowness(roads.now)
            roads.times.observe((), [Speed(roads.now - 1, **at) for at in KINDS[kind](mph)], (), roads.now)
            truth = 24 * slowness(roads.now)
            found.append([abs(roads.minutes("0,3", "8,3") - truth), abs(24 - truth)])
        return np.mean(found, axis=0)

    true, without = errors(1)
    assert true < without
    assert [errors(bias)[0] for bias in (0.3, 2.5)] == pytest.approx([true, true], abs=1e-3)


@pytest.mark.parametrize("mph", [4, 55])
@pytest.mark.parametrize("kind", KINDS)
def test_a_speed_that_never_changes_changes_nothing(kind, mph):
    roads = Roads()
    for _ in range(15):
        roads.run(1, speeds=KINDS[kind](mph))
        assert roads.untouched


@pytest.mark.parametrize("kind", KINDS)
def test_a_jam_shows_at_a_place_heard_for_a_quarter_of_an_hour(kind):
    roads = Roads()
    roads.run(3, speeds=KINDS[kind](40))
    roads.run(3, speeds=KINDS[kind](10))
    assert roads.minutes("0,3", "8,3") > 32


def test_a_zone_slows_drives_into_and_across_it_and_no_others():
    roads = watching(zone(20))
    roads.cycle(speeds=[zone(5)])
    assert roads.minutes("0,3", "8,3") == pytest.approx(7 * 3 + 12, rel=1e-3)
    assert roads.minutes("4,0", "4,3") == pytest.approx(2.5 * 3 + 6, rel=1e-3)
    assert roads.minutes("0,0", "8,0") == 24


def test_a_pair_gets_its_speed_one_way_and_shortest_paths_do_not_undo_it():
    roads = watching({"origin": "1,3", "destination": "7,3", "mph": 30})
    roads.cycle(speeds=[{"origin": "1,3", "destination": "7,3", "mph": 15}])
    assert roads.minutes("1,3", "7,3") == pytest.approx(36, rel=1e-3)
    assert roads.minutes("7,3", "1,3") == 18
    assert roads.matrix()[CITY.index["1,3"], CITY.index["7,3"]] > 22


def test_a_slow_highway_delays_drives_along_it_by_the_time_lost_on_it():
    roads = watching(link(40), directed_links=True)
    roads.run(4, speeds=[link(20)])
    assert roads.minutes("0,3", "8,3") == pytest.approx(24 + 5 * (3 - 1.5), rel=0.06)
    assert roads.minutes("8,3", "0,3") == 24
    assert roads.minutes("4,0", "4,6") == 18
    assert roads.minutes("0,0", "8,0") == 24


def test_one_wild_reading_is_outvoted_but_two_are_believed():
    roads = watching(zone(20))
    roads.run(6, speeds=[zone(20)])
    roads.run(1, speeds=[zone(2)])
    assert roads.minutes("0,3", "8,3") < 25
    roads.run(1, speeds=[zone(2)])
    assert roads.minutes("0,3", "8,3") > 40


def test_a_garbled_point_does_not_move_a_link():
    clean, garbled = watching(link(40)), watching(link(40))
    clean.cycle(speeds=[link(5)])
    garbled.cycle(speeds=[link(5, (HIGHWAY[0], position(4, 60), HIGHWAY[1], (40.0, -7.0)))])
    assert np.array_equal(clean.matrix(), garbled.matrix())
    assert not clean.untouched


def test_a_link_holds_both_ways_unless_its_points_are_known_to_be_in_order():
    roads = watching(link(40))
    roads.cycle(speeds=[link(5)])
    assert roads.minutes("8,3", "0,3") == pytest.approx(roads.minutes("0,3", "8,3"))
    assert roads.minutes("4,0", "4,6") == 18 < roads.minutes("8,3", "0,3") - 24


def test_a_link_follows_its_latest_points():
    roads = watching(link(40), directed_links=True)
    roads.cycle(speeds=[link(5, HIGHWAY[::-1])])
    assert roads.minutes("0,3", "8,3") == 24 < roads.minutes("8,3", "0,3")


@pytest.mark.parametrize(
    "speed",
    [
        {"zone": "elsewhere", "mph": 5},
        {"origin": "0,0", "destination": "elsewhere", "mph": 5},
        zone(0),
        link(5, (position(50, 50), position(51, 50))),
        link(5, ()),
    ],
)
def test_readings_that_say_nothing_are_ignored(speed):
    roads = watching(speed)
    roads.cycle(speeds=[speed])
    assert roads.times.state().speeds.places == ()


def test_readings_fade():
    roads = watching(zone(20))
    roads.cycle(speeds=[zone(2)])
    roads.run(4)
    assert roads.minutes("0,3", "8,3") == pytest.approx(24 + 27 / 2, rel=0.05)
    roads.run(8)
    assert roads.minutes("0,3", "8,3") < 25


def test_places_past_the_limit_are_refused_until_others_fall_silent():
    roads = watching(link(40, name="z"), max_speed_places=3)
    roads.cycle(speeds=[link(9, name="x"), link(9, name="y"), link(40, name="z")])
    assert roads.cycle(speeds=[link(40, name=name) for name in "abcdz"]) == 4
    roads.run(12, speeds=[link(40, name="z")])
    assert roads.cycle(speeds=[link(70, name="a"), link(70, name="b"), link(40, name="z")]) == 0
    assert sorted(place.key[1] for place in roads.times.state().speeds.places) == ["a", "b", "z"]
    assert roads.untouched


def test_a_place_that_is_read_once_an_hour_is_believed_until_its_next_reading():
    roads = watching(zone(20))
    for _ in range(2):
        roads.cycle(speeds=[zone(5)])
        roads.run(10)
        believed = roads.minutes("0,3", "8,3")
        roads.run(1)
    assert believed > 27
