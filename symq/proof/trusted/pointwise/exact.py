"""Recognise constants such as exp(1)^2 - exp(2) and sin(pi) as rational numbers.

An expression becomes a quotient of polynomials in atoms, by identities that hold wherever it is
defined. Unknown relations between atoms can hide a rational value, and never fake one.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

from flint import fmpq

from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.numbers import HALF, ONE, ZERO, Undecided, is_real, sign_of, whole
from symq.syntax.tree import Node, call, free_names

MAX_TERMS = 400

# An atom is -1 or a positive integer, with an exponent in (0, 1); ("exp", monomial), with any
# rational exponent c, for exp(c*monomial); or any other key, with a whole exponent.
Monomial: TypeAlias = frozenset[tuple[Hashable, fmpq]]
Polynomial: TypeAlias = frozenset[tuple[Monomial, fmpq]]

_UNIT: Polynomial = frozenset({(frozenset(), ONE)})
_I_PI: Monomial = frozenset({(-1, HALF), ("pi", ONE)})


def rational_value(node: Node, at: Evaluator) -> fmpq | None:
    """The value of `node`, which must be defined, if it is recognised as rational."""
    try:
        return _form(node, at).rational()
    except Undecided:
        return None


def factors(value: fmpq) -> list[tuple[int, int]]:
    """Powers of integers, primes where that is cheap, whose product is the positive `value`."""
    return [
        (int(factor), side * int(count))
        for part, side in ((value.p, 1), (value.q, -1))
        for factor, count in (part.factor() if part.bit_length() < 64 else [(part, 1)])
    ]


@dataclass(frozen=True)
class _Form:
    above: Polynomial
    below: Polynomial = _UNIT

    def __add__(self, other: _Form) -> _Form:
        if self.below == other.below:
            return _Form(_collect([*self.above, *other.above]), self.below)
        terms = [*_times(self.above, other.below), *_times(other.above, self.below)]
        return _Form(_collect(terms), _times(self.below, other.below))

    def __mul__(self, other: _Form) -> _Form:
        return _Form(_times(self.above, other.above), _times(self.below, other.below))

    def __neg__(self) -> _Form:
        return self * _constant(-ONE)

    def inverse(self) -> _Form:
        if len(self.above) != 1:
            return _Form(self.below, self.above)
        ((monomial, factor),) = self.above
        reciprocal = _term(((atom, -count) for atom, count in monomial), 1 / factor)
        return _Form(_times(self.below, frozenset({reciprocal})))

    def rational(self) -> fmpq | None:
        if not self.below:
            return None
        monomial, factor = next(iter(self.below))
        ratio = dict(self.above).get(monomial, ZERO) / factor
        return ratio if self.above == _collect((m, c * ratio) for m, c in self.below) else None


def _collect(terms: Iterable[tuple[Monomial, fmpq]]) -> Polynomial:
    total: dict[Monomial, fmpq] = {}
    for monomial, factor in terms:
        total[monomial] = total.get(monomial, ZERO) + factor
    return frozenset(term for term in total.items() if term[1] != 0)


def _term(powers: Iterable[tuple[Hashable, fmpq]], factor: fmpq) -> tuple[Monomial, fmpq]:
    total: dict[Hashable, fmpq] = {}
    for atom, count in powers:
        total[atom] = total.get(atom, ZERO) + count
    for atom, count in total.items():
        if isinstance(atom, int):
            if abs(count) > 10_000:
                raise Undecided("too large for exact arithmetic")
            factor *= fmpq(atom) ** int(count.floor())
            total[atom] = count - count.floor()
    return frozenset(item for item in total.items() if item[1] != 0), factor


def _times(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) * len(b) > MAX_TERMS:
        raise Undecided("too large for exact arithmetic")
    if a == _UNIT or b == _UNIT:
        return b if a == _UNIT else a
    return _collect(_term([*m, *n], c * d) for m, c in a for n, d in b)


def _constant(value: fmpq) -> _Form:
    return _Form(_collect([(frozenset(), value)]))


def _atom(key: Hashable, count: fmpq = ONE) -> _Form:
    return _Form(frozenset({_term([(key, count)], ONE)}))


def _exp(x: _Form) -> _Form:
    if x.below != _UNIT:
        return _atom(("exp of", x))
    result = _constant(ONE)
    for monomial, factor in x.above:
        match list(monomial):
            case [(("log", int(base)), count)] if count == 1:
                result *= _atom(base, factor)
            case _:
                result *= _atom(-1 if monomial == _I_PI else ("exp", monomial), factor)
    return result


def _log(x: _Form) -> _Form:
    """Split the logarithm of a product of positive rationals, their roots and powers of e."""
    if x.below == _UNIT and len(x.above) == 1:
        ((monomial, factor),) = x.above
        total = _Form(frozenset({(_I_PI, ONE)})) if factor < 0 else _constant(ZERO)
        for atom, count in [*factors(abs(factor)), *monomial]:
            if atom == ("exp", frozenset()):
                total += _constant(fmpq(count))
            elif isinstance(atom, int) and atom > 0:
                total += _constant(fmpq(count)) * _atom(("log", atom))
            else:
                break
        else:
            return total
    return _atom(("log of", x))


def _power(base: _Form, exponent: _Form) -> _Form:
    count = exponent.rational()
    if count is not None and count.q == 1 and abs(count) <= 64:
        factor = base if count >= 0 else base.inverse()
        return reduce(_Form.__mul__, [factor] * abs(int(count.p)), _constant(ONE))
    if len(base.above) == 1 and (logarithm := _log(base)) != _atom(("log of", base)):
        return _exp(exponent * logarithm)
    return _atom(("power", base, exponent))  # the base may be zero


def _form(node: Node, at: Evaluator) -> _Form:
    at.check_time()
    if node.head == "name" and node.text in ("pi", "I"):
        return _atom("pi") if node.text == "pi" else _atom(-1, HALF)
    if node.is_call("Sum", "Product"):
        return _finite_range(node, at)
    if node.is_call("Piecewise"):
        return _form(at.branch(node), at)
    if node.is_call("Integral", "Limit", "Derivative", "Subs", "Indicator") or not node.args:
        return _opaque(node, at)
    args = [_form(arg, at) for arg in node.args]
    x, y = args[0], args[-1]
    match node.text if node.head == "call" else node.head:
        case "+":
            return x + y
        case "-":
            return x + -y
        case "neg":
            return -x
        case "*":
            return x * y
        case "/":
            return x * y.inverse()
        case "^":
            return _power(x, y)
        case "sqrt":
            return _power(x, _constant(HALF))
        case "exp":
            return _exp(x)
        case "log":
            return _log(x)
        case "sin" | "cos" | "tan" | "sinh" | "cosh" | "tanh":
            unit = _constant(ONE) if node.text.endswith("h") else _atom(-1, HALF)
            up, down = _exp(unit * x), _exp(-unit * x)
            odd, even = (up + -down) * unit.inverse(), up + down
            if node.text.startswith("tan"):
                return odd * even.inverse()
            return (odd if node.text.startswith("sin") else even) * _constant(HALF)
        case "Abs" | "Min" | "Max" if (chosen := _choice(node, args, at)) is not None:
            return chosen
    value = at.rough().value(node)
    return _constant(value) if isinstance(value, fmpq) else _atom((node.text, *args))


def _choice(node: Node, args: list[_Form], at: Evaluator) -> _Form | None:
    values = [at.rough().value(arg) for arg in node.args]
    if not all(map(is_real, values)):
        return None
    if node.text == "Abs":
        args, values = [args[0], -args[0]], [values[0], -values[0]]
    side = -1 if node.text == "Min" else 1
    for form, value in zip(args, values, strict=True):
        if all(other is value or sign_of(value - other) == side for other in values):
            return form
    return None


def _finite_range(node: Node, at: Evaluator) -> _Form:
    variable, *ends = node.args[1].args
    low, high = (whole(at.value(end)) for end in ends)
    if low is None or high is None or high - low > 64:
        return _opaque(node, at)
    parts = (_form(node.args[0], at.bind(variable.text, fmpq(k))) for k in range(low, high + 1))
    if node.text == "Sum":
        return reduce(_Form.__add__, parts, _constant(ZERO))
    return reduce(_Form.__mul__, parts, _constant(ONE))


def _opaque(node: Node, at: Evaluator) -> _Form:
    """Equal trees are equal numbers where their names have the same values."""
    if node.is_call("Derivative", "Subs", "Indicator") or not node.args:
        value = at.rough().value(node)
        if isinstance(value, fmpq):
            return _constant(value)
    # A name that holds a ball has one value in the whole expression. Only indices vary, and they
    # are rational.
    values = [at.names[key] for key in sorted(free_names(node))]
    return _atom((call("value", node), *(v if isinstance(v, fmpq) else None for v in values)))
