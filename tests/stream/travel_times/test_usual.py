import numpy as np
import pytest

from stream.events.model import Speed, Trip
from stream.travel_times.week import Persistence
from tests.stream.travel_times.roads import CITY, DAY, HOUR, HUB, MONDAY, Roads

HUB_ROW = CITY.index[HUB]


def rush(time):
    """Half as long again from 16:00 to 19:00 on weekdays."""
    day, second = divmod((time - MONDAY) % (7 * DAY), DAY)
    return 1.5 if day < 5 and 16 * HOUR <= second < 19 * HOUR else 1.0


def speeds(slowness, start, end):
    times = np.arange(start + HOUR / 2, end, HOUR).tolist()
    return [Speed(time, 33 / slowness(time), zone) for time in times for zone in CITY.zones]


def factor(roads, lead):
    return roads.ahead(lead).sum() / CITY.minutes.sum()


@pytest.mark.parametrize("source", ["trips", "speeds"])
def test_history_teaches_the_rush_hour_of_weekdays(source):
    roads = Roads()
    if source == "trips":
        roads.watch_trips(rush, days=14, hourly=30)
    else:
        roads.seed(speeds(rush, MONDAY - 14 * DAY, MONDAY))
    found = [factor(roads, hours * HOUR) for hours in (11.5, 17.5, 5 * 24 + 17.5)]
    assert found[1] / found[0] == pytest.approx(1.5, abs=0.08)
    assert found[2] / found[0] == pytest.approx(1.0, abs=0.12)
    assert roads.matrix(17.5 * HOUR).sum() / CITY.minutes.sum() == pytest.approx(found[1], rel=0.05)


def test_a_day_never_seen_leans_on_like_days():
    roads = Roads()
    roads.seed(speeds(rush, MONDAY - 5 * DAY, MONDAY - 2 * DAY))
    assert factor(roads, 17.5 * HOUR) / factor(roads, 11.5 * HOUR) == pytest.approx(1.5, abs=0.08)


def test_the_stream_teaches_what_history_does():
    told, living = Roads(), Roads()
    readings = speeds(rush, MONDAY - 4 * DAY, MONDAY)
    told.seed(readings)
    for first in range(0, len(readings), len(CITY.zones)):
        living.times.observe((), readings[first : first + len(CITY.zones)], (), readings[first].time + 1)
    assert living.ahead(17.5 * HOUR) == pytest.approx(told.ahead(17.5 * HOUR), rel=0.02)


@pytest.mark.parametrize("response", [0.0, 1.8])
def test_trips_teach_the_bias_and_the_response_to_speeds(response):
    roads = Roads()
    by_hour = roads.random.lognormal(0, 0.2, 7 * 24 + 1)
    middles = MONDAY - 7 * DAY + (np.arange(len(by_hour)) + 0.5) * HOUR

    def slowness(time):
        return np.interp(time, middles, by_hour)

    roads.watch_trips(
        lambda time: 1.2 * slowness(time) ** response, also=speeds(slowness, MONDAY - 7 * DAY, MONDAY)
    )
    assert np.mean([factor(roads, hour * HOUR) for hour in range(24)]) == pytest.approx(1.2, rel=0.05)
    found = []
    for mph in (33, 22):
        roads.run(5, speeds=[{"zone": zone, "mph": mph} for zone in CITY.zones])
        found.append(factor(roads, 0) / factor(roads, 7 * DAY))
    assert found[1] / found[0] == pytest.approx(1.5**response, rel=0.08)


def test_pairs_take_up_none_of_a_bias_that_all_share():
    roads = Roads()
    roads.watch_trips(lambda _: 1.3, days=2, hourly=1000)
    assert np.mean([factor(roads, hour * HOUR) for hour in range(24)]) == pytest.approx(1.3, rel=0.025)


@pytest.mark.parametrize("kept", [0.2, 0.9])
def test_persistence_finds_the_decay_of_an_autoregression(kept):
    random, persistence, unusual = np.random.default_rng(0), Persistence(50), np.zeros(50)
    for hour in range(1000, 1400):
        unusual = kept * unusual + random.normal(0, 0.15, 50)
        persistence.learn(hour, unusual, np.ones(50))
    assert persistence.shares(np.arange(4.0) * HOUR) == pytest.approx(kept ** np.arange(4), abs=0.04)


def test_a_jam_fades_with_the_lead_but_shows_in_the_times_that_lines_are_planned_on():
    roads = Roads()
    roads.watch({"zone": "4,3", "mph": 20})
    roads.run(2, speeds=[{"zone": "4,3", "mph": 5}])
    ahead = [roads.minutes("4,2", "4,3", hours * HOUR) for hours in (0, 1, 3, 30)]
    assert ahead[0] == pytest.approx(1.5 + 6)
    assert ahead[0] > ahead[1] > ahead[2] > ahead[3] == pytest.approx(3, rel=0.1)
    assert roads.matrix(30 * HOUR)[CITY.index["4,2"], CITY.index["4,3"]] == pytest.approx((3 * 7.5) ** 0.5)


def test_a_forecast_is_not_changed_by_later_cycles_and_agrees_with_itself():
    roads = Roads()
    roads.run(30, speeds=[{"zone": "4,3", "mph": 20}], trips=50, truth=1.3 * CITY.minutes)
    forecast, times = roads.times.forecast(roads.now), roads.now + np.arange(3) * HOUR
    zones = np.array([40, HUB_ROW, 7])
    buses, taxis = forecast.bus_minutes(zones, times), forecast.taxi_minutes(times)
    assert taxis[:, 0, zones] == pytest.approx(buses[:, 1], rel=1e-4)
    assert taxis[:, 1, zones] == pytest.approx(buses[:, :, 1], rel=1e-4)
    roads.run(30, speeds=[{"zone": zone, "mph": 5} for zone in ("4,3", "1,1")], trips=50)
    assert np.array_equal(forecast.bus_minutes(zones, times), buses)
    assert np.array_equal(forecast.taxi_minutes(times), taxis)


def test_history_is_learned_once_and_only_up_to_its_limit():
    once, twice = Roads(), Roads()
    past = speeds(rush, MONDAY - 4 * DAY, MONDAY)
    once.seed(past)
    twice.seed(
        [*past, *speeds(rush, MONDAY, MONDAY + DAY), Trip(MONDAY - 9, HUB, "1,0", dropoff_time=MONDAY + 400)]
    )
    twice.seed(past)
    assert once.times.state() == twice.times.state()


def test_bus_tickets_are_not_drives():
    roads = Roads()
    for _ in range(6):
        roads.cycle([Trip(roads.now - HOUR, "0,3", "8,3", dropoff_time=roads.now, mode="bus")] * 50)
    assert roads.untouched
