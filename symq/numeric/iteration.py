"""Enclose the stationary weights of a large chain: correct in doubles, and check in integers.

Let Q be the generator, w Q = 0, and s a state. Off s, the inverse of -Q has no negative entry.
So a vector y with y_s = 0 and -(y Q)_j >= 0 for all j != s has no negative entry either.

Take any x with x_s = w_s > 0, and a yardstick v with -(v Q)_j >= u > 0 for all j != s. With
c = max |x Q| / u, both y = c (v - w v_s / w_s) + (x - w) and y = c (v - w v_s / w_s) - (x - w)
are such vectors. Hence w_i lies in (x_i ± c |v_i|) / (1 ± c |v_s| / x_s).

x and v are vectors of integers, so x Q and v Q are exact and the bound owes nothing to doubles.
Each round of correction gains up to nine digits. The error is about the same in all states, so a
tiny weight takes more rounds.
"""

import math
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq
from numpy.typing import NDArray
from scipy.sparse import csr_array

from symq.errors import PrecisionError
from symq.numeric.elimination import Rows, distortion
from symq.numeric.krylov import BalanceSolver
from symq.numeric.precision import GUARD_BITS, Scalar, working_precision
from symq.progress import report_progress

Integers = NDArray[np.object_]

_ROUND_BITS = 30  # what is asked of one round
_LEAST_GAIN = 8  # the factor by which a round must shrink the residual
_FRACTION_BITS = 64  # of a correction
_MAX_SPREAD_BITS = 4096  # between the least and the greatest rate
_TASK = "enclosing digits"
_STALLED = "the iteration does not converge"
_STRIP = 20_000  # states whose products are held at one time


class _Generator:
    """The rates of a strongly connected graph as integers, sorted by the state they lead to."""

    def __init__(self, rows: Rows, enclose: Callable[[Any], Scalar]) -> None:
        self._enclose = enclose
        rates = [rate for row in rows for rate in row.values()]
        # Equal rates are mostly one object, and to hash a FLINT number is slow.
        identities = np.fromiter(map(id, rates), np.uint64, len(rates))
        _, firsts, self._kinds = np.unique(identities, return_index=True, return_inverse=True)
        self._distinct = [rates[first] for first in firsts]
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        self._row_starts = np.cumsum(lengths) - lengths
        targets = np.fromiter(chain.from_iterable(rows), np.int32, len(rates))
        self._order = np.argsort(targets, kind="stable")
        self._sources = np.repeat(np.arange(len(rows), dtype=np.int32), lengths)[self._order]
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(targets))]).astype(np.int32)
        self.accuracy = 0.0  # relative, in bits
        self.sharpen()

    def sharpen(self) -> None:
        """Make the rates exact, or as accurate as the working precision needs."""
        if self.accuracy >= ctx.prec:
            return
        with working_precision(ctx.prec + GUARD_BITS):
            whole, accuracy = _proportional_integers(list(map(self._enclose, self._distinct)))
        rates = _integers(whole)[self._kinds]
        self.accuracy = 0  # until all is in place, since a time limit may strike at any line
        self.leaving: Integers = np.add.reduceat(rates, self._row_starts)
        self._rates = rates[self._order]
        self.accuracy = accuracy

    def transposed_jumps(self) -> Any:
        chances = (self._rates / self.leaving[self._sources]).astype(float)
        return csr_array((chances, self._sources, self._starts), (len(self.leaving),) * 2)

    def imbalance(self, x: Integers) -> Integers:
        """x Q: the flow into each state, less the flow out of it."""
        inflows = []
        for first in range(0, len(x), _STRIP):
            starts = self._starts[first : first + _STRIP + 1]
            strip = slice(starts[0], starts[-1])
            flows = self._rates[strip] * x[self._sources[strip]]
            inflows.append(np.add.reduceat(flows, starts[:-1] - starts[0]))
        imbalance: Integers = np.concatenate(inflows) - self.leaving * x
        return imbalance


