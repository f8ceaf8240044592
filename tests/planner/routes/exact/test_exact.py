import threading
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from planner.params import Params, Rules, Search
from planner.routes import find_routes, warm_up
from planner.routes.exact import greedy
from planner.stop import StoppingCriterion
from stream.files.snapshot import read_snapshot
from tests.planner.routes.cases import cases, checked, city, random_city, share, stop_sets


def assert_each_is_the_best_left(snapshot, direction, params, found):
    sets, taken = stop_sets(snapshot, direction, params), set()
    for route in checked(snapshot, direction, params, found):
        best = max(share(snapshot, direction, zones - taken) for zones in sets)
        assert share(snapshot, direction, route) == pytest.approx(best, rel=1e-11, abs=0)
        taken |= set(route)
    if len(found.routes) != params.search.routes:
        assert max(share(snapshot, direction, zones - taken) for zones in sets) == 0
    assert found.proven
    assert not found.stopped


@settings(max_examples=250)
@given(cases())
def test_each_route_is_the_best_one_left(case):
    assert_each_is_the_best_left(*case, find_routes(*case, "exact"))


@given(cases())
def test_routes_proved_on_two_cores_are_the_best_too(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(greedy, "EASY_STEPS", 0)
        patch.setattr(greedy, "GUESS_STEPS", 1)
        assert_each_is_the_best_left(*case, find_routes(*case, "exact"))


@pytest.mark.parametrize("seed", range(4))
def test_larger_cities_equal_brute_force(seed):
    snapshot = random_city(seed, 13, demand=["uneven", "counts"][seed % 2])
    case = snapshot, "from_hub", Params(rules=Rules(detour=1.8))
    assert_each_is_the_best_left(*case, find_routes(*case, "exact"))


def test_a_stop_exactly_at_the_limit_is_allowed():
    minutes = [[0, 10, 10], [10, 0, 5], [10, 5.001, 0]]
    assert find_routes(city(minutes, [0, 1, 1]), "from_hub", Params(), "exact").routes == (("1", "2"),)
    assert find_routes(city(minutes, [0, 1, 1]), "to_hub", Params(), "exact").routes == (("1", "2"),)


@pytest.mark.parametrize(
    ("direction", "detour", "count", "percent"),
    [
        ("from_hub", 1.5, 1, "16.6825"),
        ("from_hub", 1.5, 9, "59.97"),
        ("from_hub", 1.5, 18, "78.69"),
        ("from_hub", 1.5, 37, "95.22"),
        ("from_hub", 1.5, 61, "100.0000"),
        ("from_hub", 2, 1, "23.0550"),
        ("to_hub", 1.5, 1, "17.0457"),
        ("to_hub", 2, 1, "21.7904"),
    ],
)
def test_reference_coverage_at_jfk(shared, direction, detour, count, percent):
    snapshot = read_snapshot(shared / "data/snapshots/jfk-weekday-daily.json")
    params = Params(rules=Rules(detour=detour), search=Search(routes=count))
    found = find_routes(snapshot, direction, params, "exact")
    checked(snapshot, direction, params, found)
    assert f"{100 * found.coverage:.{len(percent.partition('.')[2])}f}" == percent
    assert found.proven


HARD = random_city(1, 150), "from_hub", Params(rules=Rules(detour=4))


@settings(max_examples=6)
@given(st.floats(0, 0.1))
def test_a_work_limit_gives_the_same_complete_answer_every_time(work):
    stops = [StoppingCriterion(work=work), StoppingCriterion(seconds=600, work=work)]
    first, second = (replace(find_routes(*HARD, "exact", stop), seconds=0) for stop in stops)
    checked(*HARD, first)
    assert first == second
    assert stops[0].steps_spent == stops[1].steps_spent < (work + 0.01) * 1e9
    assert first.coverage == pytest.approx(share(HARD[0], "from_hub", range(1, 150)))
    assert (first.proven, first.stopped, first.timed_out) == (False, True, False)


def test_which_thread_is_the_faster_changes_nothing(monkeypatch):
    case = random_city(2, 70), "from_hub", Params(rules=Rules(detour=2.2))
    monkeypatch.setattr(greedy, "EASY_STEPS", 0)
    monkeypatch.setattr(greedy, "GUESS_STEPS", 20_000)
    prove, outcomes, threads = greedy.BranchAndBound.attempt, set(), set()
    for held_up in "multipliers_0", "MainThread":

        def slowly(*arguments, held_up=held_up, **keywords):
            threads.add(threading.current_thread().name)
            time.sleep(0.01 * (threading.current_thread().name == held_up))
            return prove(*arguments, **keywords)

        monkeypatch.setattr(greedy.BranchAndBound, "attempt", slowly)
        stop = StoppingCriterion()
        outcomes.add((find_routes(*case, "exact", stop).routes, stop.steps_spent))
    assert len(outcomes) == 1
    assert threads == {"multipliers_0", "MainThread"}


@pytest.mark.parametrize("how", ["deadline", "cancel"])
def test_a_search_that_would_take_hours_is_stopped_inside_the_kernel(how):
    warm_up(["exact"])
    case = random_city(1, 400, demand="uneven"), "from_hub", Params(rules=Rules(detour=6))
    stop = StoppingCriterion(0.3 if how == "deadline" else None)
    if how == "cancel":
        threading.Timer(0.3, stop.cancel).start()
    found = find_routes(*case, "exact", stop)
    checked(*case, found)
    assert (found.proven, found.stopped, found.timed_out) == (False, True, True)
    assert found.coverage == pytest.approx(found.bound)


def test_routes_filled_in_are_far_better_than_the_heuristic():
    snapshot, params = random_city(1, 400), Params(rules=Rules(detour=2), search=Search(routes=4))
    found = find_routes(snapshot, "from_hub", params, "exact", StoppingCriterion(work=0.05))
    assert not found.proven
    assert found.coverage > 1.2 * find_routes(snapshot, "from_hub", params, "heuristic").coverage
