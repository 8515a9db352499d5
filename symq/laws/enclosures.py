"""The user's functions at exact points, to full relative accuracy whatever cancels in them.

A tail written as 1 - cdf loses as many bits as it is small, so the precision rises with need. If
it has risen to its limit, the result is a ball that is wide, never a wrong zero.
"""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import mpmath
from flint import acb, arb, ctx, fmpq

from symq.errors import InputError, quoted
from symq.numeric.precision import GUARD_BITS, Scalar, rational, to_mpf, working_precision
from symq.numeric.scalars import floor, sign
from symq.syntax.numbers import read_number

if TYPE_CHECKING:
    import sympy

# From the point, and a point beside it at which conditions and roundings are decided.
Evaluator = Callable[[fmpq, fmpq], Any]

WITHOUT_FLOATS = "write it with mpmath's functions, such as mpmath.exp"

_MAX_EXACT_BITS = 4000
_SHORT_FLOAT_DIGITS = 10
_BESIDE = fmpq(1, 2**1400)
_NOISE_BITS = 160
_ODD_FRACTION = fmpq(7_310_585_786, 10**10 + 19)  # where no jump is likely to be
# FLINT's names for the functions of SymPy that have no record, or no balls in it.
_METHODS = {"loggamma": "lgamma", "Ei": "ei", "Abs": "__abs__"}
# In SymPy the order comes first, and in FLINT the point.
_METHODS_WITH_ORDER = {"besselj": "bessel_j", "besselk": "bessel_k", "polylog": "polylog"}
_RELATIONS = {
    "StrictLessThan": lambda sign: sign < 0, "LessThan": lambda sign: sign <= 0,
    "StrictGreaterThan": lambda sign: sign > 0, "GreaterThan": lambda sign: sign >= 0,
    "Equality": lambda sign: sign == 0, "Unequality": lambda sign: sign != 0,
}  # fmt: skip


class ExpressionFunction:
    """A SymPy expression in x, in exact arithmetic while that is cheap and in balls after."""

    def __init__(self, evaluate: Evaluator) -> None:
        self._evaluate = evaluate

    def __call__(self, x: fmpq, side: int = 0) -> Scalar:
        """The value at x, or its limit from the left (side -1) or the right (1)."""
        beside = x + side * (x or 1) * _BESIDE if side else x
        wanted, most = ctx.prec, 8 * most_bits(x)
        bits = wanted + GUARD_BITS
        while True:
            with working_precision(bits):
                try:
                    value = self._evaluate(x, beside)
                except ArithmeticError:
                    value = arb.nan()
            is_sharp = isinstance(value, fmpq) or value.rel_accuracy_bits() >= wanted
            if (is_sharp and arb(value).is_finite()) or bits >= most:
                return value
            bits = min(2 * bits, most)


class PythonFunction:
    """A function of an mpmath number, which is trusted where two precisions agree."""

    def __init__(self, function: Callable[[mpmath.mpf], object], name: str = "tail") -> None:
        self._function, self._name = function, name

    def __call__(self, x: fmpq, side: int = 0) -> Scalar:
        """The value at x, or just left (side -1) or right (1) of it."""
        wanted, most = ctx.prec, most_bits(x)
        x += side * (x or _BESIDE) / 2 ** (wanted + 8)
        if x > 2**64:  # mpmath's exp is very slow at long whole numbers
            x += x / (3 * 2 ** (wanted + GUARD_BITS))
        bits = 64 * math.ceil((wanted + GUARD_BITS + max(0, log2(x))) / 64)
        value = self._value(x, bits)
        while True:
            lost = -log2(value)  # so many bits may have cancelled
            bits = 64 * math.ceil(min(most, bits + max(64, min(lost, 3 * bits))) / 64)
            before, value = value, self._value(x, bits)
            if abs(value - before) < abs(value) * arb(2) ** -wanted:
                if bits >= min(most, wanted - log2(value)):
                    return value
            elif bits >= most:
                return value + arb(0, arb(2) ** (GUARD_BITS - bits))

    def refuse_floats(self, reach: fmpq) -> None:
        """Raise InputError if a float hides in the result, as in mpmath.exp(-math.sqrt(x)).

        Two precisions agree on such a value, so it is probed in each octave up to `reach`.
        Beyond 2^24, true jumps at whole numbers would look like rounding.
        """
        with working_precision(_NOISE_BITS):
            for index, x in enumerate(x for k in range(-32, 24) if (x := fmpq(2) ** k) <= reach):
                step = x / ((index + 9) * 3**26)  # another for each, so that it rounds otherwise
                if self._is_noisy(x * _ODD_FRACTION, step) or (1 <= x <= 8 and self._slips(x)):
                    raise InputError(
                        f"the {self._name} has the rounding errors of a float near x = {short(x)}, "
                        f"and a float has 16 digits at most; {WITHOUT_FLOATS}"
                    )

    def _is_noisy(self, x: fmpq, step: fmpq) -> bool:
        """Each difference of a smooth function is far below the last. Those of noise are not."""
        row = [self._ball(x + k * step) for k in range(6)]
        for _ in range(4):
            row = [after - before for before, after in pairwise(row)]
        return bool(abs(row[1] - row[0]) > abs(row[0]) / 16)

    def _slips(self, x: fmpq) -> bool:
        """Whether a jump lies a rounding error beside x, as with math.floor."""
        rows = ([self._ball(x + side * x / 2**k) for k in (44, 48, 60)] for side in (-1, 1))
        return any(abs(near - middle) > 1024 * abs(middle - far) for far, middle, near in rows)

    def _ball(self, x: fmpq) -> arb:
        return self(x) * (1 + arb(0, arb(2) ** -ctx.prec))

    def _value(self, x: fmpq, bits: int) -> arb:
        with working_precision(bits):
            point = to_mpf(x)
            try:
                result = self._function(point)
            except (ArithmeticError, AttributeError, NameError, TypeError, ValueError) as error:
                raise InputError(
                    f"the {self._name} fails at x = {short(x)} ({quoted(error)}); "
                    "write it with mpmath's functions, for every x > 0"
                ) from error
            if isinstance(result, mpmath.mpf):
                return arb(result)
            if isinstance(result, float) and float(f"{result:.{_SHORT_FLOAT_DIGITS}g}") != result:
                raise InputError(
                    f"the tail returns a float, which has 16 digits at most; {WITHOUT_FLOATS}"
                )
            if isinstance(result, numbers.Real):
                return arb(rational(read_number(result + 0))).mid()  # + 0 makes True a number
        raise InputError(f"the tail returns {quoted(result)}; return a real number")