class Iteration:
    """The stationary weights of a strongly connected graph. `enclose` gives an edge's rate."""

    def __init__(self, rows: Rows, enclose: Callable[[Any], Scalar]) -> None:
        self._generator = _Generator(rows, enclose)
        self._solver = BalanceSolver(self._generator.transposed_jumps())
        leaving = self._generator.leaving
        self._x = (leaving.max() << _FRACTION_BITS) // leaving  # equal flows, as a first guess
        self._yardstick: tuple[int, Integers] | None = None  # s and v

    def weights(self) -> list[arb]:
        """Balls around a positive left null vector, whose radii add up to about 2^-prec of it.

        A call at a higher precision goes on from the last one. It raises PrecisionError if doubles
        do not resolve the chain, or if it mixes too slowly.
        """
        try:
            return self._weights(ctx.prec - GUARD_BITS // 2)
        except PrecisionError:
            report_progress(_TASK, 0, 0)  # it is over, with nothing done
            raise

    def _weights(self, wanted: int) -> list[arb]:
        generator = self._generator
        generator.sharpen()
        _report(0, wanted)
        residual = generator.imbalance(self._x)
        if self._yardstick is None:
            self._x, residual, _ = self._corrected(self._x, residual, _ROUND_BITS)
            self._yardstick = self._find_yardstick()
        s, v = self._yardstick
        u, lengths = np.delete(-generator.imbalance(v), s).min(), abs(v)
        if u <= 0:
            raise PrecisionError(_STALLED)
        while True:
            x, worst = self._x, abs(residual).max()
            if x[s] <= 0 or (total := x.sum()) <= 0:
                raise PrecisionError(_STALLED)
            error = fmpq(worst, u) * (fmpq(lengths.sum(), total) + fmpq(lengths[s], x[s]))
            bits = error.q.bit_length() - error.p.bit_length() if worst else wanted
            _report(bits, wanted)
            if bits >= wanted:
                break
            self._x, residual, _ = self._corrected(x, residual, wanted - bits + 8)
        c = arb(0, arb(worst) / u)
        common = distortion(len(x), generator.accuracy) / (1 + c * lengths[s] / x[s])
        return [(c * length + weight) * common for weight, length in zip(x, lengths, strict=True)]

    def _find_yardstick(self) -> tuple[int, Integers]:
        """The busiest state s, and a v for which -v Q is between u and 3 u off s."""
        size = len(self._x)
        s = int(np.argmax(self._x * self._generator.leaving))
        v, residual, u = _integers([0] * size), _integers([2] * size), 1
        residual[s] = -2 * (size - 1)
        while (worst := abs(residual).max()) > u:
            missing = worst.bit_length() - u.bit_length()
            v, residual, shift = self._corrected(v, residual, missing + 4)
            u <<= shift
        return s, v

    def _corrected(
        self, x: Integers, residual: Integers, bits: int
    ) -> tuple[Integers, Integers, int]:
        """A better x for x Q + b = 0 and its residual, both times 2^shift, and the shift."""
        generator, worst = self._generator, abs(residual).max()
        if not worst:
            return x, residual, 0
        # With this shift, rounding the correction to integers changes the residual very little.
        shift = max(0, _FRACTION_BITS + generator.leaving.max().bit_length() - worst.bit_length())
        while True:
            tolerance = 2.0 ** -min(bits, _ROUND_BITS)
            flows = self._solver.solve((residual / worst).astype(float), tolerance)
            if abs(flows).max() < 2.0**500:  # and so no NaN
                whole = _integers(map(int, np.ldexp(flows, _FRACTION_BITS).tolist()))
                step = (whole * (worst << shift) >> _FRACTION_BITS) // generator.leaving
                left = (residual << shift) + generator.imbalance(step)
                if abs(left).max() * _LEAST_GAIN <= worst << shift:
                    return (x << shift) + step, left, shift
            if tolerance > 2.0**-_ROUND_BITS:
                bits = _ROUND_BITS
            elif not self._solver.strengthen():
                raise PrecisionError(_STALLED)


def _proportional_integers(rates: list[Scalar]) -> tuple[list[int], float]:
    """Integers in proportion to the rates, and their relative accuracy in bits."""
    denominator = 1
    for rate in rates:
        if isinstance(rate, arb) or denominator.bit_length() > ctx.prec:
            break
        denominator = math.lcm(denominator, int(rate.q))
    else:
        if max(rate.height_bits() for rate in rates) <= ctx.prec:
            return [int(rate * denominator) for rate in rates], math.inf
    balls = [+arb(rate) for rate in rates]
    if not all(ball > 0 for ball in balls):
        raise PrecisionError(_STALLED)
    parts = [tuple(map(int, ball.mid().man_exp())) for ball in balls]
    exponents = [exponent for _, exponent in parts]
    if max(exponents) - (least := min(exponents)) > ctx.prec + _MAX_SPREAD_BITS:
        raise PrecisionError(_STALLED)
    whole = [mantissa << (exponent - least) for mantissa, exponent in parts]
    return whole, min(ctx.prec, *map(arb.rel_accuracy_bits, balls))


def _integers(values: Iterable[int]) -> Integers:
    return np.fromiter(values, object)


def _report(bits: int, wanted: int) -> None:
    total = math.ceil(wanted * math.log10(2))
    report_progress(_TASK, total * min(max(bits, 0), wanted) // wanted, total)
