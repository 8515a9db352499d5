"""Certified values of the waiting-time cdf from its expansion in the number of services.

In powers of beta, the transform is (1 - load) times the sum of (-rate beta)^n / (s - rate)^(n+1).
With S_n the sum of n services and y = rate (x - S_n), term n inverts to (-1)^n t_n, where
t_n = E[y^n exp(y) / n!; y >= 0]. Each term is smooth between its own kinks. The sojourn
has one more factor beta, and so S_(n+1) in the place of S_n.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache, reduce
from operator import truediv

from flint import acb, arb, arb_poly, ctx, fmpq

from symq.laws import Gamma, Law, Pareto, Uniform, Weibull
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.precision import GUARD_BITS, working_precision
from symq.numeric.special import accurately, cut_distance
from symq.progress import report_progress

_MOST_STEPS = 1_000_000  # from a sum of atoms to the next


def atoms(queue: SingleServerQueue, x: fmpq, with_service: bool) -> arb:
    """For a service that `has_few_sums`. With one atom this is Erlang's formula."""
    unit, masses = _lattice(queue.service)
    last = int((x / unit).floor())
    sums = masses if with_service else {0: fmpq(1)}  # the law of S_n, in units and up to x

    @cache
    def growth(units: int) -> tuple[arb, arb]:
        y = arb(queue.rate * (x - units * unit))
        return y, y.exp()

    def term(n: int) -> arb:
        nonlocal sums
        total, later = arb(0), defaultdict[int, arb](arb)
        for units, chance in sums.items():
            if units <= last:
                y, exponential = growth(units)
                total += chance * y**n * exponential
                for step, mass in masses.items():
                    later[units + step] += arb(chance) * mass
        sums = later
        return total / arb.fac_ui(n)

    return _alternating_sum(queue, x, term)


def has_few_sums(queue: SingleServerQueue, x: fmpq, digits: int) -> bool:
    """Whether the service consists of atoms, whose sums up to x are few enough for `atoms`."""
    pieces = queue.service.polynomial_tail()
    if not pieces or any(piece.polynomial.degree() > 0 for piece in pieces):
        return False
    unit, masses = _lattice(queue.service)
    last, sums, steps = int((x / unit).floor()), {0}, 0
    for _ in range(int(4 * queue.rate * x) + 2 * digits + 20):  # about as many terms as matter
        if (steps := steps + len(sums) * len(masses)) > _MOST_STEPS:
            return False
        sums = {units + step for units in sums for step in masses if units + step <= last}
    return True


def _lattice(law: Law) -> tuple[fmpq, dict[int, fmpq]]:
    """For a law of atoms: a unit of time, and the probabilities of its multiples."""
    unit, pieces = reduce(fmpq.gcd, law.atoms()), law.polynomial_pieces()
    tails = [fmpq(1), *(piece.polynomial(0) for piece in pieces), fmpq(0)]
    times = [0, *(int(piece.end / unit) for piece in pieces)]
    falls = zip(times, itertools.pairwise(tails), strict=True)
    return unit, {units: before - after for units, (before, after) in falls if before != after}


def uniform(queue: SingleServerQueue, law: Uniform, x: fmpq, with_service: bool) -> arb:
    width = law.high - law.low

    def term(n: int) -> arb:
        # The density of S_n is an alternating sum of powers that start at its kinks.
        total, services = arb(0), n + with_service
        for j in range(services + 1):
            if (y := queue.rate * (x - services * law.low - j * width)) <= 0:
                break
            kummer = arb(y).hypgeom_1f1(n + 1, n + services + 1)
            total += (-1) ** j * math.comb(services, j) * arb(y) ** (n + services) * kummer
        return total / (arb(queue.rate * width) ** services * arb.fac_ui(n + services))

    return _alternating_sum(queue, x, term)


def gamma(queue: SingleServerQueue, law: Gamma, x: fmpq, with_service: bool) -> arb:
    def term(n: int) -> arb:
        shape, own_rate = (n + with_service) * law.shape, law.rate
        order = shape + n + 1
        kummer = arb((queue.rate + own_rate) * x).hypgeom_1f1(n + 1, order, regularized=True)
        scale = arb(own_rate * x)
        return arb(queue.rate * x) ** n * scale**shape * (-scale).exp() * kummer

    return _alternating_sum(queue, x, term)


