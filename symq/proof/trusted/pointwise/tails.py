"""Enclose an infinite sum or an improper integral, or show that it diverges."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from math import inf

from flint import acb, acb_series, arb, ctx, fmpq

from symq.proof.trusted.pointwise.asymptotics import Approach, expand, remote_expansions
from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.expansions import Expansion, Frame
from symq.proof.trusted.pointwise.numbers import (
    ONE,
    ZERO,
    Diverges,
    Number,
    Undecided,
    Undefined,
    disc,
    finite,
    gamma,
    is_real,
    is_zero,
    sign_of,
    whole,
)
from symq.proof.trusted.pointwise.scales import LINEAR, LOG, LOGLOG, Scale, exponential
from symq.proof.trusted.pointwise.waves import are_all_waves, keeps_turning
from symq.syntax.tree import Node

_T_LOG_T = Scale(1).times(exponential(LOGLOG, None, 1))
SPARE_BITS = 20
MAX_CUTS = {True: 8, False: 24}  # for sums, and for integrals


def tolerance() -> arb:
    return arb(2) ** (SPARE_BITS - ctx.prec)


def to_the_end(
    body: Node,
    path: Approach,
    at: Evaluator,
    first: int,
    up_to: Callable[[int], Number],
    may_be_infinite: bool,
) -> Number | float:
    """Sum or integrate `body` to the end of `path`.

    `up_to(t)` gives the part before t, for rising t from `first` on.
    """
    try:
        slow = _decays_like_a_power(body, path, at)
    except Diverges as divergence:
        if not may_be_infinite:
            raise
        return _infinity(body, path, at, first, up_to, divergence.sign)
    order = min(8 + ctx.prec // (16 if path.discrete else 40), 48) if slow else 3
    best, cut = None, first * (8 if slow and path.discrete else 1)
    for _ in range(MAX_CUTS[path.discrete]):
        head = acb(up_to(cut))
        try:
            expansion, real = expand(body, path, at, Frame(arb(cut), order))
            enough = max(head.abs_lower() * tolerance(), head.rad())
            tail = _tail(_weighted(expansion, path), cut, path.discrete, enough)
        except Undecided:
            pass
        else:
            total = head + (tail.real if real else tail)
            if tail.rad() <= max(enough, total.abs_lower() * tolerance()):
                return total
            stalled = (
                best is not None and best.rel_accuracy_bits() > 16 and 2 * total.rad() > best.rad()
            )
            if stalled or (slow and path.discrete and cut > 4000):
                return total
            best = total
        cut *= 4 if path.discrete or not slow else 16
    if best is None:
        raise Undecided("no bound for a tail was found")
    return best


def _infinity(
    body: Node, path: Approach, at: Evaluator, first: int, up_to: Callable[[int], Number], sign: int
) -> float:
    """The value of what diverges, once its terms are seen to be real on the whole range."""
    for cut in (first, 4 * first, 16 * first):
        with suppress(Undecided):
            expansion, real = expand(body, path, at, Frame(arb(cut), 3))
            head = up_to(cut)
            if sign and real and is_real(head):
                return sign * inf
            if keeps_turning(expansion) and are_all_waves(expansion):
                raise Undefined("{} oscillates, and so does its sum or integral", body)
    raise Undecided("what diverges is not seen to be infinite")


def _weighted(expansion: Expansion, path: Approach) -> Expansion:
    """An integrand in terms of t."""
    if not (side := sign_of(path.step)):
        raise Undecided("the direction of an integral is uncertain")
    return expansion.scaled(path.step * side, Scale(path.power - 1))


def _decays_like_a_power(body: Node, path: Approach, at: Evaluator) -> bool:
    """Whether the tail is costly to cut off. Raises unless it is seen to converge."""
    for expansion, _ in remote_expansions(body, path, at):
        try:
            weighted = _weighted(expansion, path)
            if not weighted.parts:
                return False
            if _diverges(weighted, path.discrete):
                where = "" if path.power > 0 else f" at {path.variable} = {path.origin}"
                failure = Diverges(f"the {'sum' if path.discrete else 'integral'} diverges{where}")
                failure.sign = _sign_far_out(weighted)
                raise failure
            # Give up now if a part will have no bound, wherever the cut is.
            lacking = [s for s, _ in weighted.terms[:1] if _exact_tail(s, 64, False) is None]
            for scale in lacking + [scale for scale, _ in weighted.errors]:
                scale.tail_factor(weighted.frame.start)
        except Undecided:
            continue
        logarithm = weighted.parts[0][0].logarithm()
        return all(basis <= LOG or sign_of(rate) == 0 for basis, rate in logarithm.items())
    raise Undecided("the behaviour at the end of a sum or an integral is not known")


def _sign_far_out(expansion: Expansion) -> int:
    """0 unless the terms are seen to keep one sign."""
    with suppress(Undecided):
        scale, ball = expansion.envelope()
        return (sign_of(ball) or 0) if scale.is_positive() else 0
    return 0


def _diverges(expansion: Expansion, discrete: bool) -> bool:
    """Terms stay away from zero, or values of one sign are no smaller than 1/(t*log(t))."""
    if keeps_turning(expansion):
        return True
    scale, ball = expansion.envelope()
    if acb(ball).contains(0):
        return False
    if discrete and scale.trend() >= 0:
        return True
    return scale.is_positive() and scale.times(_T_LOG_T).trend() >= 0


def _tail(expansion: Expansion, cut: int, discrete: bool, enough: arb) -> acb:
    total = acb(0)
    for index, (scale, coefficient) in enumerate(expansion.parts):
        try:
            size = _modulus_tail(scale, arb(cut))
            span = acb(arb(0).union(size)) if scale.is_positive() else disc(size, real=False)
            bound = coefficient * span
        except Undecided:
            bound = None
        if index < len(expansion.terms) and (bound is None or not bound.rad() * 64 < enough):
            exact = _exact_tail(scale, cut, discrete)
            if exact is not None and exact.is_finite():
                balls = [coefficient * exact] + ([] if bound is None else [bound])
                bound = min(balls, key=acb.rad)
        if bound is None:
            raise Undecided("a tail is not seen to converge")
        total += bound
    return finite(total)


def _modulus_tail(scale: Scale, start: arb) -> arb:
    return scale.tail_factor(start) * start * scale.modulus(start)


def _exact_tail(scale: Scale, cut: int, discrete: bool) -> acb | None:
    """The sum or integral of t^p * exp(r*t), or of t^p * log(t)^m, where it converges."""
    logarithm = scale.logarithm()
    rate, power, logs = (logarithm.pop(basis, ZERO) for basis in (LINEAR, LOG, LOGLOG))
    if logarithm:
        return None
    p, count = acb(power), whole(logs)
    if is_zero(rate) and power == -1 and isinstance(logs, fmpq) and logs < -1:
        integral = acb(cut).log() ** (logs + 1) / (-logs - 1)
        return integral + arb(0).union(scale.modulus(arb(cut))) if discrete else integral
    if is_zero(rate):
        if not p.real < -1 or not is_real(p):
            return None
        if not discrete:
            return (-(p + 1) * acb(cut).log()).gamma_upper(acb(logs + 1)) / (-p - 1) ** (logs + 1)
        if count is None or count < 0:
            return None
        ctx.cap = count + 2  # `working_precision` restores it
        series = acb_series([-p, -1], prec=count + 2).zeta(cut)
        return series[count] * gamma(fmpq(count + 1))
    ratio = acb(rate).exp()
    oscillates = sign_of(rate) == 0 and p.real < 0 and not (discrete and ratio.contains(ONE))
    if count != 0 or not (sign_of(rate) == -1 or oscillates):
        return None
    if not discrete:
        return acb(cut) ** (p + 1) * acb(-rate * cut).expint(-p)
    with ctx.workprec(2 * ctx.prec):  # differences cancel
        return acb(rate * cut).exp() * _by_parts(p, ratio, cut)


def _by_parts(p: acb, ratio: acb, cut: int) -> acb:
    """The sum of ratio^j * (cut + j)^p over j >= 0, for |ratio| <= 1, summed by parts m times.

    What is left has the differences of order m, which the derivative of that order bounds.
    """
    degree = whole(p)
    count = degree + 1 if degree is not None and 0 <= degree < 60 else min(ctx.prec // 10, cut // 8)
    row = [acb(cut + j) ** p for j in range(count)]
    total, weight = acb(0), acb(1)
    for _ in range(count):
        total += weight * row[0] / (1 - ratio)
        weight *= ratio / (1 - ratio)
        row = [b - a for a, b in pairwise(row)]
    if (falling := (-p).rising(count)).is_zero():
        return total
    if not (q := p.real - count) < -1:
        return acb("nan")
    return total + disc(abs(weight * falling) * arb(cut) ** q * (1 + cut / (-q - 1)), real=False)
