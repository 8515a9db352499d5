"""What generated NumPy code calls. A standalone module gets a copy of the parts that it uses."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy
import scipy.special

Array = Any
Function = Callable[..., Array]


def _on_arrays(function: Function) -> Function:
    """Make the arguments arrays, and keep quiet about overflow in a case that does not apply."""

    def argument(given: Any) -> Any:
        kind = complex if numpy.iscomplexobj(given) else float
        return given if callable(given) else numpy.asarray(given, dtype=kind)

    @functools.wraps(function)
    def on_arrays(*args: Any, **keys: Any) -> Array:
        named = {name: argument(given) for name, given in keys.items()}
        with numpy.errstate(all="ignore"):
            return numpy.asarray(function(*map(argument, args), **named))[()]

    return on_arrays


def _entry(table: Array, *indices: Array) -> Array:
    sizes = zip(indices, table.shape, strict=True)
    inside = functools.reduce(numpy.logical_and, (numpy.isin(i, range(n)) for i, n in sizes))
    places = tuple(numpy.where(inside, index, 0).astype(int) for index in indices)
    return numpy.where(inside, table[places], numpy.nan)


def _or_else(value: Array, other: Array) -> Array:
    return numpy.where(numpy.isnan(value), other, value)


def _balanced(*pairs: Array) -> Array:
    """A product from each factor and the logarithm of its size, which is used near overflow."""
    values, plain = pairs[::2], math.prod(pairs[::2])
    if numpy.iscomplexobj(plain):
        return plain
    logs = [_or_else(log, numpy.log(abs(x))) for x, log in zip(values, pairs[1::2], strict=True)]
    sign = math.prod(numpy.where(numpy.isnan(x), x, numpy.copysign(1, x)) for x in values)
    return numpy.where(sum(map(abs, logs)) < 700, plain, sign * numpy.exp(sum(logs)))


def _blocks(term: Function, low: Array, high: Array, neutral: float) -> Iterator[Array]:
    """The terms, many at a time along a new first axis, and where they are in range."""
    shape = numpy.broadcast(term(numpy.asarray(low)), low, high).shape
    step = max(1, 65536 // max(1, math.prod(shape)))
    yield numpy.full((1, *shape), neutral), numpy.False_
    if not numpy.any(low <= high):
        return
    first, stop = math.ceil(numpy.nanmin(low)), math.floor(numpy.nanmax(high)) + 1
    for start in range(first, stop, step):
        index = numpy.arange(start, min(start + step, stop), 1.0).reshape(-1, *[1] * len(shape))
        inside = (low <= index) & (index <= high)
        yield numpy.where(inside, term(index), neutral), inside


def _sum(term: Function, low: Array, high: Array) -> Array:
    return sum(block.sum(axis=0) for block, _ in _blocks(term, low, high, 0.0))


def _product(factor: Function, low: Array, high: Array) -> Array:
    return math.prod(block.prod(axis=0) for block, _ in _blocks(factor, low, high, 1.0))


def _sum_of_products(factor: Function, low: Array, high: Array) -> Array:
    total, running = 0.0, 1.0
    for block, inside in _blocks(factor, low, high, 1.0):
        products = running * numpy.cumprod(block, axis=0)
        total, running = total + numpy.where(inside, products, 0.0).sum(axis=0), products[-1]
    return total


def _binomial(n: Array, k: Array) -> Array:
    negative = (-1.0) ** numpy.asarray(k) * scipy.special.binom(k - n - 1, k) * (k >= 0)
    return numpy.where((n < 0) & (k % 1 == 0), negative, scipy.special.binom(n, k))


def _log_lower_gamma(a: Array, x: Array) -> Array:
    share = scipy.special.gammainc(a, x)
    series = scipy.special.hyp1f1(1, a + 1, numpy.where(share < 1e-290, x, 0)) / a
    small = a * numpy.log(x) - x + numpy.log(series)
    return numpy.where(share < 1e-290, small, scipy.special.gammaln(a) + numpy.log(share))


def _log_upper_gamma(a: Array, x: Array) -> Array:
    """For a <= 0 and far out, Legendre's continued fraction; and a series from x up to 1."""
    share = numpy.where(a > 0, scipy.special.gammaincc(a, x), 0)
    result = numpy.asarray(scipy.special.gammaln(numpy.where(a > 0, a, 1)) + numpy.log(share))
    rest = (share < 1e-290) & (x < numpy.inf)
    a, x = (numpy.broadcast_to(each, rest.shape)[rest] for each in (a, x))
    start, tail, log = numpy.maximum(x, 1), 0.0, numpy.log(x)
    for n in range(150 * bool(x.size), 0, -1):
        tail = n * (a - n) / (start + 2 * n + 1 - a + tail)
    scaled = numpy.exp(a * numpy.log(start / x) - start + x) / (start + 1 - a + tail)
    for n in range(22 * bool(numpy.any(x < 1))):
        part = x ** numpy.minimum(n, -a) * -log * scipy.special.exprel(abs(a + n) * log)
        scaled += numpy.where(x < 1, (-1) ** n * part * numpy.exp(x) / math.factorial(n), 0)
    result[rest] = a * log - x + numpy.log(scaled)
    return result


