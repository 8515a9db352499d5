"""A reference value: a number, its digits, and what stands behind them."""

from __future__ import annotations

import math
import numbers
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import MAX_EMAX, MIN_EMIN, ROUND_05UP, Context, Decimal
from fractions import Fraction
from typing import Any, Literal

import mpmath
from flint import fmpq
from mpmath import libmp

from symq.deferred import sympy
from symq.errors import PrecisionError
from symq.numeric.global_precision import working_precision
from symq.syntax.numbers import is_sympy

Guarantee = Literal["exact", "certified", "estimated"]
Operation = Callable[[Any, Any], Any]

_MAX_FRACTION_BITS = 10**8
_FORMAT = re.compile(r".*?(?:\.(?P<places>[0-9]+))?(?P<kind>[eEfFgGn%]?)", re.DOTALL)
# NumPy's names for Python's operators.
_OPERATORS: dict[str, Operation] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
}


def _both_ways(operation: Operation) -> tuple[Operation, Operation]:
    return (
        lambda value, other: value._apply(operation, other),
        lambda value, other: value._apply(lambda own, left: operation(left, own), other),
    )


def _power(base: Any, exponent: Any) -> Any:
    """A root of a Fraction would be a float."""
    is_root = isinstance(exponent, Fraction) and exponent.denominator != 1
    return mpmath.power(base, exponent) if is_root else base**exponent


def _quotient(left: Any, right: Any) -> Any:
    return left // right if isinstance(left, Fraction) else mpmath.floor(left / right)


def _comparison(relation: Operation) -> Operation:
    def compare(value: Value, other: object) -> Any:
        if isinstance(other, mpmath.mpf):  # as mpmath decides it from the other side
            return relation(value._as_mpf(), other)
        if not isinstance(other, Value | int | float | Fraction | Decimal):
            return NotImplemented
        if isinstance(other, float) and math.isnan(other):  # a Decimal refuses to compare to it
            return False
        return relation(*_comparable(value, other))

    return compare