Function = ExpressionFunction | PythonFunction


def function_of(expression: sympy.Expr, x: sympy.Symbol) -> Function:
    """In ball arithmetic, or in mpmath if FLINT lacks a part of the expression."""
    import sympy

    try:
        return ExpressionFunction(_compile(expression, x))
    except NotImplementedError:
        if expression.atoms(sympy.core.function.AppliedUndef):
            raise InputError(f"{quoted(expression)} has an unspecified function") from None
        return PythonFunction(sympy.lambdify(x, expression, "mpmath", dummify=True), "expression")


def constant(expression: sympy.Expr) -> Scalar | None:
    """The value of an expression without symbols; None if FLINT lacks a part of it."""
    try:
        return ExpressionFunction(_compile(expression, None))(fmpq(1))
    except NotImplementedError:
        return None


def log2(value: Scalar) -> float:
    """Roughly, of the modulus of the midpoint."""
    mantissa, exponent = arb(value).mid().man_exp()
    if not mantissa:
        return -math.inf
    return math.log2(abs(int(mantissa))) + max(-(10**300), min(int(exponent), 10**300))


def short(value: Scalar) -> str:
    return str(mpmath.nstr(to_mpf(value), 10)).removesuffix(".0")


def most_bits(x: fmpq) -> int:
    """Enough to resolve 1 - cdf far below the working precision, and down to x^-8."""
    return 4 * int(ctx.prec) + 512 + 8 * abs(int(x.p.bit_length() - x.q.bit_length()))


def _compile(node: sympy.Basic, x: sympy.Symbol | None) -> Evaluator:
    import sympy

    from symq.syntax.symbolic import as_call

    kind = type(node).__name__
    if node == x:
        return lambda point, _: point
    if node.is_Rational or node in (sympy.true, sympy.false):
        known = fmpq(node.p, node.q) if node.is_Rational else bool(node)
        return lambda *_: known
    if x is not None and node.is_number:  # computed once for each precision
        evaluate = _compile(node, None)
        at_precision = lru_cache(maxsize=16)(lambda _: evaluate(fmpq(1), fmpq(1)))
        return lambda *_: at_precision(ctx.prec)
    if node.is_NumberSymbol:
        return lambda *_: _number(node)
    if kind in ("binomial", "beta", "RisingFactorial", "FallingFactorial"):
        return _compile(node.rewrite(sympy.gamma, deep=False), x)
    record, args = as_call(node) or (None, node.args)
    parts = [_compile(arg, x) for arg in args]

    def applied(operation: Callable[..., Any]) -> Evaluator:
        return lambda point, beside: operation(*[part(point, beside) for part in parts])

    if kind in ("Add", "Mul"):
        combine = operator.add if node.is_Add else operator.mul
        return applied(lambda *values: reduce(combine, values))
    if kind == "Pow":
        return applied(_power)
    if record and (ball := record.ball):
        return applied(lambda *values: _real(ball(*map(acb, values))))
    if kind in _METHODS and len(parts) == 1:
        return applied(lambda value: getattr(arb(value), _METHODS[kind])())
    if kind in _METHODS_WITH_ORDER:
        return applied(lambda order, value: getattr(arb(value), _METHODS_WITH_ORDER[kind])(order))
    if kind == "ExprCondPair":
        return lambda point, beside: parts[0](point, beside) if parts[1](beside, beside) else None
    if kind == "Piecewise":
        return lambda point, beside: next(
            (value for part in parts if (value := part(point, beside)) is not None), arb.nan()
        )
    if kind in ("floor", "ceiling"):
        side = 1 if kind == "floor" else -1
        return lambda _, beside: side * floor(side * parts[0](beside, beside))
    if kind in _RELATIONS:
        return applied(lambda left, right: _RELATIONS[kind](sign(left - right)))
    if kind in ("And", "Or"):
        return applied(lambda *truths: all(truths) if kind == "And" else any(truths))
    if kind in ("Not", "ITE"):
        return applied(lambda test, *then: then[not test] if then else not test)
    raise NotImplementedError


def _real(value: acb | None) -> arb:
    return value.real if value is not None and value.imag.is_zero() else arb.nan()


def _number(node: sympy.Expr) -> arb:
    """A named constant such as pi, which mpmath rounds to within one unit in the last place."""
    value = arb(mpmath.mp.make_mpf(node._as_mpf_val(ctx.prec)))
    return value + arb(0, value * arb(2) ** (2 - ctx.prec))


def _power(base: Scalar, exponent: Scalar) -> Scalar:
    if isinstance(base, fmpq) and isinstance(exponent, fmpq):
        if exponent.q == 1 and base.height_bits() * abs(exponent) <= _MAX_EXACT_BITS:
            return base**exponent.p
        if base == 1 or (base == 0 and exponent > 0):
            return base
    return arb(base) ** exponent
