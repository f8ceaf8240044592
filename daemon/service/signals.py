"""Ending the process in bounded time, whatever its threads are waiting for."""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

EXIT_SECONDS = 7.0


def run_until_signalled(work: Callable[[threading.Event], None]) -> None:
    """Run `work`, setting its event on SIGTERM or SIGINT, and ending the process EXIT_SECONDS later at most.

    The work gets a thread of its own, because Python handles signals only when the main one is free.
    Ending abruptly loses nothing: what is not committed is done again from the checkpoint.
    """
    stopping = threading.Event()

    def on_signal(*_: object) -> None:
        _exit_soon(0)
        stopping.set()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, on_signal)
    with ThreadPoolExecutor(1, "service") as executor:
        outcome = executor.submit(work, stopping)
        while not wait([outcome], timeout=0.2).done:
            pass
    outcome.result()


def _exit_soon(status: int) -> None:
    timer = threading.Timer(EXIT_SECONDS, os._exit, [status])
    timer.daemon = True
    timer.start()
