import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from symq.clock import OutOfTime, run_within


def spin():
    for _ in itertools.count():
        try:  # noqa: SIM105
            sum(range(100))
        except Exception:
            pass


def test_a_loop_that_never_looks_at_the_clock_is_stopped():
    with pytest.raises(OutOfTime):
        run_within(0.05, spin)


def test_the_limit_holds_in_any_thread():
    with ThreadPoolExecutor(1) as pool, pytest.raises(OutOfTime):
        pool.submit(run_within, 0.05, spin).result()


def test_time_spent_waiting_for_the_processor_does_not_count():
    assert run_within(0.1, lambda: time.sleep(0.3) or "done") == "done"


def test_an_inner_limit_does_not_catch_the_outer_one():
    def inner():
        try:
            run_within(1000, spin)
        except OutOfTime:
            return "the inner limit"

    with pytest.raises(OutOfTime):
        run_within(0.05, inner)


def test_an_outer_limit_goes_on_after_an_inner_one():
    def inner():
        with pytest.raises(OutOfTime):
            run_within(0.02, spin)
        return "went on"

    assert run_within(1000, inner) == "went on"
