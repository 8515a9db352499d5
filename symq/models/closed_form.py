"""What a model hands over to be typeset or turned into code."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy

from symq.errors import InputError, quoted
from symq.models.declaration import Key, Keys
from symq.syntax.symbolic import read_expression

# Factorials, and powers of numbers, are worked out up to here; 1000! stays as it is written.
LARGEST_WORKED_OUT = 64
_MOST_DIGITS = 500


@dataclass(frozen=True)
class ClosedForm:
    """A quantity as an expression. A symbol that stands for a key has that key's name."""

    expression: sympy.Expr
    # Named parts, as in "where P_0 = ...". Each may use those before it.
    definitions: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()
    conditions: tuple[sympy.Basic, ...] = ()
    # LaTeX for symbols and unspecified functions, by name, where the keys do not give it.
    notation: Mapping[str, str] = field(default_factory=dict)
    # An equal form that is safer in double precision.
    for_floats: "ClosedForm | None" = None
    # Whether it subtracts nearly equal numbers where its value is small.
    cancels: bool = False
    remarks: tuple[str, ...] = ()
    # What the symbols and unspecified functions that are not keys stand for, by name.
    meanings: Mapping[str, str] = field(default_factory=dict)

    def used_definitions(self) -> list[tuple[sympy.Symbol, sympy.Expr]]:
        """The definitions that the expression and the conditions need, in their order."""
        needed, used = sympy.Tuple(self.expression, *self.conditions).free_symbols, []
        for symbol, value in reversed(self.definitions):
            if symbol in needed:
                used.append((symbol, value))
                needed |= value.free_symbols
        return used[::-1]

    def expanded(self, part: sympy.Basic | None = None) -> sympy.Expr:
        """The expression, or a condition, with the definitions written in."""
        expression = self.expression if part is None else part
        for symbol, value in reversed(self.definitions):
            expression = _substituted(expression, symbol, value)
        return expression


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
    try:
        value = read_expression(keys[key.name])
        if any(max(abs(x.p), x.q) >= 10**_MOST_DIGITS for x in value.atoms(sympy.Rational)):
            raise InputError(f"a formula takes numbers of up to {_MOST_DIGITS} digits; use a name")
        if value.is_Rational or value.is_infinite:
            key.read(str(value))
        elif value.is_extended_real is False:
            raise InputError(f"{quoted(value)} is not real; give a real number or a name")
    except InputError as error:
        raise InputError(f"{key.name}: {error}") from None
    return value


def open_conditions(*labelled: tuple[sympy.Basic, str]) -> tuple[sympy.Basic, ...]:
    """The conditions that are still undecided. One that is false raises its message."""
    for condition, message in labelled:
        if condition is sympy.false:
            raise InputError(message)
    return tuple(dict.fromkeys(c for c, _ in labelled if c is not sympy.true))


def _substituted(expression: sympy.Basic, symbol: sympy.Symbol, value: sympy.Expr) -> sympy.Basic:
    """`xreplace`, except that numbers with thousands of digits are not worked out."""
    if expression == symbol:
        return value
    if not expression.has(symbol):
        return expression
    kind, args = expression.func, [_substituted(arg, symbol, value) for arg in expression.args]
    if kind in (sympy.Add, sympy.Mul) and (held := [arg for arg in args if _holds_giant(arg)]):
        rest = kind(*(arg for arg in args if arg not in held))
        others = () if rest == kind.identity else kind.make_args(rest)
        return kind(*others, *held, evaluate=False)
    if kind in (sympy.Pow, sympy.factorial):
        written = kind(*args, evaluate=False)
        if _holds_giant(written):
            return written
    return kind(*args)


def _holds_giant(expression: sympy.Basic) -> bool:
    for part in expression.atoms(sympy.Pow, sympy.factorial):
        size = part.args[-1]
        is_large = size.is_Rational and abs(size) > LARGEST_WORKED_OUT
        if is_large and (not part.is_Pow or abs(part.base.as_coeff_Mul()[0]) not in (0, 1)):
            return True
    return False