def pareto(queue: SingleServerQueue, law: Pareto, x: fmpq, with_service: bool) -> arb:
    """The terms with n * scale < x, inverted together along a ray into the left half-plane.

    There beta(s) = exp(-scale s) g(s), and |g| <= shape / (scale d) at a distance d from the
    negative axis. The other terms vanish at x, and would diverge on the ray.
    """
    x -= with_service * law.scale
    rate, terms = queue.rate, int((x / law.scale).ceil())
    if terms == 1 and not with_service:
        return (1 - queue.load()) * arb(rate * x).exp()
    apex, last_delay = 2 * rate + 2 / x, x - (terms - 1) * law.scale
    tolerance = arb(2) ** -ctx.prec

    def integrand(r: acb, _: bool) -> acb:
        s = apex + acb(-1, 1) * r
        undelayed = _undelayed(law, s)
        ratio = -rate * undelayed / (s - rate)
        total = acb(0)
        for n in reversed(range(terms)):
            total = total * ratio + (s * (x - n * law.scale)).exp()
        return acb(-1, 1) * total * undelayed ** int(with_service) / (s - rate)

    def rest(r: fmpq) -> arb:
        if r * r < rate * law.shape / law.scale or r < max(
            apex, with_service * law.shape / law.scale
        ):
            return arb("inf")
        return 2 * terms * arb((apex - r) * last_delay).exp() / (r * last_delay)

    with working_precision(ctx.prec + 2 * int(apex * x)):
        total, low, high = acb(0), fmpq(0), apex
        while not rest(low) < tolerance:
            total += acb.integral(integrand, low, high, abs_tol=tolerance)
            low, high = high, 2 * high
        return (1 - queue.load()) * (total.imag + arb(0, 1) * rest(low)) / arb.pi()


def weibull(queue: SingleServerQueue, law: Weibull, x: fmpq) -> arb:
    """Benes's sum over the number j of residual services, with their tails as power series.

    Term j is (rate x)^j times the integral of exp(-y) over a simplex of volume 1/j!, where y is
    the hazard at x times the sum of the j coordinates to the power `shape`. Dirichlet's integral
    gives each power of y, and the Taylor series of exp(-y) is off by less than its next term.
    """
    tolerance, arrivals = arb(2) ** -ctx.prec, arb(queue.rate * x)
    count = _taylor_length(arrivals, tolerance)
    highest = weibull_exponent(law, x, count)
    length = _taylor_length(highest, tolerance / arrivals.exp())
    with working_precision(ctx.prec + int(1.5 * float(highest + arrivals)) + GUARD_BITS):
        arrivals, hazard = arb(queue.rate * x), arb(x / law.scale) ** law.shape
        orders = [n * law.shape for n in range(length)]
        gammas = [arb(order + 1).gamma() for order in orders]
        tail = arb_poly([(-hazard) ** n * g / arb.fac_ui(n) for n, g in enumerate(gammas)])
        total, power = arb(0), arb_poly([1])
        for j in range(count):
            report_progress("waiting time", j + 1, count)
            total += arrivals**j * sum(map(truediv, power.coeffs(), gammas))
            power = (power * tail).truncate(length)
            gammas = [g * (order + j + 1) for g, order in zip(gammas, orders, strict=True)]
        rest = highest**length / arb.fac_ui(length) + arrivals**count / arb.fac_ui(count)
        return (1 - queue.load()) * (total + arb(0, 1) * rest * arrivals.exp())


def weibull_exponent(law: Weibull, x: fmpq, services: int) -> arb:
    """The largest y in `weibull`, whose series cancel as many nats."""
    return arb(x / law.scale) ** law.shape * arb(services) ** max(1 - law.shape, fmpq(0))


def _taylor_length(y: arb, tolerance: arb) -> int:
    return next(n for n in itertools.count(1) if y**n / arb.fac_ui(n) < tolerance)


def _undelayed(law: Pareto, s: acb) -> acb:
    """g(s), on narrow and wide balls alike; it is not finite if the ball meets the cut."""
    z = s * law.scale
    middle, distance = z.mid(), cut_distance(z)
    if z.rel_accuracy_bits() < ctx.prec // 2:
        value, radius = acb(0), 1 / distance
    else:
        value = accurately(lambda: middle.exp() * middle.expint(law.shape + 1))
        radius = z.rad() / distance**2
    return law.shape * (value + acb(arb(0, 1) * radius, arb(0, 1) * radius))


def _alternating_sum(queue: SingleServerQueue, x: fmpq, term: Callable[[int], arb]) -> arb:
    """Since t_(n+1) <= t_n rate x / (n + 1), the sum from n on is below t_n exp(rate x)."""
    arrivals, tolerance = int((queue.rate * x).ceil()), arb(2) ** -ctx.prec
    with working_precision(ctx.prec + 3 * arrivals):
        total, growth = arb(0), arb(arrivals).exp()
        for n in itertools.count():
            report_progress("waiting time", min(n, arrivals), arrivals)
            size = term(n)
            # A term that is lost in its own radius ends the sum too: the precision must rise.
            if not (rest := abs(size) * growth) > tolerance:
                break
            total += -size if n % 2 else size
        return (1 - queue.load()) * (total + arb(0, 1) * rest)