def _integral(integrand: Function, step: float, low: Array, high: Array, *breaks: Array) -> Array:
    """The double exponential rule of Takahasi and Mori, between the breaks."""
    left, right = numpy.minimum(low, high), numpy.maximum(low, high)
    inner = (numpy.fmin(numpy.fmax(numpy.real(x), left), right) for x in (0.0, *breaks))
    points = numpy.sort(numpy.broadcast_arrays(left, right, *inner), axis=0)

    def term(a: Array, b: Array, node: Array) -> Array:
        t, finite = node * step, numpy.isfinite(b - a)
        u = numpy.pi / 2 * numpy.sinh(t)
        offset = numpy.where(finite, (b - a) / (1 + numpy.exp(abs(u))), numpy.exp(u))
        x = numpy.where(numpy.where(finite, t < 0, numpy.isinf(b)), a + offset, b - offset)
        slope = offset / numpy.where(finite, 1 + numpy.exp(-abs(u)), 1)
        value = numpy.pi / 2 * numpy.cosh(t) * slope * integrand(x)
        # Far out, rounding lands on an end point, or a vanishing integrand is inf * 0.
        skipped = (x <= a) | (x >= b) | (~numpy.isfinite(value) & (abs(t) > 2.5))
        return numpy.where(skipped, 0.0, value)

    pieces = [(a, b) for a, b in itertools.pairwise(points) if not numpy.all(a == b)]
    total = sum(_sum(functools.partial(term, a, b), -6.5 / step, 6.5 / step) for a, b in pieces)
    return numpy.where(low <= high, step, -step) * total


def _refined(rule: Function, levels: int, tolerance: float) -> Array:
    """Halve the step of an integral until two results agree; nan if they never do."""
    value = rule(1 / 8)
    for level in range(levels):
        last, value = value, rule(1 / 16 / 2**level)
        settled = abs(value - last) <= tolerance * abs(value) + 1e-305
        if numpy.all((settled & (value != 0)) | numpy.isnan(value)):
            break
    return numpy.where(settled, value, numpy.nan)


def _root_in_disc(number: float, *coefficients: Array) -> Array:
    """The root of this number by rising modulus, from the eigenvalues of a companion matrix."""
    *others, constant = numpy.broadcast_arrays(*coefficients)
    companion = numpy.tile(numpy.eye(len(others), k=-1), (*constant.shape, 1, 1))
    companion[..., 0, :] = -numpy.stack(others[::-1], axis=-1) / constant[..., None]
    # Its eigenvalues are the reciprocals, so the small roots have a small relative error.
    roots = 1 / numpy.linalg.eigvals(numpy.nan_to_num(companion, posinf=0, neginf=0))
    order = numpy.argsort(abs(roots) + 1e-12 * (roots.imag + roots.real / 3), axis=-1)
    root = numpy.take_along_axis(roots, order, axis=-1)[..., int(number) - 1]
    return root if numpy.any(root.imag) else root.real
