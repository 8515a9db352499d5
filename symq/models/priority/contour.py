"""The certified cdf, if all services are mixtures of phase-type, constant and uniform laws.

Let h divide the break points up to x. The transform is a power series in exp(-h s), whose term of
order d is a smooth function that starts at the time d h. So no kink or atom is in the way. With
z = exp(-h (s - 2 L)), where L is the rate of the higher classes, let the norm of a series in z be
the sum of its coefficients' sizes. Let M be 4 times the total rate plus the greatest `_radius`.

For |s| >= M and |u - L| <= 3 L, each law's transform at s + u has a norm of at most 1. By Cauchy's
estimate, Kendall's equation then contracts |u - L| <= 3 L/2 by 2/3. So the class's transform is
analytic there, with a norm of at most (3 M/2) / (M/2), and a circle of radius 2 M inverts it. With
n >= 11 M x points, the trapezoid rule adds two series of aliases, of at most 6 exp(M x) 2^-n each:
the powers of 1/s have coefficients below 3 M^k, and those of s have (2 M x)^n / n! < 2^-n.
"""

import math
from functools import cache, partial, reduce
from typing import Any

from flint import acb, acb_series, arb, arb_mat, ctx, fmpq

from symq.laws import Deterministic, Law, Uniform
from symq.models.phph1.system import phase_count
from symq.models.priority.expansions import norm, root
from symq.models.priority.system import JobClass
from symq.models.waiting import branches
from symq.numeric.precision import working_precision
from symq.progress import report_progress

MAX_REACH = 400  # M x
MAX_WORK = 12_000  # M x, or 20 if that is more, times the number of delays
_MOST_PHASES = 50


def spacing(laws: list[Law], x: fmpq) -> fmpq:
    """The greatest common divisor of the break points up to x; 0 if there are none."""
    return reduce(fmpq.gcd, (b for law in laws for b in law.break_points() if b <= x), fmpq(0))


def cdf(own: JobClass, with_service: bool, x: fmpq) -> arb | None:
    """None for other laws, and if the work is too much."""
    laws = [part for _, law in own.streams for _, part in branches(law)]
    unbounded = (law for law in laws if not isinstance(law, Deterministic | Uniform))
    if any(phase_count(law) > _MOST_PHASES for law in unbounded):
        return None
    bound = 4 * sum(rate for rate, _ in own.streams) + max(map(_radius, laws))
    h = spacing(laws, x) or 2 * x
    reach, delays = int((bound * x).ceil()), int((x / h).floor()) + 1
    if reach > MAX_REACH or max(reach, 20) * delays > MAX_WORK:
        return None
    pairs = math.ceil(max(11 * reach, ctx.prec + 2 * reach) / 2)  # of conjugate points
    rate = sum((rate for rate, _ in own.higher), fmpq(0))
    with working_precision(ctx.prec + 3 * reach):
        ctx.cap = delays
        parts = cache(lambda law: [(*branch, _fraction(branch[1])) for branch in branches(law)])
        u, total = acb_series([rate]), arb(0)

        def delayed(time: fmpq, with_s: bool, u: Any) -> Any:
            """exp(-time (s + u)), or without s."""
            if not with_s:
                return (-time * u).exp()
            zeros = [0] * int(time / h) if time <= x else [0] * delays
            return acb_series([*zeros, 1]) * (-time * (u + 2 * rate)).exp()

        def beta(s: acb, law: Law, with_s: bool, u: Any) -> Any:
            point, found = u + s if with_s else u, 0
            for weight, part, fraction in parts(law):
                if isinstance(part, Deterministic):
                    value = delayed(part.value, with_s, u)
                elif isinstance(part, Uniform):
                    value = delayed(part.low, with_s, u) - delayed(part.high, with_s, u)
                    value /= (part.high - part.low) * point
                else:
                    top, bottom = (reduce(lambda y, c: y * point + c, p) for p in fraction)
                    value = top / bottom
                found += weight * value
            return found

        for j in range(pairs):
            report_progress("points of the contour", j, pairs)
            s = 2 * bound * acb(fmpq(2 * j + 1, 2 * pairs)).exp_pi_i()
            u, miss = root(own, partial(beta, s), u)
            if own.higher and not 2 * norm(u - rate) < 3 * rate:
                return None
            error = acb(arb(0, 3), arb(0, 3)) * miss
            terms = own.transform(
                partial(beta, s), s, u + acb_series([error] * delays), with_service
            )
            for d, term in enumerate(terms.coeffs()):
                total += (term * (s * (x - d * h) + 2 * rate * d * h).exp()).real
        return total / pairs + arb(0, 12) * arb(reach).exp() / arb(4) ** pairs


def _radius(law: Law) -> fmpq:
    """From this size of its argument on, the transform is at most 1 but for its delays."""
    if isinstance(law, Uniform):
        return 2 / (law.high - law.low)
    form = None if isinstance(law, Deterministic) else law.phase_type()
    # It is a mean of powers of q / (q + s), where q is the rate of the quickest phase.
    return 2 * max(arb(-row[j]).upper().fmpq() for j, row in enumerate(form.T)) if form else fmpq(0)


def _fraction(law: Law) -> list[list[arb]]:
    """The numerator and the denominator of a rational transform, from the highest power down."""
    if isinstance(law, Deterministic) or (form := law.phase_type()) is None:
        return []
    moves = arb_mat(form.T)
    restarts = arb_mat([[-sum(row) * start for start in form.alpha] for row in form.T])
    bottom = moves.charpoly()
    return [p.coeffs()[::-1] for p in (bottom - (moves + restarts).charpoly(), bottom)]
