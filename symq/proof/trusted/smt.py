"""Ask Z3 whether some statements in SMT-LIB can hold together.

Z3 does not look at its own limits while it computes with large polynomials. So it runs in a child
process, which the system ends when the time for one question is up.
"""

import atexit
import math
import os
import pickle
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import Literal, NamedTuple

from symq import children, clock


class Query(NamedTuple):
    """A variable is `x` and a number if it is real, and `n` and a number if it is whole."""

    statements: tuple[str, ...]
    method: Literal["linear", "nonlinear", "mixed", "automatic"]  # "mixed" allows whole variables
    work: int  # in Z3's own units, so that most answers do not depend on the machine
    seconds: float
    wants_values: bool = False


class Answer(NamedTuple):
    status: Literal["sat", "unsat", "unknown"]
    values: Mapping[str, Fraction] = {}  # a variable that is missing may be 0
    is_exact: bool = True  # false if some of the values only approximate irrational ones


# A forked process must not talk to its parent's child, so these are kept by process.
_idle: dict[int, list[subprocess.Popen[bytes]]] = {}
_deadlines = [math.inf]


@contextmanager
def ending_by(deadline: float) -> Iterator[None]:
    """Inside the block, a question that is still open at the deadline raises OutOfTime."""
    _deadlines.append(deadline)
    try:
        yield
    finally:
        _deadlines.pop()


def check(query: Query) -> Answer:
    """Z3's answer. The time that it took counts as the caller's."""
    left = max(_deadlines[-1] - clock.now(), 0.01)
    answer = _ask(query._replace(seconds=min(query.seconds, left)))
    if answer.status == "unknown" and left < query.seconds and clock.has_passed(_deadlines[-1]):
        raise clock.OutOfTime
    return answer


def _ask(query: Query) -> Answer:
    idle = _idle.setdefault(os.getpid(), [])
    child = idle.pop() if idle else children.start("symq.proof.trusted.smt_serving")
    assert child.stdin and child.stdout
    try:
        child.stdin.write(pickle.dumps(query))
        child.stdin.flush()
        answer: Answer
        answer, seconds = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        _stop(child)
        answer, seconds = Answer("unknown"), query.seconds
    except BaseException:
        _stop(child)  # or its answer would be taken for that to the next question
        raise
    else:
        idle.append(child)
    clock.charge(seconds)
    return answer


def rational(value: Fraction) -> str:
    size = f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return f"(- {size})" if value < 0 else size


def applied(operator: str, *operands: str) -> str:
    return f"({operator} {' '.join(operands)})"


def _stop(child: subprocess.Popen[bytes]) -> None:
    children.stop(child)
    if child.stdout:
        child.stdout.close()


@atexit.register
def _stop_idle() -> None:
    for child in _idle.pop(os.getpid(), ()):
        _stop(child)
