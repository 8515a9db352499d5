"""Statements with O and o, and their opposites."""

from __future__ import annotations

from symq.proof.trusted.analysis import asymptotics
from symq.proof.trusted.analysis.series import Arithmetic, Series, TooShort
from symq.proof.trusted.reading.meaning import Names, Reader
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONPOSITIVE,
    NONZERO,
    NotRead,
    Signs,
    Term,
    Unproved,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import Node, is_whole_limit, side_of

_TRENDS = {"BigO": NONPOSITIVE, "LittleO": NEGATIVE}  # f/h may stay level or fall; or must fall


def is_order(statement: Node) -> bool:
    return (statement.args[0] if statement.head == "not" else statement).is_call(*_TRENDS)


def sizes(bound: Node) -> list[Node]:
    """The terms whose absolute values add up to that of the bound, as in O(f) + O(g)."""
    if bound.is_call("Abs"):
        return [bound.args[0]]
    if bound.head == "+" and all(map(_is_absolute, bound.args)):
        return [size for part in bound.args for size in sizes(part)]
    return [bound]


def _is_absolute(node: Node) -> bool:
    return node.is_call("Abs") or (node.head == "+" and all(map(_is_absolute, node.args)))


def establish(statement: Node, reader: Reader, names: Names, context: Context) -> None:
    """Show f = O(h), f = o(h) or the opposite from the expansion of f/h, or raise Unproved."""
    denied = statement.head == "not"
    order = statement.args[0] if denied else statement
    try:
        place = reader.place_of(order, names, context)
        x, far = asymptotics.far_out(context, is_whole_limit(order))
        inside = {**names, order.args[1].text: asymptotics.approach(x, place, side_of(order))}
        gap, bound = order.args[0].args
        value, *parts = (reader.term(part, inside, far) for part in (gap, *sizes(bound)))
    except Unproved as failure:
        raise NotRead.because(failure) from None

    def decide(term: Term, size: Term) -> bool:
        if not denied and algebra.is_zero(term, far):
            return True
        # Once common factors are cancelled, the size itself may vanish.
        quotient = functions.rebuild(algebra.simplify(term / size, far), far)
        holds = asymptotics.from_series(
            quotient, x, far, lambda arithmetic, s: _stays(arithmetic, s, _TRENDS[order.text])
        )
        if holds == denied:
            raise Unproved("an expansion shows the opposite")
        return True

    context.note("asymptotic expansion")
    if len(parts) > 1 and not denied:  # one size of the sum may be enough
        for part in parts:
            if far.attempt(lambda: asymptotics.with_estimates([value, part], x, far, decide)):
                return
    whole = reader.term(bound, inside, far) if len(parts) > 1 else parts[0]
    if denied:
        far.require(whole, NONZERO)
    asymptotics.with_estimates([value, whole], x, far, decide)


def _stays(arithmetic: Arithmetic, series: Series, trends: Signs) -> bool:
    """True if every monomial has one of the trends, and False if the leading one has none."""
    series = arithmetic.pruned(series)
    if all(arithmetic.trend(monomial) <= trends for monomial in series.terms):
        if all(arithmetic.trend(error) <= trends for error in series.errors):
            return True
        raise TooShort
    if arithmetic.trend(arithmetic.leading(series)[0]) & trends:
        raise Unproved("could not tell whether the leading term grows or falls")
    return False
