"""Guess lemmas that solve the assumed equations for the functions that a claim is about."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy

from symq.proof.claims.claim import Claim
from symq.proof.prove import shapes
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms import algebra, elimination
from symq.proof.trusted.terms.atoms import ZERO, Applied, Term, Unproved, free_atoms, to_tree
from symq.proof.trusted.terms.context import Context
from symq.syntax.statements import requantified, unquantified
from symq.syntax.tree import (
    LIMITS,
    Node,
    applied_names,
    bound_name,
    call,
    free_names,
    fresh_name,
    name,
    number,
    substitute,
)

MAX_LINES = 8


@dataclass(frozen=True)
class Identity:
    """An assumed equation, at a general value of its variables."""

    line: Node
    zero: Term  # the difference of its sides
    context: Context

    @property
    def span(self) -> Node | None:
        """The range of its index, if it has just one variable and no condition."""
        _, ranges, conditions = unquantified(self.line)
        return ranges[0] if len(ranges) == 1 and ranges[0].args[1:] and not conditions else None

    @property
    def values(self) -> list[Applied]:
        """The values of functions that move with its variables, those with a lower index first."""
        variables = [sympy.Symbol(each.args[0].text) for each in unquantified(self.line)[1]]
        atoms = {x for x in free_atoms(self.zero, Applied) if x.has(*variables)}
        return sorted(atoms, key=lambda x: (sum(a.as_coeff_Add()[0] for a in x.args), str(x)))

    def solved_for(self, atom: Term) -> Term | None:
        found = self.context.probe(lambda: elimination.solve_for(self.zero, [atom], self.context))
        return found[atom] if found else None


def at_general_values(line: Node, claim: Claim, others: Iterable[Node] = ()) -> Claim:
    """The line as a claim about its own variables, under the plain assumptions and the others."""
    variables = {span.args[0].text for span in unquantified(line)[1]}
    given = (*(x for x in claim.assumptions if not claim.speaks_of_unknown_objects(x)), *others)
    kept = tuple(x for x in given if free_names(x).isdisjoint(variables))
    return (
        replace(claim, assumptions=kept, integers=claim.integers - variables).stating(line).opened()
    )


def identities_in(claim: Claim, read: Callable[[Claim], Setting]) -> list[Identity]:
    """Each is read with the help of the others, so a sequence with a formula is written out."""
    general = (each for each in claim.assumptions if each.is_call("ForAll"))
    lines, found = [each for each in general if not claim.speaks_of_matrices(each)], []
    for line in [x for x in lines if _is_plain_equation(x)][-MAX_LINES:]:
        with suppress(Unproved):
            setting = read(
                opened := at_general_values(line, claim, (x for x in lines if x != line))
            )
            left, right = (
                setting.reader.term(side, setting.names, setting.context)
                for side in opened.statement.args
            )
            zero = algebra.simplify(left - right, setting.context)
            found.append(Identity(line, zero, setting.context))
    return found


def _is_plain_equation(line: Node) -> bool:
    body = unquantified(line)[0]
    has_operator = body.has_call("Derivative") or any(map(bound_name, body.walk()))
    return body.head == "=" and bool(applied_names(body)) and not has_operator


def first_order_solution(identity: Identity) -> Node | None:
    """f(j) by its first value, from f(k + 1) = c(k) f(k) + v(k). Either c is constant or v is 0."""
    if (span := identity.span) is None or len(identity.values) != 2:
        return None
    (before, after), k = identity.values, sympy.Symbol(span.args[0].text)
    places = [arg for arg in before.args if arg.has(k)]
    if before.xreplace({k: k + 1}) != after or len(places) != 1 or (places[0] - k).has(k):
        return None
    value = identity.solved_for(after)
    if value is None or not (form := elimination.linear_in(value, [before], identity.context)):
        return None
    factor, inflow = (algebra.simplify(each, identity.context) for each in (form[0][0], form[1]))
    if factor.has(k) and inflow != ZERO:
        return None
    # In the index of the recurrence, the solution holds from its first value to one past its last.
    index, low, high = span.args
    i = name(fresh_name("i", {part.text for part in identity.line.walk()}))
    earlier = Node("list", (i, low, to_tree(k - 1)))

    def at(term: Term, place: Node) -> Node:
        return substitute(to_tree(term), {k.name: place})

    if factor.has(k):
        growth = call("Product", at(factor, i), earlier)
    else:
        growth = Node("^", (to_tree(factor), Node("-", (index, low))))
    solution = Node("*", (at(before, low), growth))
    if inflow != ZERO:
        decay = Node("^", (to_tree(factor), to_tree(k - 1 - sympy.Symbol(i.text))))
        solution = Node("+", (solution, call("Sum", Node("*", (decay, at(inflow, i))), earlier)))
    last = high if high == name("oo") else substitute(to_tree(k + 1), {k.name: high})
    return call("ForAll", Node("=", (to_tree(before), solution)), span.with_args(index, low, last))


def rewriting_rule(identity: Identity, claim: Claim) -> Node | None:
    """The identity solved for a function that the claim has under a sum, a limit or an integral.

    There the rules see only equations that are solved for their left side.
    """
    nodes = (claim.statement, *(x for x in claim.assumptions if not x.is_call("ForAll")))
    binders = (x for node in nodes for x in node.calls("Sum", "Integral", *LIMITS))
    wanted = set().union(*map(applied_names, binders))
    if len(values := identity.values) == 1 and values[0].function.name in wanted:
        is_solved = unquantified(identity.line)[0].args[0].applies(values[0].function.name)
        if not is_solved and (value := identity.solved_for(values[0])) is not None:
            return requantified(identity.line, Node("=", (to_tree(values[0]), to_tree(value))))
    return None


def geometric_step(setting: Setting, variable: str, start: Node) -> Node | None:
    """The recurrence f(j + 1) = c f(j), if the claim is that f(n) is a multiple of c^n."""
    claim, context, n = setting.claim, setting.context.child(), sympy.Symbol(variable)
    if claim.statement.head != "=" or (left := claim.statement.args[0]).head != "apply":
        return None
    right = context.probe(
        lambda: setting.reader.term(claim.statement.args[1], setting.names, context)
    )
    if right is None or right == 0 or not right.has(n):
        return None
    factor = shapes.ratio(right.xreplace({n: n + 1}), right, n, context)
    if factor is None or factor.has(Applied):
        return None
    j = name(fresh_name("j", claim.taken_names()))
    now, then = (substitute(left, {variable: x}) for x in (j, Node("+", (j, number(1)))))
    step = Node("=", (then, Node("*", (to_tree(factor), now))))
    return call("ForAll", step, Node("list", (j, start, name("oo"))))


def with_partner(identity: Identity, claim: Claim) -> Node | None:
    """A formula for one of two coupled sequences, and the one that it implies for the other.

    Only both together can be proved by induction. In a recurrence of the second order, the partner
    of f(n) is f(n + 1).
    """
    left, right = claim.statement.args if claim.statement.head == "=" else (name("True"),) * 2
    indices = [x for x in left.args if x.head == "name" and x.text in claim.integers]
    if left.head != "apply" or len(indices) != 1 or (span := identity.span) is None:
        return None
    (n,), k = indices, span.args[0]
    position = left.args.index(n)

    def is_own(use: Node) -> bool:
        pairs = enumerate(zip(use.args, left.args, strict=False))
        return use.applies(left.text) and all(a == b for i, (a, b) in pairs if i != position)

    def with_formula(node: Node) -> Node:
        if is_own(node):
            return substitute(right, {n.text: node.args[position]})
        return node.with_args(*map(with_formula, node.args))

    others = [x for x in identity.values if not is_own(to_tree(x))]
    if not others and len(identity.values) == 3:
        following = substitute(claim.statement, {n.text: Node("+", (n, number(1)))})
        return Node("and", (claim.statement, following))
    if (
        len(others) != 1
        or len(identity.values) < 3
        or not (value := identity.solved_for(others[0]))
    ):
        return None
    index = sympy.Symbol(k.text)
    shift = next(arg for arg in others[0].args if arg.has(index)) - index
    partner, formula = (
        to_tree(each.xreplace({index: sympy.Symbol(n.text) - shift})) for each in (others[0], value)
    )
    return Node("and", (claim.statement, Node("=", (partner, with_formula(formula)))))
