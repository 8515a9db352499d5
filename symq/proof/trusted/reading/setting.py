"""Read the assumptions of a claim into a context."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import sympy

from symq.proof.claims.claim import Claim
from symq.proof.trusted.probability import expectations
from symq.proof.trusted.reading import hypotheses, random_assumptions, remainders
from symq.proof.trusted.reading.meaning import Names, Reader
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra, formulas, functions
from symq.proof.trusted.terms.atoms import (
    SIGNS,
    Term,
    Unproved,
    Unspecified,
    depends,
    is_infinite,
    is_real,
)
from symq.proof.trusted.terms.context import Context, ProofState
from symq.syntax.statements import quantified
from symq.syntax.tree import RELATIONS, Node, divergent_side


class Setting:
    """The context in which the assumptions of a claim hold.

    An assumption that cannot be read is left out, which only makes the context larger. So is one
    that says that something is infinite, since the rules take what they read to be finite.
    """

    def __init__(self, claim: Claim, state: ProofState) -> None:
        self.claim = claim
        finite = (x for x in claim.assumptions if not any(map(divergent_side, x.walk())))
        self.readable = replace(claim, assumptions=tuple(finite))
        self.context = Context(state)
        self.context.integers = {sympy.Symbol(each) for each in claim.integers}
        self.names: Names = {each: sympy.Symbol(each) for each in claim.variables()}
        unspecified = {
            f.name: Unspecified(f.name, f.regularity, f.complex_valued) for f in claim.functions
        }
        self.reader = Reader(unspecified)
        self._given = replace(self.reader, given=True)
        found = self._hypotheses()
        simple = [each for each in found if not each.variables and not _complexity(each)]
        self._learn(simple)
        for hypothesis in simple:
            self.context.attempt(lambda: self._bind(hypothesis))
        # An equation in a name that now has a value would only bring that name back.
        given = [sympy.Symbol(key) for key, x in self.names.items() if x != sympy.Symbol(key)]
        self.context.equations = [x for x in self.context.equations if not x.has(*given)]
        found = self._hypotheses()  # again, with the values that the names now have
        general = [each for each in found if each.variables or _complexity(each)]
        # Working out each assumed limit from all the others would cost much and tell little.
        state.hypotheses = [x for x in general if x.variables or not remainders.limit_in(x)]
        if claim.randoms:
            random_assumptions.learn(self.readable, self.reader, self.names, self.context)
        self._learn(sorted((each for each in found if not each.variables), key=_complexity))
        state.hypotheses = general
        for side in filter(None, map(divergent_side, claim.assumptions)):
            if self._has_value(side):
                self.context.learn_formula(formulas.constant(False))
        self.context.memo.clear()
        state.remarks.clear()

    def _has_value(self, node: Node) -> bool:
        value = self.context.probe(lambda: self.reader.term(node, self.names, self.context))
        return value is not None

    def _hypotheses(self) -> list[hypotheses.Hypothesis]:
        return [
            each
            for node in self.readable.assumptions
            if not random_assumptions.is_structure(node) and not self.claim.speaks_of_matrices(node)
            for each in hypotheses.read(
                _with_limits(node, self.readable), (), self.names, self._given
            )
        ]

    def _learn(self, pending: list[hypotheses.Hypothesis]) -> None:
        hypotheses.learn_all(pending, lambda x: self.context.attempt(lambda: self._learn_one(x)))

    def _learn_one(self, hypothesis: hypotheses.Hypothesis) -> bool:
        context, body = self.context, hypothesis.body
        with context.working_on(hypothesis):
            if hypothesis.scope({}, context) is None:
                guarded = quantified(body, (), hypothesis.guards)
                context.learn_formula(self.reader.formula(guarded, self.names, context))
            elif body.head not in RELATIONS:
                context.learn_formula(self.reader.formula(body, self.names, context))
            else:
                left, right = (self._given.extended(x, self.names, context) for x in body.args)
                if is_infinite(left) or is_infinite(right):
                    holds = compare_infinite(left, right) in SIGNS[body.head]
                    context.learn_formula(formulas.constant(holds))
                else:
                    context.learn(left - right, SIGNS[body.head])
                    if body.head == "=":
                        expectations.assume_equal(left, right, context)
        return True

    def _bind(self, hypothesis: hypotheses.Hypothesis) -> None:
        """An equation `name = term` gives the name its value everywhere."""
        body, context = hypothesis.body, self.context
        if body.head != "=" or hypothesis.scope({}, context) is None:
            return
        for left, right in (body.args, body.args[::-1]):
            symbol = self.names.get(left.text) if left.head == "name" else None
            if symbol is None or not symbol.is_Symbol:
                continue
            value = algebra.simplify(self.reader.term(right, self.names, context), context)
            fits = is_real(value) and (context.is_integer(value) or not context.is_integer(symbol))
            if fits and not depends(value, symbol):
                put = partial(functions.rebuild, context=context, values={symbol: value})
                self.names = {key: put(old) for key, old in self.names.items()}
                return

    def is_empty(self) -> bool:
        return solver.refutes(self.context, None)


def _with_limits(node: Node, claim: Claim) -> Node:
    """With the finite value that another assumption gives a limit, outside all binders."""
    if node.is_call("Limit"):
        equations = (x.args for x in claim.assumptions if x.head == "=" and x.args[0] == node)
        return next((value for _, value in equations if "oo" not in map(str, value.walk())), node)
    if node.head in ("call", "apply") or (node.head == "=" and node.args[0].is_call("Limit")):
        return node
    return node.with_args(*(_with_limits(arg, claim) for arg in node.args))


def _complexity(hypothesis: hypotheses.Hypothesis) -> int:
    """0 for arithmetic and elementary functions, more for what needs rules of its own."""
    return sum(
        part.head == "apply" or (part.head == "call" and part.text not in functions.CONSTRUCTORS)
        for part in hypothesis.body.walk()
    )


def compare_infinite(left: Term, right: Term) -> int:
    if not is_real(left) or not is_real(right):
        raise Unproved("a complex number is compared with infinity")
    ranks = [int(sympy.sign(side)) if is_infinite(side) else 0 for side in (left, right)]
    return (ranks[0] > ranks[1]) - (ranks[0] < ranks[1])
