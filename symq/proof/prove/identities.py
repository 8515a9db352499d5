"""Guess where to expand, differentiate or integrate an assumed identity or limit.

For a claim about G'(1), an identity in G(z) is expanded about z = 1.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import sympy

from symq.proof.claims.claim import CONTINUOUS, Claim
from symq.proof.prove import matching, shapes, small_parameters
from symq.proof.trusted.analysis import asymptotics
from symq.proof.trusted.reading import remainders
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.reading.meaning import Reader
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms.atoms import (
    ONE,
    ZERO,
    Applied,
    Binder,
    IsPositive,
    Term,
    Unproved,
    depends,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import (
    Expansion,
    Integration,
    Operation,
    Pattern,
    Settling,
)
from symq.syntax.tree import (
    LIMITS,
    Node,
    applied_names,
    bound_name,
    order_of,
    outer_args,
    side_of,
)

MAX_ORDER = 5
_OPAQUE = ("Expectation", "uppergamma", "lowergamma")  # atoms that may have no expansion
Values = dict[str, Term]


def may_help(setting: Setting) -> bool:
    hypotheses = setting.context.state.hypotheses
    if any(_is_identity(each, False) or remainders.limit_in(each) for each in hypotheses):
        return True
    # A coefficient of an expansion may vanish by an equation that is no rewriting rule.
    has_equation = any(each.has(Applied) for each in setting.context.equations)
    return has_equation and setting.claim.statement.has_call(*LIMITS)


def with_advice(failure: Unproved, claim: Claim) -> Unproved:
    """Say so if an equation could be differentiated, were it assumed for all values."""
    functions = set().union(*map(applied_names, claim.statement.calls("Derivative")))
    if failure.wanted or any(each.is_call("ForAll") for each in claim.assumptions):
        return failure
    for equation in (each for each in claim.assumptions if each.head == "="):
        calls = (side for side in equation.args if side.applies(*functions))
        for variable in (arg for each in calls for arg in each.args if arg.head == "name"):
            words = "; to differentiate {}, assume it with 'for {} real'"
            reason = failure.reason
            return type(failure)(reason.words + words, *reason.subjects, equation, variable)
    return failure


def rounds(setting: Setting) -> Iterator[list[Operation]]:
    """Ever longer expansions, at the places where the claim takes its functions."""
    claim, context = setting.claim, setting.context.child()
    limits = [each for each in context.state.hypotheses if remainders.limit_in(each)]
    identities = [each for each in context.state.hypotheses if _is_identity(each, bool(limits))]
    atoms = list(_values_taken(setting, context))
    wanted = max(map(derivatives_in, (claim.statement, *claim.assumptions))) + 1
    if claim.statement.has_call(*LIMITS):
        wanted += 1
    expansions: list[Expansion] = []
    for each in (*identities, *limits):
        if small := small_parameters.expansions(each, atoms, limits, context):
            expansions, wanted = expansions + small, max(wanted, small_parameters.ORDER)
        else:
            expansions += [Expansion(each, *x, 1) for x in _places(each, atoms, limits, context)]
    for order in range(1, min(wanted, MAX_ORDER) + 1):
        yield [replace(each, order=order) for each in expansions]
        if order == 1:
            yield [*_integrations(setting, identities, atoms), *_settlings(limits, context)]


def _integrations(
    setting: Setting, identities: Sequence[Hypothesis], atoms: Sequence[Term]
) -> Iterator[Operation]:
    """Over the ranges of the integrals in the statement."""
    context = setting.context.child()
    integrals = setting.claim.statement.calls("Integral")
    for span in dict.fromkeys(map(outer_args, filter(applied_names, integrals))):
        ends = context.attempt(
            lambda: [setting.reader.extended(end, setting.names, context) for end in span]
        )
        if not ends:
            continue
        for each in identities:
            for values in matching.instances(each, atoms, context)[:2] or [
                matching.namesakes(each)
            ]:
                yield from (
                    Integration(each, values, x, (ends[0], ends[1])) for x in each.real_variables
                )


def _settlings(limits: Sequence[Hypothesis], context: Context) -> Iterator[Operation]:
    if any(each.variables and derivatives_in(each.body) for each in context.state.hypotheses):
        yield from (Settling(each, matching.namesakes(each)) for each in limits)


def _is_identity(hypothesis: Hypothesis, with_limits: bool) -> bool:
    """Whether it is an equation that says more when one of its variables moves."""
    if hypothesis.body.head != "=" or remainders.limit_in(hypothesis):
        return False
    kinds = _regularities(hypothesis)
    is_regular = not kinds or not kinds.isdisjoint(CONTINUOUS)
    return bool(
        (hypothesis.variables and with_limits) or (hypothesis.real_variables and is_regular)
    )


def _regularities(hypothesis: Hypothesis) -> set[str]:
    return {hypothesis.reader.unspecified[f].regularity for f in applied_names(hypothesis.body)}


def derivatives_in(node: Node) -> int:
    """The highest order of a derivative in the tree."""
    own = order_of(node) if node.is_call("Derivative") else 0
    return own + max(map(derivatives_in, node.args), default=0)


def _places(
    hypothesis: Hypothesis, atoms: Sequence[Term], limits: Sequence[Hypothesis], context: Context
) -> Iterator[tuple[Values, tuple[str, ...]]]:
    """Values for the variables, with those that are to move."""
    reals = hypothesis.real_variables
    found = matching.instances(hypothesis, atoms, context)
    usual = matching.namesakes(hypothesis)
    if remainders.limit_in(hypothesis):
        if not _regularities(hypothesis).isdisjoint(CONTINUOUS) or len(limits) > 1:
            yield from ((values, ()) for values in (found if hypothesis.variables else [{}]))
        return
    if not found and not hypothesis.names.keys() >= set(hypothesis.whole_variables):
        reals = ()  # the claim says nothing of its index
    for values in found or ([usual | dict.fromkeys(reals, ZERO)] if reals else []):
        yield values, ()
        if _regularities(hypothesis) - {"smooth"} and len(reals) > 1:
            yield from ((values, (each,)) for each in reals)
        if reals:
            yield values, reals
    if not found and reals:  # a factor such as w may be all that is in the way
        yield usual | dict.fromkeys(set(reals) - hypothesis.names.keys(), ONE), ()
    for place in dict.fromkeys(_ends(hypothesis, limits, context)):
        for variable in hypothesis.variables if place.is_infinite else reals:
            for values in found[:2] or [usual]:
                yield values | {variable: place}, (variable,)


def _ends(hypothesis: Hypothesis, limits: Sequence[Hypothesis], context: Context) -> Iterator[Term]:
    """The places at which limits of the same functions are known."""
    for each in limits:
        limit = remainders.limit_in(each)
        if limit and applied_names(limit) & applied_names(hypothesis.body):
            place = context.attempt(lambda: each.reader.place_of(limit, each.names, context))
            if place is not None:
                yield place


def _values_taken(setting: Setting, context: Context) -> Iterator[Term]:
    """The values of functions that the statement takes, and the fixed ones in the hypotheses."""
    reader = setting.reader
    trees = [(setting.claim.statement, setting.names)]
    for each in context.state.hypotheses:
        trees.append((each.body, {k: x for k, x in each.names.items() if k not in each.variables}))
    for tree, names in trees:
        for call in matching.calls_in(tree, at_limits=True):
            known = {**names, matching.BOUND.text: matching.HIDDEN}
            args = context.probe(lambda: [reader.term(arg, known, context) for arg in call.args])
            if args is not None:
                yield reader.unspecified[call.text](*args)


def operations_along(term: Term, y: Term | None, order: int, context: Context) -> list[Operation]:
    """The instances of identities that may give the derivatives of `term` in y, or in anything."""
    hypotheses = context.state.hypotheses
    identities = [each for each in hypotheses if _is_identity(each, False)]
    # A balance of probabilities over a short time, up to o(h), gives a derivative too.
    balances = [each for each in hypotheses if each.real_variables and remainders.limit_in(each)]
    atoms = sorted((atom for atom in term.atoms(Applied) if y is None or depends(atom, y)), key=str)
    # The other functions of a system are taken at the same arguments.
    others = (f for each in (*identities, *balances) for f in sorted(applied_names(each.body)))
    atoms += [hypotheses[0].reader.unspecified[f](*a.args) for f in others for a in atoms[:1]]
    found: list[Operation] = [
        Expansion(each, values, (), 1)
        for each in balances
        for values in matching.instances(each, atoms, context)
    ]
    for each in identities:
        for values in matching.instances(each, atoms, context) or _by_names(each, atoms):
            found.append(Expansion(each, values, (), order))
            if order and len(each.real_variables) <= 2:  # the cost grows with each variable
                found.append(Expansion(each, values, each.real_variables, order))
    return found


def _by_names(hypothesis: Hypothesis, atoms: Sequence[Term]) -> list[Values]:
    """An identity in F(k, w, t) may speak of Phi(w, y), if a rule gives F by Phi; then t is y."""
    args = atoms[0].args if atoms else ()
    same = {x: value for x in hypothesis.variables if (value := hypothesis.names.get(x)) in args}
    left = [x for x in hypothesis.variables if x not in same]
    moved = [arg for arg in args if arg not in same.values()]
    is_fitting = len(left) == len(moved) == 1 and hypothesis.body.has_call("Sum")
    return [same | {left[0]: moved[0]}] if is_fitting else []


def approaches(
    pattern: Pattern, atom: Term, x: Term, context: Context
) -> Iterator[tuple[Mapping[str, Term], Term]]:
    """Values for the quantified variables of a limit, and for the one that moves."""
    limit = pattern.tree
    variable, body = limit.args[1].text, limit.args[0]
    if (functions := shapes.function_names(atom)) and functions.isdisjoint(applied_names(body)):
        return
    if isinstance(atom, Applied):
        moving = Pattern(body, [*pattern.variables, variable], pattern.names)
        for values in matching.bindings(moving, atom, context):
            if depends(values[variable], x):
                yield {key: values[key] for key in pattern.variables}, values[variable]
    elif not any(map(bound_name, body.walk())) and not body.has_call(*_OPAQUE):
        return
    place = context.attempt(lambda: Reader().place_of(limit, pattern.names, context))
    own = [] if place is None else [asymptotics.approach(x, place, side_of(limit))]
    for value in dict.fromkeys([*own, *_moving_parts(atom, x, context)]):
        if pattern.variables:
            fixed = Pattern(body, pattern.variables, {**pattern.names, variable: value})
            yield from (
                (each, value) for each in islice(matching.bindings(fixed, atom, context), 2)
            )
        else:
            yield {}, value


def _moving_parts(atom: Term, x: Term, context: Context) -> Iterator[Term]:
    """What may stand for the variable of a limit in a sum: its last index, or a threshold."""
    if isinstance(atom, Binder):
        yield from (end for end in atom.args[2:] if depends(end, x))
        for test in atom.args[0].atoms(IsPositive):
            parts = sympy.Add.make_args(test.args[0])
            level = sympy.Add(*(part for part in parts if context.in_scope(part)))
            if depends(level, x):
                yield from (level, -level)
