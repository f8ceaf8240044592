"""The simulated city's rules, against calculations by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from stream.events.model import Speed, Trip, Vehicle
from tests.daemon.simulation.rig import at, block, departure, reports, simulate, taxis, traveller

ROUND_TRIP = departure("a", 10, back=[("2", 12)], returns=22)


def test_one_round_trip_by_hand():
    total, heard = simulate([traveller(4, "1", "2", 2), traveller(15, "2", "1")], [ROUND_TRIP])
    back = at(22) + 30 + 2.75 + 540
    assert [e for e in heard if isinstance(e, Vehicle)] == [
        Vehicle(at(10), "1", "B1", "departed", "a", boarded=2),
        Vehicle(at(19), "1", "B1", "at_stop", "a", "2", "from_hub", alighted=2),
        Vehicle(at(22), "1", "B1", "at_stop", "a", "2", "to_hub", boarded=1),  # not before its published time
        Vehicle(int(back), "1", "B1", "returned", "a", alighted=1),
    ]
    assert taxis(heard) == []
    kmh = 20 * 1.609344
    grams = 3 * 1.609344 * (217 + 0.253 * kmh + 0.00965 * kmh**2) / (1 + 0.096 * kmh - 0.000421 * kmh**2)
    assert total("objective") == approx(3 * (10 + grams / 940) - 6 * 0.42)
    assert [total(name) for name in ("riders", "punctual_riders", "wait_minutes", "load")] == [3, 3, 19, 0.05]
    assert (total("hours"), total("expected_riders"), total("paid_hours")) == approx((2, 14, 16))


def test_seats_go_to_the_first_comers_and_the_rest_wait_out_their_patience():
    trips = [traveller(1, "1", "2", 30), traveller(2, "1", "2", 15), traveller(3, "1", "2", 4)]
    total, heard = simulate(trips, [departure("a", 10), departure("b", 31, "B2")])
    assert (total("riders"), total("left"), total("let_down")) == (40, 9, 9)
    assert taxis(heard) == [(30, 5), (30, 4)]
    total, heard = simulate(trips, [departure("a", 10), departure("b", 30, "B2")])
    assert (total("riders"), total("left"), total("let_down"), taxis(heard)) == (49, 9, 0, [])


def test_a_cancelled_departure_lets_down_those_who_saw_it():
    trips = [traveller(5, "1", "2"), traveller(15, "1", "2")]
    total, heard = simulate(trips, lambda minute: [departure("a", 25)] * (minute == 0))
    assert (total("departures"), total("missed"), total("let_down")) == (0, 0, 1)
    assert taxis(heard) == [(15, 1), (45, 1)]


@pytest.mark.parametrize("wait_weight", [1, 3])
def test_the_share_who_choose_the_bus_is_the_logits(wait_weight):
    truth = f"bus_constant=-3,wait_weight={wait_weight}"
    total, _ = simulate(
        [traveller(2, "1", "2")] * 8000, [departure("a", 22, out=[("2", 14)])], true_choice=truth
    )
    utility = -3 + 0.672839 + 0.078725 * 30 - 0.020532 * (20 * wait_weight + 14 - 9)
    assert total("chose_bus") / 8000 == approx(1 / (1 + math.exp(-utility)), abs=0.016)  # 3 standard errors


def test_a_ticket_is_heard_when_its_rider_chooses():
    _, heard = simulate([traveller(4, "1", "2", 2)], [ROUND_TRIP], feed="tickets")
    assert [(e.time, e.passengers) for e in heard if getattr(e, "mode", "") == "bus"] == [(at(4), 2)]


def test_a_departure_waits_for_its_bus_and_is_missed_after_half_an_hour():
    far = {"out": [("8", 27)], "returns": 55}  # 27 minutes each way, a stop, and 5 minutes' rest
    total, heard = simulate([], [departure("a", 0, **far), departure("b", 29), departure("c", 31)])
    assert reports(heard, "departed") == [(0, "B1", "departed"), (59.5, "B1", "departed")]
    assert (total("departures"), total("punctual_departures"), total("missed")) == (2, 1, 1)


def test_a_late_departure_listed_again_leaves_once_with_its_new_bus():
    def plan(minute):
        return [departure("a", 0), departure("b", 5, "B1" if minute < 10 else "B2")]

    total, heard = simulate([], plan)
    assert reports(heard, "departed") == [(0, "B1", "departed"), (10, "B2", "departed")]
    assert total("missed") == 0


def test_a_broken_bus_loses_its_riders_and_is_back_after_its_repair():
    orders = [ROUND_TRIP, departure("b", 25)]
    trips = [traveller(4, "1", "2", 3), traveller(20, "2", "1")]
    total, heard = simulate(trips, orders, miles_between_breakdowns=0.001, repair_time="1h")
    (broke, _, _), (mended, _, _) = reports(heard, "out_of_service", "in_service")
    assert 10 <= broke < 19 and mended == approx(broke + 60)
    assert (total("riders"), total("let_down"), total("breakdowns"), total("missed")) == (0, 3, 1, 1)
    assert taxis(heard) == [(20, 1)]  # its call on the way back has left the timetable


def test_hops_vary_and_buses_break_as_often_as_the_settings_say():
    orders = [departure(str(n), 2 * n, f"B{n % 40 + 1}") for n in range(1000)]
    luck = {"hop_noise": 0.2, "miles_between_breakdowns": 60, "repair_time": "1m"}
    total, heard = simulate([traveller(1000, "1", "9")], orders, 2100, hub={"fleet": 40}, **luck)
    calls = [e for e in heard if isinstance(e, Vehicle) and e.status == "at_stop"]
    assert np.std([math.log(e.time - at(2 * int(e.departure))) for e in calls]) == approx(0.2, rel=0.1)
    assert total("breakdowns") == approx(1000 * (1 - math.exp(-6 / 60)), abs=28)


def test_duty_is_what_the_plan_of_an_hour_before_said():
    def blocks(minute):
        return (block("B1", 20, 400),) if minute >= 10 else ()

    _, heard = simulate([], [departure("a", 60)], blocks=blocks)
    assert reports(heard, "departed") == [(70, "B1", "departed")]


def test_a_block_is_paid_for_four_hours_and_the_road_beyond_it_at_overtime():
    blocks = block("B1", 0, 60), block("B1", 120, 180), block("B2", 0, 300)
    total, _ = simulate([], [departure("a", 290, "B2")], 600, lambda _: blocks, {"cost_per_bus_hour": 100})
    hours = 4 + 5 + 1.5 * (290 + 18.5 + 5 - 300) / 60
    assert (total("paid_hours"), total("objective")) == approx((hours, -100 * hours - 6 * 0.42))


def test_the_warm_up_and_a_gap_in_the_data_do_not_count():
    trips = [traveller(minute, "1", "9") for minute in (1439, 5000)]
    total, _ = simulate(trips, [], 5240, warm_up="3h")
    assert (total("hours"), total("paid_hours")) == approx((21 + 3, 8 * 24))


def test_a_surge_and_a_closure_change_who_travels():
    trips = [traveller(minute + 0.5, "1", "2") for minute in range(119)]
    _, heard = simulate(
        trips, [], surge="3@2019-07-16T06:20/06:40", hub_closed="2019-07-16T07:00/2019-07-16T07:30"
    )
    counts = np.histogram([minute for minute, _ in taxis(heard)], [0, 20, 40, 60, 90, 110])[0]
    assert counts.tolist() == [20, 60, 20, 0, 20]


def test_a_jam_slows_buses_taxis_and_speed_readings_alike():
    events = [
        *(Speed(at(minute), 20.0, "2") for minute in (5, 15)),
        Trip(at(12), "5", "6", dropoff_time=at(21)),
        Trip(at(13), "1", "4", dropoff_time=at(22)),
    ]
    _, heard = simulate(events, [departure("a", 10)], jam="2@2019-07-16T06:10/06:20")
    assert [minute for minute, *_ in reports(heard, "at_stop", "returned")] == approx([28, 37.5], abs=0.02)
    assert [e.mph for e in heard if isinstance(e, Speed)] == [20, 10]
    assert [e.dropoff_time for e in heard if getattr(e, "dropoff_time", None)] == [at(30), at(31)]


def test_lost_buses_say_so_and_one_on_the_road_ends_its_trip_first():
    orders = [departure("a", 0), departure("b", 40), departure("c", 30, "B2")]
    _, heard = simulate([], orders, hub={"fleet": 2}, buses_lost="2@2019-07-16T06:05/06:50")
    assert [(round(minute), *rest) for minute, *rest in reports(heard, "out_of_service", "departed")] == [
        (0, "B1", "departed"),
        (5, "B2", "out_of_service"),
        (19, "B1", "out_of_service"),
        (50, "B2", "departed"),
        (50, "B1", "departed"),
    ]
