"""Numerical estimates for what balls cannot enclose. They support a claim and never refute one.

Each side is estimated twice, on different samples, and counts only if the two results agree.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Literal, TypeAlias

import mpmath
from flint import arb

from symq import clock
from symq.numeric.precision import to_mpf, working_precision
from symq.proof.trusted.pointwise import enclose, exact_value
from symq.syntax.tree import RELATION_SIGNS, Node, bound_name, name, number, side_of, substitute

Estimate = Literal["agrees", "differs", "unknown"]
Approximation: TypeAlias = mpmath.mpf | mpmath.mpc

TOLERANCE = 1e-8  # between the two estimates, relative to the sides
BITS = 80
DOUBLINGS = 11
FARTHEST_DOUBLING = 24
_INFINITIES = {name("oo"): mpmath.inf, Node("neg", (name("oo"),)): -mpmath.inf}


class _NoEstimate(Exception):
    pass


def estimate_at(condition: Node, point: Mapping[str, Node], *, deadline: float) -> Estimate:
    """Whether a relation, or an `and` of relations, seems to hold at a point."""
    if condition.head == "and":
        parts = {estimate_at(part, point, deadline=deadline) for part in condition.args}
        return "differs" if "differs" in parts else "unknown" if "unknown" in parts else "agrees"
    if condition.head not in RELATION_SIGNS:
        return "unknown"
    with working_precision(BITS):
        try:
            (a, b), (c, d) = (
                [_Estimator(variant, deadline).value(side, point) for variant in (0, 1)]
                for side in condition.args
            )
        except _NoEstimate:
            return "unknown"
        size, spread, gap = max(abs(a), abs(c)), abs(a - b) + abs(c - d), a - c
        size = size if a and c else max(size, 1e-6)  # a side may be exactly zero
        if spread > TOLERANCE * size:
            return "unknown"
        error = 10 * spread + 1e-10 * size
        if abs(gap) <= error:
            return "agrees" if 0 in RELATION_SIGNS[condition.head] else "unknown"
        if condition.head in ("=", "!="):
            sign = 1
        elif abs(a.imag) + abs(c.imag) <= error:
            sign = int(mpmath.sign(gap.real))
        else:
            return "unknown"
        if abs(gap) < 1000 * error:
            return "unknown"
        return "agrees" if sign in RELATION_SIGNS[condition.head] else "differs"


@dataclass(frozen=True)
class _Estimator:
    variant: int
    deadline: float

    def value(self, node: Node, point: Mapping[str, Node], bits: int = BITS) -> Approximation:
        if clock.now() > self.deadline:
            raise _NoEstimate
        # Balls are slow on nested integrals, and have had their turn.
        nested = node.is_call("Integral") and _has_binder(node.args[0])
        if not nested and (ball := self._ball(node, point, bits)) is not None:
            return ball
        if node.is_call("Limit", "Sum", "Integral"):
            method = {"Limit": self._limit, "Sum": self._sum, "Integral": self._integral}
            return method[node.text](node, point)
        opaque = node.is_call("Product", "Subs", "Derivative", "Piecewise", "Indicator")
        if opaque or not _has_binder(node):
            raise _NoEstimate
        args = (_tree(self.value(x, point, bits)) if _has_binder(x) else x for x in node.args)
        if (ball := self._ball(node.with_args(*args), point, bits)) is None:
            raise _NoEstimate
        return ball

    def _ball(self, node: Node, point: Mapping[str, Node], bits: int) -> Approximation | None:
        ball = enclose(node, point, bits, self.deadline)
        if ball is None or not ball.rad() <= 1e-10 * max(ball.abs_lower(), arb(1e-10)):
            return None
        return (
            to_mpf(ball.real)
            if ball.imag == 0
            else mpmath.mpc(*map(to_mpf, (ball.real, ball.imag)))
        )

    def _end(self, node: Node, point: Mapping[str, Node]) -> mpmath.mpf:
        end = _INFINITIES[node] if node in _INFINITIES else self.value(node, point)
        if end.imag:
            raise _NoEstimate
        return end.real

    def _limit(self, node: Node, point: Mapping[str, Node]) -> Approximation:
        body, variable, place = node.args[:3]

        def sample(t: Fraction | int, bits: int) -> Approximation:
            if place in _INFINITIES:
                x = number(t if _INFINITIES[place] > 0 else -t)
            else:
                x = Node("+", (substitute(place, point), number(side_of(node) / Fraction(t))))
            return self.value(body, {**point, variable.text: x}, bits)

        if not _has_binder(body):  # cheap, so go far enough to see slow drifts
            offset = Fraction(1 + self.variant, 7)
            *_, before, last = values = [sample(10**j + offset, 4000) for j in (30, 100, 300)]
            if abs(last - before) > 1e-20 * max(abs(last), 1e-20) or abs(values[0]) > 1e100:
                raise _NoEstimate
            return last
        return self._extrapolated(lambda t: sample(t, BITS))

    def _extrapolated(self, sample: Callable[[int], Approximation]) -> Approximation:
        """The limit of a sequence, by Wynn's algorithm on samples at doubling indices."""
        values: list[Approximation] = []
        for j in range(DOUBLINGS):
            values.append(sample(3 * 2**j + 1 if self.variant else 2 ** (j + 1)))
            if j >= 5 and 0 < abs(values[-1] - values[-3]) + 1e-300 < 1e-15 * abs(values[-1]):
                return values[-1]
        steps = [abs(b - a) for a, b in pairwise(values[-5:])]
        if not all(later < 0.9 * earlier for earlier, later in pairwise(steps)):
            raise _NoEstimate  # the algorithm gives divergent sequences a value too
        if steps[-1] < 1e-6 * steps[-2]:
            return values[-1]
        with working_precision(4 * BITS):
            return mpmath.shanks(values)[-1][-1]

    def _sum(self, node: Node, point: Mapping[str, Node]) -> Approximation:
        variable, low, high = node.args[1].args
        first = exact_value(low, point, self.deadline)
        last = None if high == name("oo") else exact_value(high, point, self.deadline)
        if first is None or first.denominator > 1 or (last is None and high != name("oo")):
            raise _NoEstimate
        terms: list[Approximation] = []

        def partial(count: int) -> Approximation:
            for k in range(len(terms), count):
                terms.append(self.value(node.args[0], {**point, variable.text: number(first + k)}))
            return mpmath.fsum(terms)

        if last is None:
            return self._extrapolated(partial)
        if last.denominator > 1:
            raise _NoEstimate
        return partial(int(last - first) + 1)

    def _integral(self, node: Node, point: Mapping[str, Node]) -> Approximation:
        variable, *ends = node.args[1].args
        low, high = (self._end(end, point) for end in ends)
        # A cut off the centre, so that poles and tails do not cancel by symmetry.
        share = mpmath.mpf(3 + 5 * self.variant) / 13
        if mpmath.isinf(low) or mpmath.isinf(high):
            side, start = (high, low) if mpmath.isinf(high) else (low, high)
            cut = (0 if mpmath.isinf(start) else start) + 4 * share * mpmath.sign(side)
        else:
            cut = low + (high - low) * share

        def integrand(x: mpmath.mpf) -> Approximation:
            return self.value(node.args[0], {**point, variable.text: _tree(x)}, 64)

        # Quadrature would not see a pole that lies where the rest of the integrand has died away.
        for end in filter(mpmath.isinf, (low, high)) if not _has_binder(node.args[0]) else ():
            for j in range(2, FARTHEST_DOUBLING):
                stretch = arb(float(cut)) + int(mpmath.sign(end)) * arb(3 * 2**j, 2**j)
                if (
                    enclose(node.args[0], {**point, variable.text: stretch}, 64, self.deadline)
                    is None
                ):
                    raise _NoEstimate
        with working_precision(36):
            ends = [_reach(integrand, cut, end) for end in (low, high)]
            return mpmath.quad(integrand, [ends[0], cut, ends[1]], maxdegree=4)


def _reach(
    f: Callable[[mpmath.mpf], Approximation], start: mpmath.mpf, end: mpmath.mpf
) -> mpmath.mpf:
    """An end, or in place of an infinite one the point where the integrand has died away."""
    largest = 0
    for j in range(9 if mpmath.isinf(end) else 0):
        x = start + mpmath.sign(end) * 2**j
        size = abs(f(x)) * 2**j
        if size < 1e-13 * (largest := max(largest, size)):
            return x
    return end


def _has_binder(node: Node) -> bool:
    return any(map(bound_name, node.walk()))


def _tree(x: Approximation) -> Node:
    if x.imag:
        return Node("+", (_tree(x.real), Node("*", (_tree(x.imag), name("I")))))
    sign, mantissa, exponent, _ = x.real._mpf_
    size = Node("*", (number(int(mantissa)), Node("^", (number(2), number(int(exponent))))))
    return Node("neg", (size,)) if sign else size
