"""Statements that are settled by computing: printed numbers, and checks on instances."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

from symq.errors import InputError, quoted
from symq.syntax.numbers import is_sympy


@dataclass(frozen=True)
class Rounded:
    """The statement that `value` rounds to the decimal `printed`, such as "0.6193" or "8.27e-4".

    Args:
        value: an expression without variables, as text or in SymPy, a `Value`, or a function
            that returns one. It must be real.
        printed: the decimal as text, since its last digit sets the tolerance.
        of: what a function computes, in words.

    It is `proved` by exact or ball arithmetic; an `estimated` value is `supported` at best.

    >>> import symq
    >>> d = symq.Derivation("A printed number")
    >>> d.step("(1)", Rounded("exp(-1)", "0.3679"))
    >>> symq.check(d)["(1)"].verdict
    'proved'
    """

    value: Any
    printed: str
    of: str = ""

    def __post_init__(self) -> None:
        try:
            plain = isinstance(self.printed, str) and abs(Decimal(self.printed).adjusted()) < 10_000
            if plain and Decimal(self.printed).is_finite():
                return
        except InvalidOperation:
            pass
        raise InputError(
            f"write the printed value {quoted(self.printed)} as text with a point, as in '0.50'"
        )

    def is_expression(self) -> bool:
        """Whether the value is an expression, as opposed to a `Value` or a function.

        >>> Rounded("1/3", "0.33").is_expression()
        True
        """
        return isinstance(self.value, str) or is_sympy(self.value)

    def interval(self) -> tuple[Fraction, Fraction]:
        """The least and the greatest value that round to the printed one.

        >>> Rounded("1/3", "0.3").interval()
        (Fraction(1, 4), Fraction(7, 20))
        """
        centre, unit = with_unit(self.printed)
        return centre - unit / 2, centre + unit / 2


@dataclass(frozen=True)
class Instances:
    """A statement in words, `text`, and a `check` that yields pairs (instance, whether it held).

    It is `supported` at best. An instance that fails refutes it only if the checks are `exact`.

    >>> import symq
    >>> d = symq.Derivation("Small cases")
    >>> d.step("(1)", Instances("2^n > n.", lambda: ((f"n = {n}", 2**n > n) for n in range(9))))
    >>> symq.check(d)["(1)"].verdict
    'supported'
    """

    text: str
    check: Callable[[], Iterable[tuple[str, bool]]]
    exact: bool = False


def with_unit(text: str) -> tuple[Fraction, Fraction]:
    decimal = Decimal(text)
    return Fraction(decimal), Fraction(10) ** int(decimal.as_tuple().exponent)
