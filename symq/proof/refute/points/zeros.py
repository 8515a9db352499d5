"""Where an expression changes sign as one name moves and the others stay."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

from flint import acb, arb, fmpq_poly

from symq import clock
from symq.numeric.precision import rational, to_fraction, working_precision
from symq.proof import schedule
from symq.proof.trusted.pointwise import enclose, exact_value
from symq.syntax.parser import parse
from symq.syntax.tree import Node, call, free_names, number, substitute

Point: TypeAlias = dict[str, Node]
Quotient: TypeAlias = tuple[fmpq_poly, fmpq_poly]

BITS = 128
MAX_DEGREE = 40
# y = f(x, c) or y = f(c, x) solved for x, by the place of x.
_INVERSES = {
    ("+", 0): "y - c", ("+", 1): "y - c", ("-", 0): "y + c", ("-", 1): "c - y",
    ("*", 0): "y/c", ("*", 1): "y/c", ("/", 0): "y*c", ("/", 1): "c/y",
    ("^", 0): "y^(1/c)", ("^", 1): "log(y)/log(c)", ("neg", 0): "-y",
    ("exp", 0): "log(y)", ("log", 0): "exp(y)", ("sqrt", 0): "y^2",
    ("sin", 0): "pi - asin(y)", ("cos", 0): "acos(y)",
}  # fmt: skip
_GRID = sorted(side * Fraction(3, 7) * Fraction(4) ** j for side in (1, -1) for j in range(-4, 6))


def ball_at(expression: Node, point: Mapping[str, Node], bits: int = BITS) -> acb | None:
    return enclose(expression, point, bits, clock.now() + schedule.VALUE)


def exactly(expression: Node, point: Mapping[str, Node]) -> Fraction | None:
    values = {key: point[key] for key in free_names(expression) & point.keys()}
    return exact_value(expression, values, clock.now() + schedule.VALUE)


@lru_cache(maxsize=4096)
def approximate(value: Node) -> Fraction:
    """A real constant, exactly if it is rational."""
    if (exact := exactly(value, {})) is not None:
        return exact
    ball = ball_at(value, {})
    return Fraction(0) if ball is None else _simplified(ball.real)


def has_analysis(node: Node) -> bool:
    """Whether a value may be costly to compute."""
    return any(part.text in ("Integral", "Limit", "oo") for part in node.walk())


def zeros(expression: Node, variable: str, point: Point) -> list[Node]:
    """Real zeros and poles: exact ones where they have a simple form, else rationals nearby."""
    if variable not in free_names(expression) or has_analysis(expression):
        return []
    point = {key: point[key] for key in free_names(expression) - {variable}}
    if (quotient := _quotient(expression, variable, point)) is not None:
        return [root for polynomial in quotient for root in _real_roots(polynomial)]
    if (root := _isolated(expression, variable, number(0))) is not None:
        root = _tidied(substitute(root, point))
        ball = ball_at(root, {})
        return [root] if ball is not None and ball.imag == 0 and abs(ball) < 1e30 else []
    return _sign_changes(expression, variable, point)


def _simplified(x: arb) -> Fraction:
    is_moderate = 1e-30 < abs(x) < 1e30
    return to_fraction(x.mid().fmpq()).limit_denominator(10**18) if is_moderate else Fraction(0)


def _quotient(node: Node, variable: str, point: Point) -> Quotient | None:
    """`node` as a rational function of `variable`."""
    one = fmpq_poly([1])
    if variable not in free_names(node):
        value = exactly(node, point)
        return None if value is None else (one * rational(value), one)
    if node.head in ("name", "call"):
        return (fmpq_poly([0, 1]), one) if node.head == "name" else None
    parts = [part for arg in node.args if (part := _quotient(arg, variable, point)) is not None]
    if len(parts) < len(node.args) or any(p.degree() > MAX_DEGREE for q in parts for p in q):
        return None
    (a, b), (c, d) = parts[0], parts[-1]
    if node.head == "^":
        if c.degree() > 0 or d != 1 or c[0].q != 1 or abs(c[0]) > MAX_DEGREE:
            return None
        count = abs(int(c[0].p))
        return (a**count, b**count) if c[0] >= 0 else (b**count, a**count)
    return {
        "neg": (-a, b),
        "+": (a * d + b * c, b * d),
        "-": (a * d - b * c, b * d),
        "*": (a * c, b * d),
        "/": (a * d, b * c),
    }[node.head]


def _real_roots(polynomial: fmpq_poly) -> list[Node]:
    if not 0 < polynomial.degree() <= MAX_DEGREE or polynomial.numer().height_bits() > 2000:
        return []
    roots = []
    for factor, _ in polynomial.factor()[1]:
        c = [to_fraction(x) for x in factor.coeffs()]
        if factor.degree() == 1:
            roots.append(number(-c[0] / c[1]))
        elif factor.degree() > 2:
            with working_precision(BITS):
                real = [root.real for root, _ in factor.complex_roots() if root.imag == 0]
                roots += [number(_simplified(root)) for root in real]
        elif (square := (c[1] / c[2] / 2) ** 2 - c[0] / c[2]) > 0:
            parts = (number(-c[1] / c[2] / 2), call("sqrt", number(square)))
            roots += [_tidied(Node(sign, parts)) for sign in "+-"]
    return roots


def _isolated(node: Node, variable: str, target: Node) -> Node | None:
    """Solve node = target for a name that occurs once, by undoing the operations around it."""
    if node.head == "name":
        return target
    places = [index for index, arg in enumerate(node.args) if variable in free_names(arg)]
    if len(places) != 1:
        return None
    inverse = _INVERSES.get((node.text or node.head, places[0]))
    if inverse is None:
        return None
    target = substitute(parse(inverse), {"y": target, "c": node.args[places[0] - 1]})
    return _isolated(node.args[places[0]], variable, target)


def _tidied(value: Node) -> Node:
    """A constant without its rational arithmetic, since a user may read it in a counterexample."""
    if (exact := exactly(value, {})) is not None:
        return number(exact)
    if value.is_call("Sum", "Product", "Piecewise", "Indicator", "Subs", "Derivative"):
        return value
    args = [_tidied(arg) for arg in value.args]
    if value.head in ("+", "-") and number(0) in args:
        if args[1] == number(0):
            return args[0]
        return args[1] if value.head == "+" else Node("neg", (args[1],))
    return value.with_args(*args)


def _sign_changes(expression: Node, variable: str, point: Point) -> list[Node]:
    def sign(x: Fraction) -> int | None:
        ball = ball_at(expression, {**point, variable: number(x)})
        if ball is None or ball.imag != 0:
            return None
        return int(ball.real > 0) - int(ball.real < 0)

    found: list[Node] = []
    for (low, before), (high, after) in pairwise((x, sign(x)) for x in _GRID):
        if before and after and before != after and len(found) < 3:
            for _ in range(36):
                middle = (low + high) / 2
                low, high = (middle, high) if sign(middle) == before else (low, middle)
            simple = low.limit_denominator(1000)
            found.append(number(simple if sign(simple) == 0 else low))
    return found
