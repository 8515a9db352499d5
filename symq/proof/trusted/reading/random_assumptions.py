"""What the assumptions of a claim say of its random variables, before any mean is worked out."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from symq.proof.claims.claim import Claim, conjuncts, sure_condition
from symq.proof.trusted.probability import expectations
from symq.proof.trusted.reading.meaning import Names, Reader
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import formulas, functions, outcomes
from symq.proof.trusted.terms.atoms import SIGNS, RandomVariable, Term
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import RELATIONS, Node, free_names


def learn(claim: Claim, reader: Reader, names: Names, context: Context) -> None:
    """The kinds of the variables, what holds almost surely, and which means are finite."""
    state = context.state
    state.independent = claim.independent
    state.randoms = tuple(
        RandomVariable(x, x in claim.signed, x in claim.whole) for x in sorted(claim.randoms)
    )

    def read(node: Node, values: Names, inside: Context) -> Term:
        return functions.real(reader.term(node, {**names, **values}, inside), inside)

    def teach(condition: Node, values: Names, inside: Context) -> None:
        if condition.head in RELATIONS:
            inside.learn(read(Node("-", condition.args), values, inside), SIGNS[condition.head])
        else:
            inside.learn_formula(reader.formula(condition, {**names, **values}, inside))

    def try_to_teach(condition: Node, values: Names, inside: Context) -> None:
        if condition not in state.busy:  # it may have an expectation in it
            with inside.working_on(condition):
                inside.probe(lambda: teach(condition, values, inside))

    conditions = filter(None, map(sure_condition, claim.assumptions))
    for condition in (part for each in conditions for part in conjuncts(each)):
        state.almost_sure.append(partial(try_to_teach, condition))
        for key, value in _definitions(condition, claim):
            if key not in state.defined:
                state.defined[key] = partial(read, value)
                break
    for assumption in (each for each in claim.assumptions if each.head in RELATIONS):
        for mean in _means(assumption):
            body = reader.kernel(mean.args[0], names)
            context.attempt(lambda: expectations.assume_finite(body, context))
    if state.almost_sure and solver.refutes(outcomes.outcome(context)[1], None):
        context.learn_formula(formulas.constant(False))


def _definitions(condition: Node, claim: Claim) -> Iterator[tuple[str, Node]]:
    """The ways to read the condition as X = value, where X is worth replacing by its value."""
    if condition.head == "=" and not condition.has_call("Expectation"):
        described = (free_names(each) for each in claim.assumptions if each.is_call("ForAll"))
        free = claim.randoms.difference(*claim.independent, *described)
        for left, right in (condition.args, condition.args[::-1]):
            if left.head == "name" and left.text in free - free_names(right):
                yield left.text, right


def _means(node: Node) -> Iterator[Node]:
    """The expectations that are defined if the node is, the inner ones first."""
    if node.head != "call" or node.is_call("Expectation", *functions.CONSTRUCTORS):
        for arg in node.args:
            yield from _means(arg)
    if node.is_call("Expectation"):
        yield node
