"""Expansions of special functions: Taylor series, and asymptotic series for large arguments.

For a positive argument each asymptotic series here is off by less than its first omitted term
(NIST Digital Library of Mathematical Functions, 5.11(ii) and 8.11(i)).
"""

from flint import acb, acb_series, arb, ctx, fmpq

from symq.functions import TABLE
from symq.proof.trusted.pointwise import numbers
from symq.proof.trusted.pointwise.expansions import Expansion, Taylor
from symq.proof.trusted.pointwise.numbers import HALF, ONE, Number, Undecided


def taylor_of(function: str) -> Taylor:
    def coefficients(x: Number, count: int) -> list[Number]:
        first = numbers.finite(numbers.smooth_function(function, [x], analytic=True))
        if function in ("sin", "cos"):
            other = numbers.smooth_function("cos" if function == "sin" else "sin", [x], True)
            slope = other if function == "sin" else -other
            cycle = (first, slope, -first, -slope)
            return [cycle[j % 4] / numbers.gamma(fmpq(j + 1)) for j in range(count)]
        ctx.cap = count + 1  # `working_precision` restores it
        ball = TABLE[function].ball
        if ball is None or (series := ball(acb_series([acb(x), 1], prec=count + 1))) is None:
            raise Undecided(f"{function} has no Taylor series")
        return [first, *(numbers.finite(series[j]) for j in range(1, count))]

    return coefficients


def large_gamma(z: Expansion) -> Expansion:
    """Stirling's series."""
    count = z.frame.order // 2 + 1
    weights = [fmpq.bernoulli(2 * j) / (2 * j * (2 * j - 1)) for j in range(1, count + 2)]
    series = _enveloping(weights, z.power(fmpq(-2))) * z.power(-ONE)
    factor, logarithm = z.split_log()
    exponent = z - z.frame.constant(HALF)
    rest = (exponent * logarithm - z + series).exp()
    return (rest * exponent.exponentiate(factor, False)).scaled((2 * acb.pi()).sqrt())


def large_harmonic(z: Expansion) -> Expansion:
    weights = [-fmpq.bernoulli(2 * j) / (2 * j) for j in range(1, z.frame.order // 2 + 3)]
    square = z.power(fmpq(-2))
    factor, logarithm = z.split_log()
    series = z.power(-ONE).scaled(HALF) + _enveloping(weights, square) * square
    return logarithm + series + z.frame.constant(acb(arb.const_euler()) + numbers.log(factor))


def large_uppergamma(s: Number, z: Expansion) -> Expansion:
    if not isinstance(s, fmpq) or s > 200:
        raise Undecided("an incomplete gamma function has no expansion")
    weights = [ONE]
    for j in range(1, max(z.frame.order, int(s.ceil())) + 1):
        weights.append(weights[-1] * (s - j))
    return _enveloping(weights, z.power(-ONE)) * z.power(s - 1) * (-z).exp()


def _enveloping(weights: list[fmpq], x: Expansion) -> Expansion:
    """A power series in x whose last weight only bounds the remainder."""
    last = weights[-1]
    result = x.frame.bounded(numbers.disc(arb(last), True)) if last else x.frame.constant(last)
    for weight in reversed(weights[:-1]):
        result = result * x + weight
    return result
