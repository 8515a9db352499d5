import ctypes
import gc
import itertools
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from symq import clock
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


class Lingering:
    def __del__(self):
        spin()


def in_del():
    Lingering()


def in_closing_generator():
    def items():
        try:
            yield
        finally:
            spin()

    next(items())


def in_weakref_callback():
    weakref.finalize(set(), spin)


def in_collector_callback():
    def once(*_):
        gc.callbacks.remove(once)
        spin()

    gc.callbacks.append(once)
    gc.collect(0)


def in_a_bare_except():
    with suppress(BaseException):
        spin()


def as_another_error():
    try:
        spin()
    except BaseException as error:
        raise ValueError from error


@pytest.mark.parametrize(
    "swallow",
    [
        in_del,
        in_closing_generator,
        in_weakref_callback,
        in_collector_callback,
        in_a_bare_except,
        as_another_error,
    ],
)
def test_a_swallowed_interruption_is_neither_lost_nor_printed(swallow, monkeypatch, capfd):
    # Only an interruption ends `spin`, so it lands there however fast the machine is.
    monkeypatch.setattr(sys, "unraisablehook", sys.__unraisablehook__)
    with pytest.raises(OutOfTime):
        run_within(0.02, swallow)
    assert capfd.readouterr() == ("", "")


def test_other_errors_in_finalizers_are_still_reported(monkeypatch):
    reported = []
    monkeypatch.setattr(sys, "unraisablehook", lambda report: reported.append(report.exc_type))
    with pytest.raises(OutOfTime):
        run_within(0.02, in_del)
    weakref.finalize(set(), lambda: 1 / 0)
    assert reported == [ZeroDivisionError]


def test_an_interruption_that_is_sent_as_the_work_ends_stays_inside(monkeypatch):
    deciding, sent, send = threading.Event(), threading.Event(), ctypes.py_object

    def late(exception):
        """Holds the watchdog back, after it has decided, until the work has returned."""
        deciding.set()
        while sys._current_frames()[caller].f_code is not run_within.__code__:
            time.sleep(0.001)
        sent.set()
        return send(exception)

    def work():
        while not deciding.is_set():
            pass

    caller = threading.get_ident()
    monkeypatch.setattr(ctypes, "py_object", late)
    monkeypatch.setattr(clock, "_is_fragile", lambda frame: False)
    with pytest.raises(OutOfTime):
        run_within(0.02, work)
    assert sent.is_set()
