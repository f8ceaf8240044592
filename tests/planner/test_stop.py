import gc
import threading

from planner.jit import kernel
from planner.stop import UNLIMITED, StoppingCriterion, halted


@kernel
def spin(flag):
    while not halted(flag):
        pass


def test_a_kernel_sees_the_deadline():
    stop = StoppingCriterion(seconds=0.02)
    spin(stop.flag)
    assert (stop.timed_out, stop.expired, stop.remaining_seconds) == (True, True, 0)


def test_cancelling_reaches_a_kernel_in_a_part_of_a_part():
    stop = StoppingCriterion()
    part = stop.part(0.5).capped(1)
    threading.Timer(0.02, stop.cancel).start()
    spin(part.flag)
    assert part.timed_out
    assert stop.part(1).timed_out


def test_a_part_ends_without_its_whole():
    stop = StoppingCriterion(seconds=1000)
    part = stop.part(0.25)
    assert 200 < part.remaining_seconds <= 250
    part.cancel()
    assert not stop.expired


def test_parts_charge_the_whole_but_not_each_other():
    stop = StoppingCriterion(work=1e-6)
    first, second, trial = stop.part(1, 0.5), stop.part(1, 0.5), stop.on_trial()
    first.spend(700)
    trial.spend(900)
    assert [each.steps_left for each in (stop, first, second, trial)] == [300, 0, 500, 100]
    assert first.expired
    assert not first.timed_out


def test_no_limit_stays_no_limit():
    part = StoppingCriterion().part(0.1)
    part.spend(10**12)
    assert (part.steps_left, part.limited, part.expired) == (UNLIMITED, False, False)
    assert part.capped(2).steps_left == 2 * 10**9


def test_the_timer_ends_with_the_stop():
    before = set(threading.enumerate())
    stop = StoppingCriterion(seconds=1000)
    assert not stop.flag[0]
    [timer] = set(threading.enumerate()) - before
    del stop
    gc.collect()
    timer.join(30)
    assert not timer.is_alive()
