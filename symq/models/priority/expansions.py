"""Values of a class's transform: at a point, and as a power series for moments and the pmf."""

from typing import Any

from flint import acb, acb_series, arb, arb_series, ctx, fmpq, fmpq_series, fmpz

from symq.laws import Law
from symq.models.priority.system import Beta, JobClass, load
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.scalars import all_exact

_MOST_STEPS = 200


def norm(x: acb | acb_series) -> arb:
    return sum(map(abs, x.coeffs()), arb(0)) if isinstance(x, acb_series) else abs(x)


def root(own: JobClass, beta: Beta, u: Any) -> tuple[Any, arb]:
    """An approximate u by Newton's method from a guess, and by how much it misses its equation."""
    step = (arb(sum(rate for rate, _ in own.higher)) * arb(2) ** -(ctx.prec // 2)).mid()
    for _ in range(_MOST_STEPS if own.higher else 0):
        image = own.interruptions(beta, u)
        change = (image - u) / (1 - (own.interruptions(beta, u + step) - image) / step)
        u += change
        if isinstance(u, acb_series):
            u = acb_series([x.mid() for x in u.coeffs()])
        else:  # the laws are known only right of 0, and the plain iteration stays there
            u = (u if u.real >= 0 else image).mid()
        if not norm(change) > step:
            break
    return u, norm(own.interruptions(beta, u) - u)


def at_point(own: JobClass, s: acb, guess: acb) -> tuple[Beta, acb]:
    """The laws' transforms, and a ball around u, for Re s > 0.

    Right of 0, Kendall's equation is a contraction whose factor is the load of the higher classes.
    """

    def beta(law: Law, with_s: bool, u: acb) -> acb:
        return acb(law.laplace(s + u if with_s else u))

    u, miss = root(own, beta, guess)
    error = arb(0, 1) * miss / (1 - load(own.higher))
    return beta, u + acb(error, error)


def moment(own: JobClass, with_service: bool, k: int) -> Scalar:
    """E T^k, if the services have moments of order k + 1."""
    return (-1) ** k * fmpz.fac_ui(k) * _series(own, with_service, fmpq(0), k + 2)[k]


def pmf(own: JobClass, i: int) -> Scalar:
    """A class is served in order, so a departure leaves those who came during its sojourn."""
    return _series(own, True, own.rate, i + 2)[i] * (-own.rate) ** i


def _series(own: JobClass, with_service: bool, centre: fmpq, count: int) -> Any:
    """The transform in powers of s - centre. Kendall's equation gives s in terms of s + u."""
    is_exact = not centre and all_exact(
        law.moment(k) for _, law in own.streams for k in range(count)
    )
    kind = fmpq_series if is_exact else arb_series
    guess = acb(sum(rate for rate, _ in own.higher))
    shift = at_point(own, acb(centre), guess)[1].real if centre else centre

    def taylor(law: Law, point: Scalar) -> Any:
        if not centre:
            return kind([(-1) ** k * law.moment(k) / fmpz.fac_ui(k) for k in range(count)])
        masses = law.arrival_masses(arb(point), count)
        return kind([mass / (-point) ** k for k, mass in enumerate(masses)])

    def beta(law: Law, with_s: bool, u: Any) -> Any:
        start, *rest = (s + u if with_s else u).coeffs() or [0]
        return taylor(law, start)(kind([0, *rest])) if rest else 1  # the transform at 0

    with working_precision():
        ctx.cap = count
        s = kind([centre, 1])
        pulls = sum((rate * taylor(law, centre + shift) for rate, law in own.higher), kind([]))
        u = kind([0, *(s + pulls).coeffs()[1:]]).reversion() + kind([shift, -1])
        return own.transform(beta, s, u, with_service)
