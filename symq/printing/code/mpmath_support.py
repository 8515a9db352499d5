"""What generated mpmath code calls. A standalone module gets a copy of the parts that it uses."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import mpmath
from mpmath import mp

Real = Any
Function = Callable[..., Real]


def _number(value: Any) -> Real:
    """A float means the decimal that it prints as."""
    value = value.evalf(mp.dps + 3) if hasattr(value, "evalf") else value
    return mp.mpmathify(str(value) if isinstance(value, float) else value)


def _call(function: Function, *args: Real) -> Real:
    return _number(function(*(+_number(x) for x in args)))


def _lazy(compute: Function) -> Real:
    """A real number that, like mp.pi, is worked out at the precision at which it is used."""
    at_precision = functools.cache(lambda bits: +_number(compute()))
    if not isinstance(value := at_precision(mp.prec), mp.mpf):
        return value
    return mp.constant(lambda bits, rounding: mp.re(at_precision(mp.prec))._mpf_, "a number")


def _to_working_precision(is_quick: bool) -> Callable[[Function], Function]:
    """Repeat a function with more and more digits, until two results agree to mp.dps."""

    def argument(given: Any) -> Any:
        is_number = not callable(given) and (
            isinstance(given, str) or not hasattr(given, "__len__")
        )
        return _lazy(lambda: given) if is_number or isinstance(given, mp.constant) else given

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def repeated(*args: Any, **keys: Any) -> Real:
            # (1 + 1/x)^x would be 1 at every precision that is too low for the size of x.
            given = (argument(x) for x in (*args, *keys.values()))
            sizes = [
                abs(mp.mag(x)) for x in given if isinstance(x, mp.constant) and mp.isnormal(+x)
            ]
            value, digits = None, max(mp.dps, 15) + min(max(sizes, default=0) // 3, 2000) * is_quick
            for extra in (7, 14, 35, 42, 100, 107, 200, 207, *(600, 1800, 1807) * is_quick):
                with mp.workdps(digits + extra):
                    named = {name: argument(given) for name, given in keys.items()}
                    last, value = value, +_number(function(*map(argument, args), **named))
                if value and last and (value == last or abs(value - last) < mp.eps * abs(value)):
                    return +value
            if value and not mp.isnan(value):
                raise ArithmeticError("the digits do not settle; the value may be 0")
            return value

        return repeated

    return decorate


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the arguments are outside the domain")


def _entry(table: Any, *indices: Real) -> Real:
    for index in indices:
        _require(mp.isint(index) and index >= 0)
        table = table[int(index)]
    return _number(table)


def _exp(power: Function) -> Real:
    """A large power is needed to more bits; and exp(-exp(x)) may not fit in memory."""
    if (size := mp.mag(x := power())) > 20_000:
        return mp.exp(mp.re(x) * mp.inf)
    if size > 12:
        with mp.extraprec(size):
            x = power()
    return mp.exp(x)


def _add(terms: Callable[[], Iterable[Real]]) -> Real:
    """A sum whose terms are worked out again, with more bits, while they cancel."""
    for extra in (0, 64, 256, 1024, 8192):
        with mp.extraprec(extra) if extra else contextlib.nullcontext():
            values = list(terms())
            total = mp.fsum(values)
        if not mp.mag(total) + extra + 12 < max(map(mp.mag, [0, *values])):
            return total
    return mp.zero


def _log(number: Function) -> Real:
    x = number()
    return mp.log(x) if abs(x - 1) > 0.001 else mp.log1p(_add(lambda: [number(), -1]))


def _lower_gamma(a: Real, x: Real) -> Real:
    """At a large shape mpmath gives up on series that only need more terms."""
    with contextlib.suppress(mpmath.libmp.NoConvergence):
        return mpmath.gammainc(a, 0, x)
    a, x, long = +a, +x, {"maxterms": 10**7, "force_series": True}
    weight = _exp(lambda: a * mp.log(x) - x)
    if mp.re(x - a) < 2 * mp.sqrt(abs(a) * mp.prec):
        return weight / a * mp.hyp1f1(1, a + 1, x, **long)
    return mp.gamma(a) - weight / x * mp.hyp2f0(1, 1 - a, -1 / x, **long)


def _indices(low: Real, high: Real) -> Iterable[Real]:
    return map(mp.mpf, range(int(mp.ceil(low)), int(mp.floor(high)) + 1))


def _sum(term: Function, low: Real, high: Real, *, repeat: bool = True) -> Real:
    if not repeat:
        return mp.fsum(map(term, _indices(low, high)))
    return _add(lambda: map(term, _indices(low, high)))


def _product(factor: Function, low: Real, high: Real) -> Real:
    return mp.fprod(map(factor, _indices(low, high)))


def _sharp(point: Function) -> Real:
    """A point at which an integrand may have a pole is needed to more digits than the rest."""
    with mp.extraprec(3 * mp.prec):
        return +_number(point())


def _between(low: Real, high: Real, points: Iterable[Function]) -> list[Real]:
    """The points that exist, are real and lie between the limits, in order."""
    found = set()
    for point in points:
        with contextlib.suppress(ZeroDivisionError):
            found.add(_sharp(point))
    return sorted(x for x in found if isinstance(x, mp.mpf) and low < x < high)


@functools.lru_cache(20_000)
def _node(t: float, bits: int) -> tuple[Real, Real, Real, Real]:
    """The offset from the nearer end and the weight: on a half-line, and on the unit interval."""
    odds, speed = mp.exp(mp.pi / 2 * mp.sinh(t)), mp.pi / 2 * mp.cosh(t)
    share = 1 / (1 + odds**2)
    return odds, speed * odds, share * odds**2 if t < 0 else -share, 2 * speed * (share * odds) ** 2


def _integral(
    integrand: Function, start: Function, end: Function, *breaks: Function, nested: bool = False
) -> Real:
    """The double exponential rule of Takahasi and Mori, with a relative tolerance.

    The step is halved only beside terms that matter and at the highest other maxima, which closes
    in on a narrow peak. The tolerance leaves 46 of the working bits as guard bits.
    A `nested` integral costs the square, so it starts from a shorter range, and it may stop a
    step sooner once each step is seen to double the digits.
    """
    low, high = _sharp(start), _sharp(end)
    if low >= high:
        return -_integral(integrand, end, start, *breaks, nested=nested) if low > high else mp.zero
    points = [low, *_between(low, high, [*breaks, lambda: 0]), high]
    pieces = [(a, b, b - a) for a, b in itertools.pairwise(points)]

    @functools.cache
    def term(t: float) -> tuple[Real, Real]:
        far, far_weight, near, near_weight = _node(t, mp.prec)
        parts = []
        for a, b, width in pieces:
            if width == mp.inf:
                x = mp.fadd(a, far, exact=True) if b == mp.inf else mp.fsub(b, far, exact=True)
            else:
                x = mp.fadd(a if t < 0 else b, width * near, exact=True)
            parts.append((far_weight if width == mp.inf else width * near_weight) * integrand(x))
        return mp.fsum(parts), mp.fsum(parts, absolute=True)

    reach, change = 8 if nested else 18, mp.one
    nodes, step, last = [n / 4 for n in range(-reach, reach + 1)], 1 / 4, mp.inf
    while len(nodes) < 200 * mp.prec and step > 2**-48 and max(-nodes[0], nodes[-1]) < 13:
        values, sizes = zip(*map(term, nodes), strict=True)
        total, size = step * mp.fsum(values), step * mp.fsum(sizes)
        if not mp.isfinite(size):
            break
        small = mp.ldexp(size, 30 - mp.prec)
        if sizes[0] > small or sizes[-1] > small:  # the range is still too short
            before, after = [nodes[0] - step], [nodes[-1] + step]
            nodes = before * (sizes[0] > small) + nodes + after * (sizes[-1] > small)
            continue
        earlier, change = change, abs(total - last) / size if size else mp.mpf(step > 0.01)
        is_doubling = nested and change <= min(earlier, 0.01) ** 1.6
        if change <= 2**46 * mp.eps or (is_doubling and change**1.8 <= 2**10 * mp.eps):
            return total + 4 * mp.eps * size  # so that a difference of integrals shows its error
        rows = zip(nodes, [mp.inf, *sizes], sizes, [*sizes[1:], mp.inf], strict=False)
        peaks = sorted((b, t) for t, a, b, c in rows if small >= b > max(a, c))[-4:]
        kept = [t for t in nodes if term(t)[1] > small] + [t for _, t in peaks]
        step, last = step / 2, total
        nodes = sorted({t + n * step for t in kept for n in range(-2, 3)})
        nodes = nodes or [n * step for n in range(int(-4.5 / step), int(4.5 / step) + 1)]
    raise ArithmeticError(
        "an integral does not converge to mp.dps digits: it may diverge or oscillate, or a "
        "function that was passed in may have a kink or work in floats"
    )


def _series(term: Function, low: Real, *breaks: Function, smooth: bool = True) -> Real:
    """Add terms until they vanish. A slow tail is estimated twice, from different starts."""
    terms: list[Real] = []
    low, count, last = mp.ceil(low), 32, mp.inf
    least = max(_between(low, mp.inf, breaks), default=low) - low
    while count < 2**17 and not mp.isnan(last):
        count *= 2
        terms += [term(low + n) for n in range(len(terms), count)]
        total, size = mp.fsum(terms), mp.fsum(terms, absolute=True)
        late = [abs(value) for value in terms[count // 2 :]]
        if count < 2 * least or (not size and count < 4096):
            continue
        if mp.fsum(late) <= mp.eps * size and max(late[-8:]) <= max(late[:8]):
            if smooth and (least := _next_hump(term, low, count, mp.eps * size)):
                continue
            return total + 4 * mp.eps * size
        if smooth and count >= 8 * mp.prec and abs(late[-1] - late[-2]) < late[-1] / 100:
            total += _series_tail(term, low + count, terms[-1])
            if abs(total - last) <= mp.ldexp(abs(total), 46 - mp.prec):
                return total
            last = total
    raise ArithmeticError("a series does not converge, or too slowly")


def _next_hump(term: Function, low: Real, count: int, small: Real) -> int:
    """Where terms that have vanished rise again, as far as doubling the index shows; or 0."""
    last = mp.zero
    with contextlib.suppress(ArithmeticError, mpmath.libmp.NoConvergence):
        while count <= 2**17:
            if (size := abs(term(low + count))) > small or size > last > 0:
                return count // 2 + 1
            count, last = 2 * count, size
    return 0


def _series_tail(term: Function, start: Real, previous: Real) -> Real:
    """Euler's transformation if the terms alternate, or else the Euler-Maclaurin formula."""
    if mp.re(term(start) / previous) > 0:
        area = _integral(term, lambda: start, lambda: mp.inf) / previous
        span, tolerance = [start, mp.inf], 2**20 * mp.eps
        return previous * mp.sumem(lambda k: term(k) / previous, span, tolerance, integral=area)
    if abs(term(start * 2**40)) > abs(previous) / 2:
        return mp.nan
    sums = list(itertools.accumulate(term(start + n) for n in range(mp.prec + 1)))
    return mp.ldexp(mp.fdot((mp.binomial(mp.prec, n), s) for n, s in enumerate(sums)), -mp.prec)


