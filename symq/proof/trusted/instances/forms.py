"""Whether an expression is defined, real or smooth by its form alone. No means "not shown"."""

import math
from collections.abc import Callable, Collection

from symq.functions import TABLE
from symq.proof.claims.claim import conjuncts
from symq.proof.trusted.pointwise import enclose
from symq.syntax.tree import RELATIONS, Node, bound_name, free_names, is_whole, name, outer_args

Test = Callable[[Node], bool]

_ARITHMETIC = ("number", "neg", "+", "-", "*")


def _never(_: Node) -> bool:
    return False


def _constant_sign(node: Node) -> int | None:
    """For a real constant its sign, which is 0 if a ball does not tell."""
    is_constant = not free_names(node) and not any(map(bound_name, node.walk()))
    ball = enclose(node, {}, 64, math.inf) if is_constant else None
    if ball is None or not ball.imag.is_zero():
        return None
    return int(ball.real > 0) - int(ball.real < 0)


def _keeps_smoothness(node: Node) -> bool:
    """Whether the outermost operation is entire, and real for real operands."""
    if node.head == "call" and node.text in TABLE:
        record = TABLE[node.text]
        return record.entire and record.real == "everywhere"
    if node.head == "^":
        return node.args[1].head == "number" and node.args[1].value.denominator == 1
    return node.head in _ARITHMETIC or node.is_call("transpose")


def is_total(node: Node, regularity: str, *, real: bool, is_fixed: Test = _never) -> bool:
    """Whether it is defined for all real values, with the regularity of a declared function.

    A part that `is_fixed` counts as a constant that is defined, and may be divided by.
    """

    def is_good(part: Node) -> bool:
        return is_total(part, regularity, real=real, is_fixed=is_fixed)

    if is_fixed(node):
        return True
    if regularity == "integer":
        return node.is_call("floor") and is_total(node.args[0], "function", real=real)
    if node.head == "name":
        return bool(free_names(node)) or node.text == "pi" or (node.text == "I" and not real)
    if _keeps_smoothness(node) or (
        node.is_call("Abs") and regularity in ("function", "continuous")
    ):
        return all(map(is_good, node.args))
    if node.head == "/":
        top, bottom = node.args
        return (is_fixed(bottom) or bool(_constant_sign(bottom))) and is_good(top)
    if node.head == "^":
        return _constant_sign(node.args[0]) in ((1,) if real else (1, -1)) and is_good(node.args[1])
    if node.is_call("Integral"):  # Leibniz's rule, for a smooth integrand on a bounded range
        has_ends = all(is_total(end, regularity, real=True) for end in outer_args(node))
        return has_ends and is_total(node.args[0], "smooth", real=real)
    if node.is_call("Indicator") and regularity == "function" and node.args[0].head in RELATIONS:
        return all(is_total(side, regularity, real=True) for side in node.args[0].args)
    return _constant_sign(node) is not None


def is_real_where_defined(
    node: Node, integers: frozenset[str] = frozenset(), has_real_roots: Test = _never
) -> bool:
    """The user's functions count as real. A part that `has_real_roots` is, say, at least 0."""

    def is_real(part: Node) -> bool:
        return is_real_where_defined(part, integers, has_real_roots)

    def is_nonnegative(part: Node) -> bool:
        return has_real_roots(part) or _constant_sign(part) == 1

    if node.head == "list" and len(node.args) == 2:  # a branch of a Piecewise
        value, condition = node.args
        bounds = (x for x in conjuncts(condition) if x.head in (">", ">="))
        known = {x.args[0] for x in bounds if x.args[1].head == "number"}
        return is_real(condition) and is_real_where_defined(
            value, integers, lambda part: part in known or has_real_roots(part)
        )
    if variable := bound_name(node):
        inside = integers | {variable} if node.is_call("Sum", "Product") else integers - {variable}
        is_inside_real = is_real_where_defined(
            node.args[0], inside, lambda x: variable not in free_names(x) and has_real_roots(x)
        )
        return not node.is_call("Limit") and is_inside_real and all(map(is_real, outer_args(node)))
    if node.head == "^":
        is_kept = is_whole(node.args[1], integers) or is_nonnegative(node.args[0])
    elif node.head == "call" and node.text in TABLE:
        where = TABLE[node.text].real
        is_kept = where == "everywhere" or (where != "unknown" and is_nonnegative(node.args[-1]))
    else:
        is_kept = node != name("I")
    return all(map(is_real, node.args)) if is_kept else _constant_sign(node) is not None


def is_smooth_where_defined(node: Node, functions: Collection[str]) -> bool:
    """Whether it is real and smooth wherever it has a value, if the `functions` are."""
    return all(
        _keeps_smoothness(part)
        or part.head == "/"
        or part.applies(*functions)
        or (part.head == "name" and bool(free_names(part)))
        for part in node.walk()
    )