@dataclass(frozen=True, eq=False)
class Value:
    """A number to `digits` significant digits, off by less than one unit in the last.

    `text` is the number as it prints, `mpf` is the same for mpmath, and `notes` are remarks.
    The `guarantee` is one of these:

    - `exact`: the value is known as a rational number (or is infinite), and `text` rounds it.
    - `certified`: a ball with a bound for every truncation contains it.
    - `estimated`: two different methods agree on every digit; no bound is known.

    Arithmetic gives a plain Fraction among rationals and else an mpf, with no guarantee. A value
    that is not exact compares and hashes as its `text`. Every value is true, even zero, so that
    `if result.value` asks whether there is one.

    >>> from symq import evaluate
    >>> loss = evaluate("M/M/m", "loss_probability", load=1, servers=2, buffer=0)
    >>> 1 - loss, loss < 0.25, f"{loss:.1%}"
    (Fraction(4, 5), True, '20.0%')
    """

    text: str
    guarantee: Guarantee
    digits: int
    mpf: mpmath.mpf = field(repr=False)
    notes: tuple[str, ...] = ()
    _rational: fmpq | None = field(default=None, repr=False)

    @property
    def fraction(self) -> Fraction | None:
        """The value itself, if it is exact and finite.

        >>> from symq import evaluate
        >>> evaluate("M/M/m", "mean_number", load="1/4", servers=1).fraction
        Fraction(1, 3)
        """
        exact = self._rational
        return None if exact is None else Fraction(int(exact.p), int(exact.q))

    @property
    def interval(self) -> tuple[Fraction, Fraction] | None:
        """Two fractions that enclose the true value; None if it is estimated or infinite.

        They are equal for an exact value. For a certified one they enclose `text` too.

        >>> from symq import evaluate
        >>> low, high = evaluate("law", "cdf", law="exponential(1)", x=1, digits=3).interval
        >>> 0.631 < low < 1 - math.exp(-1) < high < 0.633
        True
        """
        if (exact := self.fraction) is not None:
            return exact, exact
        if self.guarantee != "certified":
            return None
        middle, shown = self._midpoint(), Fraction(Decimal(self.text))
        # `ball_value` accepts no ball that is wider than this.
        radius = abs(middle) / 10 ** (self.digits + 3)
        return min(middle - radius, shown), max(middle + radius, shown)

    def noted(self, *notes: str) -> Value:
        """The same value with `notes`, remarks that the user should see beside it.

        >>> from symq import evaluate
        >>> evaluate("M/M/m", "mean_number", load=0.5, servers=1).noted("Table 2").notes
        ('Table 2',)
        """
        return replace(self, notes=self.notes + notes)

    def latex(self) -> str:
        r"""The digits of `text` in LaTeX, for math mode.

        >>> from symq import evaluate
        >>> print(evaluate("M/M/m", "pmf", load=0.5, servers=1, i=99, digits=3).latex())
        7.89 \times 10^{-31}
        """
        mantissa, _, exponent = self.text.replace("inf", r"\infty").partition("e")
        return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")

    def __str__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        from symq.printing.escaping import latex_text

        shown = self.latex()
        if self.guarantee == "certified" and self.mpf:
            figures, _, exponent = self.text.partition("e")
            shown += rf" \pm 10^{{{int(exponent or 0) - len(figures.partition('.')[2])}}}"
        notes = "".join(f"; {latex_text(note)}" for note in self.notes)
        return rf"${shown} \quad \text{{({self.guarantee})}}${notes}"

    def __format__(self, spec: str) -> str:
        """As a float would be written, but from all the digits and at any exponent."""
        parts = _FORMAT.fullmatch(spec)
        assert parts is not None
        if not (parts["places"] or parts["kind"]):
            return format(Decimal(self.text), f"{spec}g") if spec else self.text
        places = int(parts["places"] or 6)
        precision = f".{places}{parts['kind'].replace('n', 'g') or 'g'}"
        number = self._decimal(places + 3)
        rounded, double = (Decimal(format(x, precision).rstrip("%")) for x in (number, float(self)))
        if rounded == double:
            return format(float(self), spec)
        if not parts["places"]:
            spec = spec[:-1] + precision
        return re.sub("([eE][-+])([0-9])(?![0-9])", r"\g<1>0\2", format(number, spec))

    # Python's numbers

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __floordiv__, __rfloordiv__ = _both_ways(_quotient)
    __mod__, __rmod__ = _both_ways(operator.mod)
    __divmod__, __rdivmod__ = _both_ways(lambda a, b: (_quotient(a, b), a % b))
    __pow__, __rpow__ = _both_ways(_power)
    __eq__, __lt__, __le__, __gt__, __ge__ = map(
        _comparison, (operator.eq, operator.lt, operator.le, operator.gt, operator.ge)
    )

    def __hash__(self) -> int:
        return hash(_comparable(self, self)[0])

    def __pos__(self) -> Any:
        return self * 1

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> Any:
        return -self if self.mpf < 0 else +self

    def __float__(self) -> float:
        if (exact := self._rational) is not None:
            try:
                return int(exact.p) / int(exact.q)  # rounded once, also below the normal range
            except OverflowError:
                return math.inf if exact > 0 else -math.inf
        return float(libmp.to_float(self.mpf._mpf_, rnd=libmp.round_nearest))

    def __trunc__(self) -> int:
        return math.trunc(self._shown())

    __int__ = __trunc__

    def __floor__(self) -> int:
        return math.floor(self._shown())

    def __ceil__(self) -> int:
        return math.ceil(self._shown())

    def __round__(self, places: int | None = None) -> Any:
        if places is None:
            return round(self._shown())
        if self._rational is not None:
            return round(self._shown(), places)
        if mpmath.isinf(self.mpf):
            return self.mpf
        rounded = Decimal(format(Decimal(self.text).scaleb(places, _wide(self.digits)), ".0f"))
        with working_precision(max(mpmath.mp.prec, int(rounded).bit_length() + 3)):
            return mpmath.mpf(str(rounded.scaleb(-places, _wide(self.digits))))

    def conjugate(self) -> Any:
        """The plain number itself, since a value is real.

        >>> from symq import evaluate
        >>> evaluate("M/M/m", "mean_number", load="1/4", servers=1).conjugate()
        Fraction(1, 3)
        """
        return +self

    real = property(conjugate)
    imag = 0

    # mpmath, SymPy and NumPy look for these.

    @property
    def _mpf_(self) -> Any:
        if (exact := self._rational) is None:
            return self.mpf._mpf_
        return libmp.from_rational(int(exact.p), int(exact.q), self._bits(), libmp.round_nearest)

    def _sympy_(self) -> Any:

        if (exact := self._rational) is not None:
            return sympy.Rational(int(exact.p), int(exact.q))
        return sympy.oo if mpmath.isinf(self.mpf) else sympy.Float(self.mpf, self.digits)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """With a NumPy scalar it is as with a Python number; elsewhere a value is a double."""
        are_scalars = not options and all(getattr(x, "ndim", 0) == 0 for x in inputs)
        if method == "__call__" and ufunc.__name__ in _OPERATORS and are_scalars:
            plain = [x.item() if hasattr(x, "item") else x for x in inputs]
            if all(isinstance(x, Value | int | float | complex) for x in plain):
                return _OPERATORS[ufunc.__name__](*plain)
        doubles = (float(x) if isinstance(x, Value) else x for x in inputs)
        return getattr(ufunc, method)(*doubles, **options)

    def _apply(self, operation: Operation, other: Any) -> Any:
        if is_sympy(other) or getattr(other, "ndim", 0) > 0:
            return NotImplemented  # SymPy and NumPy take over
        bits = self._bits()
        if isinstance(other, Value):
            bits = max(bits, other._bits())
            other = other._as_mpf() if other._rational is None else other.fraction
        elif isinstance(other, numbers.Rational):
            other = Fraction(int(other.numerator), int(other.denominator))
        elif isinstance(other, Decimal) and other.is_finite():
            other = Fraction(other)
        elif not isinstance(other, numbers.Complex):
            return NotImplemented
        with working_precision(bits):
            if self._rational is not None and isinstance(other, Fraction):
                return operation(self.fraction, other)
            return operation(self._as_mpf(), mpmath.mpmathify(other))

    def _bits(self) -> int:
        """The caller's precision, or more if the digits need it."""
        return int(max(mpmath.mp.prec, libmp.dps_to_prec(self.digits + 10)))

    def _as_mpf(self) -> mpmath.mpf:
        return mpmath.mp.make_mpf(self._mpf_)

    def _midpoint(self) -> Fraction:
        if abs(self.mpf.exp) > _MAX_FRACTION_BITS:
            raise PrecisionError("the exponent is too long for a fraction; use the value's mpf")
        return Fraction(*map(int, libmp.to_rational(self.mpf._mpf_)))

    def _shown(self) -> Fraction | Decimal:
        exact = self.fraction
        return Decimal(self.text) if exact is None else exact

    def _decimal(self, places: int) -> Decimal:
        """`text`; for an exact value, digits enough to round again to `places`, in any notation."""
        if (exact := self._rational) is None:
            return Decimal(self.text)
        context = _wide(max(Decimal(self.text).adjusted(), 0) + places + 2)
        return context.divide(int(exact.p), int(exact.q))


numbers.Real.register(Value)


def _wide(digits: int) -> Context:
    return Context(digits, ROUND_05UP, MIN_EMIN, MAX_EMAX)


def _comparable(*pair: Any) -> list[Any]:
    try:
        return [x._shown() if isinstance(x, Value) else x for x in pair]
    except ArithmeticError:  # an exponent of 19 digits or more is beyond a Decimal
        return [mpmath.mpmathify(x) for x in pair]
