"""Refuse d(rho)/d(lam) where rho = lam/mu is assumed: it would be 0, which nobody means."""

from collections.abc import Collection, Iterator, Sequence

from symq.errors import InputError
from symq.proof.claims.claim import Claim, conjuncts, linked_names
from symq.syntax.statements import unquantified
from symq.syntax.tree import LIMITS, Node, applied_names, bound_name, free_names, moved_name


def refuse_tied_variables(claim: Claim) -> None:
    """Raise InputError if a derivative, limit or substitution, in the statement or in an
    assumption, holds a variable constant that an equation ties to the one that moves.
    """
    for part in claim.parts():
        if moved := moved_name(part):
            refuse_moved_law(moved, part.args[0], claim)
    equations = [each for node in claim.assumptions for each in _equations(node)]
    for node in (claim.statement, *claim.assumptions):
        body, ranges, conditions = unquantified(node)
        own = [part for each in conditions for part in conjuncts(each) if part.head == "="]
        quantified = {span.args[0].text for span in ranges}
        ranged = {span.args[0].text for span in ranges if span.args[1:]}
        ties = own + [each for each in equations if quantified.isdisjoint(free_names(each))]
        for operator in (each for part in (body, *conditions) for each in _operators(part)):
            _refuse_symbolic_order(operator, claim.integers | ranged)
            if hidden := _held_constant(operator, [x for x in ties if x is not node], claim):
                variable = operator.args[1]
                raise InputError(
                    f"{min(hidden)} is a constant in {operator.text}(..., {variable}), although "
                    f"an equation ties it to {variable}; write its value there, or use let"
                )


def refuse_moved_law(variable: str, node: Node, claim: Claim) -> None:
    """A random variable keeps its law while a variable with the name of a parameter moves."""
    if owner := _law_parameters(node, claim).get(variable):
        raise InputError(
            f"{variable} is a parameter of the law of {owner}, which would not move with "
            f"it; use another name for the variable that moves, or write a formula there"
        )


def _law_parameters(node: Node, claim: Claim) -> dict[str, str]:
    """The parameters on which the means in a node may depend, each with the owner of the law."""
    groups = [free_names(each) & claim.randoms for each in claim.assumptions]
    linked = linked_names(free_names(node), groups)
    return {x: owner for owner, law in claim.laws() if owner in linked for x in free_names(law)}


def _refuse_symbolic_order(operator: Node, counts: Collection[str]) -> None:
    """As in SymPy, Derivative(f, x, n) is taken in x and then in n, so it would be 0."""
    inner, variable = operator.args[:2]
    is_second = operator.is_call("Derivative") and inner.is_call("Derivative")
    if is_second and variable.text in counts and variable.text not in free_names(inner):
        raise InputError(
            f"the order of a derivative must be a number, and {variable} would be read as a "
            "second variable; give the order, or state a recurrence in it"
        )


def _equations(assumption: Node) -> Iterator[Node]:
    """The equations that may hold between the free variables, if only under a condition."""
    if assumption.head == "=":
        yield assumption
    elif assumption.is_call("Implies"):
        yield from _equations(assumption.args[1])
    elif assumption.head in ("and", "or"):
        for part in assumption.args:
            yield from _equations(part)


def _operators(node: Node, bound: frozenset[str] = frozenset()) -> Iterator[Node]:
    """The derivatives, limits and substitutions, except those in the index of a sum or the like."""
    if node.is_call("Derivative", "Subs", *LIMITS):
        if node.args[1].text not in bound:
            yield node
    elif variable := bound_name(node):
        yield from _operators(node.args[1], bound)
        bound |= {variable}
    for arg in node.args:
        yield from _operators(arg, bound)


def _held_constant(operator: Node, equations: Sequence[Node], claim: Claim) -> set[str]:
    """The names in the operand that the equations make depend on the operator's variable."""
    operand, variable = operator.args[0], operator.args[1].text
    inside = free_names(operand).union(_law_parameters(operand, claim))
    definitions = [
        (left.text, free_names(right), equation)
        for equation in equations
        for left, right in (equation.args, equation.args[::-1])
        if left.head == "name"
    ]
    moving = {variable}
    while more := {tied for tied, names, _ in definitions if names & moving} - moving:
        moving |= more
    hidden = moving & inside - {variable}
    explained = [equation for _, names, equation in definitions if names & moving]
    for equation in equations:
        # An equation that is not solved for anything that moves, such as rho*mu = lam, makes at
        # least one of its other variables move.
        names = free_names(equation)
        if names & moving and equation not in explained and not applied_names(equation):
            others = names - moving
            if others <= inside or variable not in inside:
                hidden |= others & inside
    return hidden
