"""Exact rationals and complex balls, and the functions of the vocabulary on them.

A ball stands for every number in it. So a function returns only if it is defined on the whole
ball, and raises `Undefined` only if it is defined nowhere on it.
"""

from collections.abc import Callable
from typing import TypeAlias

from flint import acb, arb, ctx, fmpq, fmpz

from symq.functions import TABLE
from symq.syntax.sentences import Sentence, sentence

Number: TypeAlias = fmpq | acb

ZERO, ONE, HALF = fmpq(0), fmpq(1), fmpq(1, 2)
MAX_FACTORS = 2000  # of an exact factorial, binomial or harmonic number


class Undefined(Exception):
    """The expression certainly has no value. The words say why, with a `{}` for each subject."""

    def __init__(self, words: str, *subjects: object) -> None:
        super().__init__(words, *subjects)

    def sentence(self) -> Sentence:
        return sentence(*self.args)

    def __str__(self) -> str:
        return self.sentence()


class Diverges(Undefined):
    """A sum or an integral does not converge. With a `sign`, its terms have that sign far out."""

    sign = 0


class Undecided(Exception):
    """Neither a value nor its absence could be established at this precision."""


def extended_sum(a: Number | float, b: Number | float) -> Number | float:
    """a + b, where either may be plus or minus infinity."""
    if not isinstance(a, float) and not isinstance(b, float):
        return a + b
    if not all(isinstance(each, float) or is_real(each) for each in (a, b)):
        raise Undecided("a number that may not be real is added to infinity")
    if isinstance(a, float) and isinstance(b, float) and a != b:
        raise Undefined("one part is oo, and another is -oo")
    return a if isinstance(a, float) else b


def is_zero(x: Number) -> bool:
    return bool(x == 0)


def is_real(x: Number) -> bool:
    return isinstance(x, fmpq) or bool(x.imag.is_zero())


def whole(x: Number) -> int | None:
    """The integer that `x` certainly is."""
    if isinstance(x, fmpq):
        return int(x.p) if x.q == 1 else None
    return int(x.unique_fmpz()) if x.is_exact() and x.contains_integer() and abs(x) < 1e30 else None


def real_part(x: Number) -> fmpq | arb:
    return x if isinstance(x, fmpq) else x.real


def sign_of(x: Number) -> int | None:
    """The sign of the real part, if it is certain."""
    part = real_part(x)
    return 1 if part > 0 else -1 if part < 0 else 0 if part == 0 else None


def finite(x: Number) -> Number:
    if isinstance(x, acb) and not x.is_finite():
        raise Undecided("a ball reaches a singularity")
    return x


def disc(radius: arb, real: bool) -> acb:
    """A ball with every number, or every real number, of at most this modulus."""
    span = arb(0, radius.abs_upper())
    return acb(span) if real else acb(span, span)


def divide(x: Number, y: Number) -> Number:
    if is_zero(y):
        raise Undefined("division by zero")
    return finite(x / y)


def log(x: Number, analytic: bool = False) -> Number:
    if is_zero(x):
        raise Undefined("the logarithm of zero")
    return ZERO if x == 1 else finite(acb(x).log(analytic=analytic))


def power(base: Number, exponent: Number, analytic: bool = False) -> Number:
    if is_zero(exponent):
        return ONE
    if is_zero(base):
        if sign_of(exponent) == 1:
            return ZERO
        if sign_of(exponent) == -1:
            raise Undefined("zero to a negative power")
        raise Undecided("zero to a power of unknown sign")
    if isinstance(exponent, fmpq):
        if isinstance(base, fmpq) and (exact := _rational_power(base, exponent)) is not None:
            return exact
        if exponent.q == 1:
            return finite(acb(base) ** acb(exponent))
        if exponent.q == 2:
            return finite(acb(base).sqrt(analytic=analytic) ** acb(exponent.p))
    ball = acb(base)
    if ball.contains(0):
        if analytic or not is_real(exponent) or sign_of(exponent) != 1:
            raise Undecided("the base of a power may be zero")
        size = ball.abs_upper() ** arb(real_part(exponent))
        return finite(disc(size, is_real(ball) and ball.real >= 0))
    return finite(ball.pow(acb(exponent), analytic=analytic))


def _rational_power(base: fmpq, exponent: fmpq) -> fmpq | None:
    if base == 1 or (base == -1 and exponent.q == 1):
        return base ** int(exponent.p % 2)
    if base.height_bits() * abs(exponent.p) > 32 * ctx.prec:
        return None
    if exponent.q == 1:
        return base ** int(exponent.p)
    if base < 0 or exponent.q > base.height_bits():
        return None
    degree = int(exponent.q)
    root = fmpq(base.p.root(degree), base.q.root(degree))
    return root ** int(exponent.p) if root**degree == base else None


def gamma(x: Number) -> Number:
    if (n := whole(x)) is not None:
        if n <= 0:
            raise Undefined("a pole of the gamma function")
        if n <= min(MAX_FACTORS, 4 * ctx.prec):
            return fmpq(fmpz.fac_ui(n - 1))
    return finite(acb(x).gamma())


def binomial(n: Number, k: Number) -> Number:
    top, count = whole(n), whole(k)
    if count is not None:
        if count < 0 or (top is not None and 0 <= top < count):
            return ZERO
        if top is not None and 0 <= top <= MAX_FACTORS:
            return fmpq(fmpz.bin_uiui(top, count))
        if count <= 200:
            product: Number = ONE
            for j in range(count):
                product = product * (n - j) / (j + 1)
            return product
        if top is not None and top < 0:
            return (-1) ** (count % 2) * binomial(k - n - 1, k)
    if top is not None and top < 0 and acb(k).contains_integer():
        raise Undecided("a binomial coefficient that exists only if its lower index is whole")
    return gamma(n + 1) * acb(k + 1).rgamma() * acb(n - k + 1).rgamma()


def harmonic(x: Number) -> Number:
    if (n := whole(x)) is not None and n <= MAX_FACTORS:
        if n < 0:
            raise Undefined("a pole of the harmonic numbers")
        return fmpq.harmonic(n)
    return acb(x + 1).digamma() + arb.const_euler()


# These often have rational values, which balls would lose.
_EXACT: dict[str, Callable[..., Number]] = {
    "gamma": gamma,
    "factorial": lambda x: gamma(x + 1),
    "binomial": binomial,
    "harmonic": harmonic,
}


def smooth_function(function: str, args: list[Number], analytic: bool) -> Number:
    """A function that is analytic but for poles and cuts, which `analytic` asks to rule out."""
    if function in ("log", "sqrt"):
        return log(args[0], analytic) if function == "log" else power(args[0], HALF, analytic)
    if function in _EXACT:
        return _EXACT[function](*args)
    record, balls = TABLE.get(function), [acb(arg) for arg in args]
    if record is None or record.ball is None:
        raise Undecided(f"{function} has no numerical value")
    if record.is_pole(*balls):
        raise Undefined("a pole")
    if analytic and not record.is_off_cut(*balls):
        raise Undecided("a ball meets a branch cut")
    if (value := record.ball(*balls)) is None:
        raise Undecided(f"no enclosure of {function} is known here")
    return value if (exact := whole(value)) is None else fmpq(exact)