def _derivative(function: Function, point: Real, order: Real) -> Real:
    """Differences need order times the precision, so high orders go by Cauchy's integral."""
    _require(mp.isint(order) and order >= 0)
    order, point, eps = int(order), +_number(point), +mp.eps
    for margin in (2, 8, 32) if order > 8 else ():
        bits, nodes = margin + mp.prec // order, order + 1
        with mp.extraprec((bits + margin) * nodes):
            radius, turn = mp.ldexp(abs(point) or 1, -bits), mp.root(1, nodes, 1)
            turns = [turn**k for k in range(nodes)]
            values = [function(point + radius * each) for each in turns]
            size, term = abs(values[0]), mp.fdot(values, turns) / nodes
            # The circle must hold no singularity, and the term must stand out from rounding.
            is_regular = abs(mp.fsum(values) / nodes - function(point)) < eps * size
            if is_regular and eps * abs(term) > mp.eps * size:
                term = term if mp.im(values[0]) else mp.re(term)
                return term * mp.factorial(order) / radius**order
    return mpmath.diff(function, point, order, addprec=10 + abs(mp.mag(point or 1)))


def _root(coefficients: list[int], start: str) -> Real:
    """Newton's method, from a start that is already right to many digits."""
    x = mp.mpf(start)
    for _ in range(mp.dps.bit_length()):
        value, slope = mp.polyval(coefficients, x, derivative=True)
        x -= value / slope
    return x


def _root_in_disc(number: Real, *coefficients: Real) -> Real:
    """The root of this number by rising modulus; of a conjugate pair, the lower comes first."""
    values = list(itertools.dropwhile(lambda value: not value, coefficients))
    try:
        roots = mp.polyroots(
            values, maxsteps=50 + 4 * mp.prec, extraprec=2 * mp.prec, cleanup=False
        )
    except mpmath.libmp.NoConvergence:
        raise ArithmeticError("the roots of a polynomial do not settle") from None
    tie = mp.sqrt(mp.eps)
    roots.sort(key=lambda x: abs(x) + tie * (mp.im(x) + mp.re(x) / 3))
    root = roots[int(number) - 1]
    return mp.re(root) if abs(mp.im(root)) <= mp.eps * abs(root) else root
