"""What the models share in writing their closed forms."""

from collections.abc import Callable

import sympy

from symq.errors import InputError, error_context, quoted
from symq.models.declaration import Key, Keys
from symq.syntax.symbolic import read_expression

_MOST_DIGITS = 500


class Parts:
    """Collects the `definitions` of a closed form."""

    def __init__(self) -> None:
        self._named: dict[str, tuple[sympy.Symbol, sympy.Expr]] = {}

    @property
    def definitions(self) -> tuple[tuple[sympy.Symbol, sympy.Expr], ...]:
        return tuple(self._named.values())

    def define(self, name: str, value: sympy.Expr) -> sympy.Symbol:
        """A symbol that stands for `value`; the same one when the name comes again."""
        return self._named.setdefault(name, (sympy.Dummy(name), value))[0]

    def name(self, name: str, value: sympy.Expr) -> sympy.Expr:
        """`define`, unless the value is too plain to deserve a name."""
        return value if value.is_Atom else self.define(name, value)


def symbolic_key(key: Key, keys: Keys) -> sympy.Expr:
    """The value of a scalar key in a formula; its own symbol if it was left out."""
    if key.name not in keys:
        return sympy.Symbol(key.name)
    with error_context(key.name):
        value = read_expression(keys[key.name])
        if any(max(abs(x.p), x.q) >= 10**_MOST_DIGITS for x in value.atoms(sympy.Rational)):
            raise InputError(f"a formula takes numbers of up to {_MOST_DIGITS} digits; use a name")
        if value.is_Rational or value.is_infinite:
            key.read(str(value))
        elif value.is_extended_real is False:
            raise InputError(f"{quoted(value)} is not real; give a real number or a name")
    return value


def running_sum(factor: Callable[[sympy.Expr], sympy.Expr], terms: sympy.Expr) -> sympy.Expr:
    """The sum of the products factor(1) ... factor(k), which generated code forms in one pass."""
    j, k = sympy.Dummy("j"), sympy.Dummy("k")
    return sympy.Sum(sympy.Product(factor(j), (j, 1, k)), (k, 1, terms))


def open_conditions(*labelled: tuple[sympy.Basic, str]) -> tuple[sympy.Basic, ...]:
    """The conditions that are still undecided. One that is false raises its message."""
    for condition, message in labelled:
        if condition is sympy.false:
            raise InputError(message)
    return tuple(dict.fromkeys(c for c, _ in labelled if c is not sympy.true))
