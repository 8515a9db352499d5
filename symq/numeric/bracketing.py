"""Narrow a bracket around the point at which a function reaches a target."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import arb, fmpq

from symq.numeric.precision import GUARD_BITS, working_precision


@dataclass(frozen=True)
class Probe:
    x: fmpq
    is_reached: bool  # for certain
    excess: arb  # by how much, on any scale that is 0 at the target; it only guides the search


def narrow(
    probe: Callable[[fmpq], Probe], low: Probe, high: Probe, spacing: fmpq
) -> tuple[Probe, Probe]:
    """Probe multiples of `spacing` until none is left between one that falls short and one above it
    that has reached the target, as `low` and `high` are.

    The steps are secants, and bisections when those leave the bracket or stop shrinking (Brent).
    """
    before, last = low, high
    steps = [4 * (high.x - low.x)] * 2
    while (least := (low.x / spacing).floor() + 1) <= (most := (high.x / spacing).ceil() - 1):
        with working_precision(max(least.bit_length(), most.bit_length()) + GUARD_BITS):
            guess = last.x - last.excess * (last.x - before.x) / (last.excess - before.excess)
            is_near = guess > low.x - spacing and guess < high.x + spacing
            if not (is_near and 2 * abs(guess - last.x) < steps[-2] and steps[-2] > 2 * spacing):
                guess = arb((low.x + high.x) / 2)
        x = spacing * min(max((guess.mid().fmpq() / spacing).ceil(), least), most)
        steps.append(abs(x - last.x))
        before, last = last, probe(x)
        low, high = (low, last) if last.is_reached else (last, high)
    return low, high


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """The fraction with the least denominator from `low` to `high`, by continued fractions."""
    wholes = []
    while low.ceil() > high:
        wholes.append(whole := low.floor())
        low, high = 1 / (high - whole), 1 / (low - whole)
    fraction = fmpq(low.ceil())
    for whole in reversed(wholes):
        fraction = whole + 1 / fraction
    return fraction
