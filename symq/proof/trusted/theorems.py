"""The only source of a `Theorem`. A rule that needs lemmas asks the search to prove them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import acb, arb, fmpq

from symq import clock
from symq.proof.claims.claim import Claim, conjuncts
from symq.proof.trusted import pointwise
from symq.proof.trusted.matrices.meaning import MatrixSetting
from symq.proof.trusted.reading import identities, orders
from symq.proof.trusted.reading.setting import Setting, compare_infinite
from symq.proof.trusted.relations import relations
from symq.proof.trusted.relations.divergence import Divergence
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import functions, hints
from symq.proof.trusted.terms.atoms import (
    NONZERO,
    SIGNS,
    VANISHING,
    NotRead,
    Question,
    Remark,
    Unproved,
    is_infinite,
)
from symq.proof.trusted.terms.hints import Operation
from symq.syntax.sentences import listed
from symq.syntax.shapes import sizes_in
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    call,
    chained,
    divergent_side,
    free_names,
    fresh_name,
    moved_name,
    name,
    number,
    substitute,
)

MAX_BOXES = 4000
_SEAL = object()


@dataclass(frozen=True)
class Theorem:
    claim: Claim
    rules: tuple[Remark, ...]
    conditions: tuple[Question, ...]
    seal: object
    vacuous: bool = False  # the rules found that no point meets the assumptions
    is_evaluation: bool = False  # some of it was settled by the evaluator, and not by the rules

    def __post_init__(self) -> None:
        if self.seal is not _SEAL:
            raise TypeError("only the rules of this module make theorems")


Prover = Callable[[Claim], Theorem]


def _from_lemmas(
    claim: Claim, rule: Remark | None, lemmas: Sequence[Claim], prove: Prover, quiet: int = 0
) -> Theorem:
    """The first `quiet` lemmas are routine, and stay out of the evidence."""
    proofs = [prove(lemma) for lemma in lemmas]
    if [proof.claim for proof in proofs] != list(lemmas):
        raise Unproved("the search proved something else")
    rules = (rule, *(each for proof in proofs[quiet:] for each in proof.rules))
    return Theorem(
        claim,
        tuple(filter(None, rules)),
        tuple(c for p in proofs[quiet:] for c in p.conditions),
        _SEAL,
        all(proof.vacuous for proof in proofs[quiet:] or proofs)
        or any(proof.vacuous and proof.claim.assumptions == claim.assumptions for proof in proofs),
        any(proof.is_evaluation for proof in proofs[quiet:]),
    )


def by_parts(claim: Claim, prove: Prover) -> Theorem:
    """Open the quantifiers, and prove each side of an `and`."""
    opened = claim.opened()
    return _from_lemmas(
        claim, None, [opened.stating(part) for part in conjuncts(opened.statement)], prove
    )


def by_opening(claim: Claim, prove: Prover) -> Theorem:
    """Open the quantifiers only."""
    return _from_lemmas(claim, None, [claim.opened()], prove)


def by_cases(claim: Claim, cases: Sequence[Node], prove: Prover) -> Theorem:
    some = chained("or", cases)
    lemmas = [claim.stating(some), *(claim.assuming(case) for case in cases)]
    return _from_lemmas(claim, Remark("cases {}", (listed(cases),)), lemmas, prove, quiet=1)


def by_generalisation(claim: Claim, statement: Node, span: Node, prove: Prover) -> Theorem:
    """The claim as the last case of `statement` for k in low..high, where `span` is that range."""
    variable, low, high = span.args
    if substitute(statement, {variable.text: high}) != claim.statement:
        raise Unproved("the claim is no case of the general one")
    routine = [Node("=", (call("floor", high), high)), Node("<=", (low, high))]
    lemmas = [claim.stating(each) for each in (*routine, call("ForAll", statement, span))]
    return _from_lemmas(claim, None, lemmas, prove, len(routine))


def by_induction(
    claim: Claim, variable: str, start: Node, prove: Prover, strong: bool = False
) -> Theorem:
    """With `strong`, the step may use the claim at every value so far."""
    if variable not in claim.integers or variable in free_names(start):
        raise Unproved("induction needs an integer, and {} is none", variable)
    nodes = (claim.statement, *claim.assumptions)
    if any(variable in free_names(x) for node in nodes for x in sizes_in(node, claim.matrices)):
        raise Unproved("there is no induction on {}, the size of a matrix", variable)
    n = name(variable)
    following = {variable: Node("+", (n, number(1)))}
    about_n = [each for each in claim.assumptions if variable in free_names(each)]
    step = replace(
        claim, assumptions=tuple(substitute(each, following) for each in claim.assumptions)
    )
    step = step.assuming(Node(">=", (n, start)))
    routine = [
        claim.stating(Node("=", (call("floor", start), start))),
        claim.stating(Node(">=", (n, start))),
        *(step.stating(each) for each in about_n),  # so that the claim at n may be used
    ]
    base = claim.assuming(Node("=", (n, start)))
    step = step.assuming(claim.statement)
    if strong:
        # At each earlier value the claim holds if its assumptions do.
        earlier = {variable: name(fresh_name(variable, claim.taken_names()))}
        so_far = substitute(claim.statement, earlier)
        for each in about_n:
            so_far = call("Implies", substitute(each, earlier), so_far)
        span = Node("list", (earlier[variable], start, n))
        step = step.without(claim.statement).assuming(call("ForAll", so_far, span))
    step = step.stating(substitute(claim.statement, following))
    rule = Remark("induction on {} from {}", (n, start))
    return _from_lemmas(claim, rule, [*routine, base, step], prove, len(routine))


def by_abstraction(
    claim: Claim, parts: Sequence[Node], prove: Prover, everywhere: bool = False
) -> Theorem:
    """Prove the claim with a real variable in place of each part, and that the parts are real.

    With `everywhere`, the parts are also replaced in the arguments of functions and under binders.
    """
    if claim.speaks_of_matrices(*parts):
        raise Unproved("a matrix is no real variable")
    taken = {node.text for each in (claim.statement, *claim.assumptions) for node in each.walk()}
    names = {
        part: name(
            fresh_name(
                "root" if everywhere and not index else f"part{index}",
                taken | claim.integers | claim.randoms,
            )
        )
        for index, part in enumerate(parts)
    }

    def hidden(node: Node) -> Node:
        if node in names:
            return names[node]
        # A part that is defined has one value, unless a binder or a derivative moves its names.
        is_moved = any(moved_name(node) in free_names(part) for part in parts)
        is_plain = node.head not in ("call", "apply") or node.is_call("Implies")
        is_open = is_plain or (everywhere and not is_moved)
        return node.with_args(*map(hidden, node.args)) if is_open else node

    general = replace(
        claim, statement=hidden(claim.statement), assumptions=tuple(map(hidden, claim.assumptions))
    )
    kept = (each for each in claim.assumptions if hidden(each) == each)
    bare = replace(
        claim, assumptions=tuple(x for x in kept if not (everywhere and applied_names(x)))
    )
    real = [bare.stating(Node("=", (call("im", part), number(0)))) for part in parts]
    rule = Remark("with {} for {}", (names[parts[0]], parts[0])) if everywhere else None
    return _from_lemmas(claim, rule, [*real, general], prove, len(real))


def by_evaluation(claim: Claim, deadline: float) -> Theorem:
    """A claim without variables, in exact or ball arithmetic."""
    if free_names(claim.statement) or claim.speaks_of_unknown_objects(claim.statement):
        raise Unproved("the claim has variables")
    finding = pointwise.decide_at(claim.statement, {}, deadline=deadline)
    if finding.status != "holds":
        raise Unproved("evaluation did not settle it")
    rule = Remark("exact or ball arithmetic: left {}, right {}", (finding.left, finding.right))
    if orders.is_order(claim.statement):
        rule = Remark("asymptotic expansion in ball arithmetic")
    return Theorem(claim, (rule,), (), _SEAL, is_evaluation=True)


def by_balls(
    claim: Claim, box: Mapping[str, tuple[Fraction, Fraction]], prove: Prover, deadline: float
) -> Theorem:
    """An inequality on a box that holds the assumptions, by bisection in ball arithmetic."""
    statement = claim.statement
    if (
        statement.head not in RELATIONS
        or not free_names(statement) <= box.keys()
        or claim.speaks_of_unknown_objects(statement)
    ):
        raise Unproved("the claim is no inequality on a box")
    wanted = SIGNS[statement.head] - VANISHING
    # A difference is real if its sides are; ordering them needs more than that.
    sides = [Node("-", statement.args), *statement.args]
    pending = [dict(box)]
    for _ in range(MAX_BOXES):
        if clock.now() > deadline:
            break
        if not pending:
            inside = [
                Node(relation, (name(key), number(end)))
                for key, ends in box.items()
                for relation, end in zip((">=", "<="), ends, strict=True)
            ]
            rule = Remark("ball arithmetic on a subdivision of the range")
            lemmas = [claim.stating(each) for each in inside]
            found = _from_lemmas(claim, rule, lemmas, prove, len(inside))
            return replace(found, is_evaluation=True)
        part = pending.pop()
        point = {key: _ball(low).union(_ball(high)) for key, (low, high) in part.items()}
        balls: list[acb] = [pointwise.enclose(side, point, 64, deadline) for side in sides]
        if all(ball is not None and ball.imag.is_zero() for ball in balls):
            if (sign := int(balls[0].real > 0) - int(balls[0].real < 0)) in wanted:
                continue
            if sign:
                break
        widest = max(
            part, key=lambda key: (part[key][1] - part[key][0]) / (box[key][1] - box[key][0])
        )
        low, high = part[widest]
        pending += [
            part | {widest: half} for half in ((low, (low + high) / 2), ((low + high) / 2, high))
        ]
    raise Unproved("ball arithmetic did not settle it")


def _ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def by_weakening(claim: Claim, kept: Iterable[Node], prove: Prover) -> Theorem:
    """Prove the claim from some of its assumptions."""
    fewer = tuple(filter(set(kept).__contains__, claim.assumptions))
    return _from_lemmas(claim, None, [replace(claim, assumptions=fewer)], prove)


def by_lemma(claim: Claim, lemma: Node, prove_lemma: Prover, prove: Prover) -> Theorem:
    stated = claim.stating(lemma)
    return _from_lemmas(
        claim,
        None,
        [stated, claim.assuming(lemma)],
        lambda each: prove_lemma(each) if each is stated else prove(each),
    )


def by_identities(setting: Setting, rounds: Iterable[Sequence[Operation]]) -> Theorem:
    """Do the same to both sides of some hypotheses, in rounds, until the statement follows."""
    context = setting.context
    for operations in rounds:
        if identities.learn(operations, context):
            context.state.remarks.clear()
            context.note("derivatives and limits of both sides of the equations assumed")
            with suppress(Unproved):
                return directly(setting)
    raise Unproved("the derivatives and limits of the equations assumed do not settle it")


def directly(setting: Setting) -> Theorem:
    """Read the statement, which shows that it is defined, and establish the relation."""
    claim, context, state = setting.claim, setting.context, setting.context.state
    statement = claim.statement
    if setting.is_empty():
        return Theorem(claim, (), (), _SEAL, vacuous=True)
    state.conditions.clear()
    vacuous = False
    if claim.speaks_of_matrices(statement, *claim.assumptions):
        search = hints.search(context).for_matrices
        matrices = MatrixSetting(setting.readable, setting.names, setting.reader, context, search)
        if matrices.establish():
            remarks, conditions = tuple(state.remarks), tuple(state.conditions)
            return Theorem(claim, remarks, conditions, _SEAL, setting.is_empty())
        if setting.is_empty():
            return Theorem(claim, (), (), _SEAL, vacuous=True)
    if orders.is_order(statement):
        orders.establish(statement, setting.reader, setting.names, context)
    elif divergent_side(statement):
        if statement in claim.assumptions:
            context.note("an assumption")
        else:
            Divergence(setting.reader, setting.names, claim.assumptions).establish(
                statement, context
            )
    elif statement.head not in RELATIONS:
        formula = setting.reader.formula(statement, setting.names, context)
        if not solver.refutes(context, ~formula, solver.THOROUGH):
            raise Unproved("could not show {}", statement)
        context.note("Z3")
        vacuous = solver.refutes(context, formula | ~formula)
    else:
        signs = SIGNS[statement.head]
        try:
            left, right = (
                setting.reader.extended(side, setting.names, context) for side in statement.args
            )
        except Unproved as failure:
            raise NotRead.because(failure) from None
        if is_infinite(left) or is_infinite(right):
            if compare_infinite(left, right) not in signs:
                raise Unproved("the sides are {} and {}", left, right)
        else:
            if signs not in (VANISHING, NONZERO):
                left, right = functions.real(left, context), functions.real(right, context)
            relations.establish(left - right, signs, context)
            vacuous = relations.meets_contradiction(left - right, context)
    return Theorem(claim, tuple(state.remarks), tuple(state.conditions), _SEAL, vacuous)
