"""Sums over the levels of a matrix-geometric law, weighted by polynomials and powers."""

from math import comb

from flint import arb_mat, fmpq, fmpq_mat

from symq.errors import InputError
from symq.markov.arithmetic import Number, compare, enclose, multiply
from symq.numeric.graphs import reachable
from symq.numeric.precision import Scalar
from symq.numeric.stochastic import Matrix, identity, times_power


class GeometricSums:
    """Level j has the weights `first` times `rate`^j, and these weights have a finite sum."""

    def __init__(self, first: Matrix, rate: Matrix) -> None:
        edges = _edges(rate)
        self.phases = sorted(reachable(_edges(first)[0], edges.__getitem__))  # that have weight
        kind, rows = type(rate), rate.tolist()
        kept = set(self.phases)
        self._first = first
        self._rate = kind([row if i in kept else [0] * len(row) for i, row in enumerate(rows)])
        self._ratios: dict[tuple[int, Number], tuple[Matrix, Matrix]] = {}
        self._sums: dict[tuple[int, int, int | None, Number], list[Matrix]] = {}
        self._levels: dict[int, Matrix] = {}

    def level(self, number: int) -> Matrix:
        if number not in self._levels:
            self._levels[number] = times_power(self._first, self._rate, number)
        return self._levels[number]

    def sum(self, start: int, stride: int, count: int | None, base: Number, power: int) -> Matrix:
        """The sum over 0 <= y < count of y^power base^y times the level start + y stride.

        With M = base rate^stride and v the first level, a shift of y by 1 gives the sums
        S(k) (I - M) = [k = 0] v - count^k v M^count + the sum over i < k of binomial(k, i) S(i) M.
        """
        if count is None and compare(multiply(base, base), 1) > 0:
            self._check_convergence(stride, base)
        ratio, inverse = self._ratio(stride, base)
        sums = self._sums.setdefault((start, stride, count, base), [])
        first = self.level(start)
        for k in range(len(sums), power + 1):
            total = first * int(k == 0)
            if count is not None:
                total -= times_power(first, ratio, count) * count**k
            for i, lower in enumerate(sums):
                total += lower * ratio * comb(k, i)
            sums.append(total * inverse)
        return sums[power]

    def _ratio(self, stride: int, base: Number) -> tuple[Matrix, Matrix]:
        """M, and the inverse of I - M."""
        if (stride, base) not in self._ratios:
            unit = identity(type(self._rate), self._rate.nrows())
            ratio = _scaled(times_power(unit, self._rate, stride), enclose(base))
            self._ratios[stride, base] = ratio, _resolvent(ratio)
        return self._ratios[stride, base]

    def _check_convergence(self, stride: int, base: Number) -> None:
        """The powers of M >= 0 have a sum if and only if I - M has an inverse that is >= 0."""
        inverse = self._ratio(stride, multiply(base, compare(base, 0)))[1]
        sums = [sum(row) for row in inverse.tolist()]
        if any(total < 0 or total == 0 for total in sums):
            raise _diverges()
        if not all(total > 0 for total in sums):
            raise UnsettledError


class UnsettledError(ArithmeticError):
    """The balls are too wide to tell whether a sum converges."""


def _diverges() -> InputError:
    return InputError(
        "the mean may be infinite: the expression grows at least as fast as the probabilities of "
        "the levels fall; use a smaller base"
    )


def _edges(matrix: Matrix) -> list[list[int]]:
    # A ball that merely contains zero is neither equal nor unequal to it, and must stay.
    return [[j for j, x in enumerate(row) if not x == 0] for row in matrix.tolist()]  # noqa: SIM201


def _scaled(matrix: Matrix, factor: Scalar) -> Matrix:
    return (matrix if isinstance(factor, fmpq) else arb_mat(matrix)) * factor


def _resolvent(ratio: Matrix) -> Matrix:
    """The inverse of I - ratio, with exactly 0 where no path leads."""
    unit = identity(type(ratio), ratio.nrows())
    if isinstance(ratio, fmpq_mat):
        try:
            return (unit - ratio).inv()
        except ZeroDivisionError:
            raise _diverges() from None
    inverse, edges = (unit - ratio).solve(unit, nonstop=True), _edges(ratio)
    for i in range(len(edges)):
        for j in set(range(len(edges))) - reachable([i], edges.__getitem__):
            inverse[i, j] = 0
    return inverse
