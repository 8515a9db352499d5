"""Special cases of a claim in which nothing is left unspecified, so that points can be tried."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from symq.proof.claims.claim import Claim, Function, tied_to
from symq.proof.claims.judgement import Point, Witness
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.laws import Law
from symq.syntax.sentences import Sentence, sentence, with_values
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    Node,
    applied_names,
    bound_name,
    call,
    free_names,
    name,
    number,
    substitute,
)

Prover = Callable[[Claim], bool]  # whether the trusted rules prove the claim


class Rejected(Exception):
    """A special case was not shown to be one. The words say why, with a `{}` for each subject."""

    def sentence(self) -> Sentence:
        return sentence(*self.args)


class WrittenOut(NamedTuple):
    """How a claim on matrices was written out entry by entry."""

    of: Callable[[Node], Node]  # does the same to another statement
    columns: int  # of the sides of the statement; 0 if it has one entry, or several parts
    singular: tuple[Node, ...]  # what the statement inverts, and is not invertible


@dataclass(frozen=True)
class Instance:
    """A claim that is a special case of another: where it fails, so does the `original`."""

    claim: Claim
    original: Claim
    choices: Witness = field(default_factory=dict)  # what was put for what
    entries: Mapping[str, Node] = field(default_factory=dict)  # variables for values of functions
    # A function was given only where its formula has a value, so a side without one shows nothing.
    partial: bool = False
    remark: str = ""  # how the functions go on beyond their entries or formulas
    helper: str = ""  # a function that the original lacks, and whose formula is not shown
    laws: tuple[Law, ...] = ()  # of the random variables
    law_parameters: frozenset[str] = frozenset()  # they are shown inside the words for a law
    matrices: WrittenOut | None = None

    @classmethod
    def of(cls, claim: Claim) -> Instance:
        return cls(claim, claim)

    def assuming(self, *assumptions: Node) -> Instance:
        return replace(self, claim=self.claim.assuming(*assumptions))

    def then(self, step: Instance) -> Instance:
        """A special case of this one, as one of the original."""
        if step.original != self.claim:
            raise Rejected("it is a special case of another claim")
        shown = {key: x for key, x in step.choices.items() if not key.applies(self.helper)}
        return Instance(
            step.claim,
            self.original,
            {**self.choices, **shown},
            {**self.entries, **step.entries},
            self.partial or step.partial,
            self.remark or step.remark,
            self.helper or step.helper,
            self.laws + step.laws,
            self.law_parameters | step.law_parameters,
            self.matrices or step.matrices,
        )

    def witness(self, point: Point) -> Witness:
        inside = {key: point[key] for key in self.law_parameters & point.keys()}
        choices = {
            subject: with_values(choice, inside) if isinstance(choice, Sentence) else choice
            for subject, choice in self.choices.items()
        }
        shown = sorted(point.keys() - inside.keys())
        return {**choices, **{self.entries.get(key, name(key)): point[key] for key in shown}}


def at_values(claim: Claim, values: Point) -> Instance:
    """The claim where some variables have closed values."""
    if any(map(free_names, values.values())):
        raise Rejected("a value has a variable in it")
    kinds = [
        Node("=", (call("floor", x), x) if key in claim.integers else (call("im", x), number(0)))
        for key, x in values.items()
        if x.head != "number" or (key in claim.integers and x.value.denominator > 1)
    ]
    special = mapped(claim, partial(substitute, values=values)).assuming(*kinds)
    return Instance(special, claim, {name(key): value for key, value in values.items()})


def mapped(claim: Claim, change: Callable[[Node], Node]) -> Claim:
    return replace(claim, statement=change(claim.statement), assumptions=()).assuming(
        *map(change, claim.assumptions)
    )


def replaced(node: Node, parts: Mapping[Node, Node]) -> Node:
    """With other nodes for some parts, also under a binder of their names."""
    if node in parts or not node.args:
        return parts.get(node, node)
    return node.with_args(*(replaced(arg, parts) for arg in node.args))


def calls_of(claim: Claim, function: str) -> list[Node]:
    return [
        part
        for node in (claim.statement, *claim.assumptions)
        for part in node.walk()
        if part.applies(function)
    ]


def used_functions(claim: Claim) -> list[Function]:
    return [function for function in claim.functions if calls_of(claim, function.name)]


def plain_part(claim: Claim) -> Claim:
    """The assumptions that can be decided at a point as they stand."""
    plain = (
        each
        for each in claim.assumptions
        if not claim.speaks_of_unknown_objects(each) and as_condition(each)
    )
    return Claim(integers=claim.integers).assuming(*plain)


def without_definitions(instance: Instance) -> Instance:
    """Put in the value of each variable that is assumed equal to a sum or another function.

    No rational point meets such an equation, or none that balls could confirm.
    """
    claim = instance.claim
    for equation in (each for each in claim.assumptions if each.head == "="):
        for left, right in (equation.args, equation.args[::-1]):
            free = (
                left.head == "name"
                and left.text in claim.variables() - claim.integers - free_names(right)
            )
            # The entries of a table are solved for together, unless one is a sum or the like.
            is_hard = bound_name if left.text in instance.entries else lambda x: x.head == "call"
            if free and any(map(is_hard, right.walk())):
                others = claim.without(equation)
                special = mapped(others, partial(substitute, values={left.text: right}))
                is_real = Node("=", (call("im", right), number(0)))
                shown = {left: right} if left.text in free_names(claim.statement) else {}
                choices = {**instance.choices, **shown}
                special = special.assuming(is_real)
                return without_definitions(replace(instance, claim=special, choices=choices))
    return instance


def as_condition(statement: Node) -> Node | None:
    """A statement in the form that is decided at a point, unless it has an endless quantifier."""
    if any(
        len(span.args) < 3 or "oo" in map(str, span.walk()) for span in unquantified(statement)[1]
    ):
        return None
    if any(
        part.is_call("ForAll") for arg in statement.args for part in arg.walk()
    ) and not statement.is_call("ForAll", "Implies"):
        return None
    return _pointwise(statement)


def _pointwise(node: Node) -> Node:
    node = node.with_args(*(_pointwise(arg) for arg in node.args))
    if node.is_call("ForAll"):
        failures = call("Sum", call("Indicator", Node("not", node.args[:1])), node.args[1])
        return Node("=", (failures, number(0)))
    if node.is_call("Implies"):
        return Node("or", (Node("not", node.args[:1]), node.args[1]))
    return node


def claim_to_refute(task: Task) -> Claim:
    """The claim under its premises, without those that only slow the search for an instance down.

    The gate checks a counterexample against those, too.
    """
    claim = task.claim.assuming(*task.premises.values())
    if claim.speaks_of_matrices(claim.statement, *claim.assumptions):
        return claim
    claim = _without_idle_definitions(task.claim, [*task.premises.values()])
    tied = tied_to(claim.statement, claim.assumptions)
    kept = (x for x in claim.assumptions if x in tied or not applied_names(x))
    return replace(claim, assumptions=tuple(kept)) if task.proposals else claim


def _without_idle_definitions(claim: Claim, premises: Sequence[Node]) -> Claim:
    """A premise that only names a sum, integral or limit says no more than that it is real."""
    whole = claim.assuming(*premises)
    for premise in reversed(premises):
        if premise.head == "=" and premise in whole.assumptions:
            (left, right), rest = premise.args, whole.without(premise)
            is_idle = left.head == "name" and free_names(left).isdisjoint(
                rest.variables() | rest.integers | free_names(right)
            )
            if is_idle and free_names(left) and any(map(bound_name, right.walk())):
                whole = rest
    return whole
