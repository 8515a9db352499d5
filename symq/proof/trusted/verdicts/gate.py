"""The last check of every counterexample, against all the assumptions and citations in force.

A search leaves premises out to save time, and rewrites those that it keeps. This module starts
again from the premises as they were written, and puts the values of the counterexample into them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from symq import clock
from symq.errors import InputError
from symq.proof import schedule
from symq.proof.claims.claim import Claim, tied_to
from symq.proof.claims.judgement import Judgement, Point, Witness
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.distributions import assumed
from symq.proof.trusted.instances.instances import Instance, Rejected, replaced
from symq.proof.trusted.instances.matrices import Unsuitable
from symq.proof.trusted.instances.premises import samples, status
from symq.proof.trusted.instances.tables import constant, written_out
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.tree import Node, chained, free_names, name, names_in, number, substitute


def admitted(
    refutation: Judgement,
    instance: Instance,
    point: Point,
    task: Task,
    has_instance: Callable[[Claim], bool],
) -> Judgement | None:
    """The refutation, if its values are those of an instance of all that bears on the claim.

    A premise that the search has met is evaluated once more, at a few values of its quantifiers.
    For the others, `has_instance` must find values for the names that are still open. Premises that
    share no name with the claim cannot object, and no value is reported for their names.
    """
    claim = task.claim.assuming(*task.premises.values(), *task.in_force)
    bearing = tied_to(claim.statement, claim.assumptions, claim.ties())
    witness, met = refutation.witness or {}, set(instance.original.assumptions)
    try:
        placed = {each: _put_in(each, witness, instance, point) for each in bearing}
    except (InputError, Rejected, Unsuitable):  # it cannot be written out
        return None
    if _is_seen_to_fail([node for each, node in placed.items() if each in met]):
        return None
    if unmet := tuple(node for each, node in placed.items() if each not in met):
        tied = tied_to(Node("list", unmet), placed.values())
        rest = replace(claim, assumptions=()).assuming(*unmet, *tied)
        still_open = tied_to(Node("list", unmet), rest.ties())
        # A name that has a value and is still there cannot be given another.
        given = {part.text for subject in witness for part in _subjects(subject)}
        if any(names_in(each) & given for each in still_open) or not has_instance(rest):
            return None
    unchecked = set(claim.assumptions).difference(bearing, met)
    strangers = set().union(*map(names_in, unchecked)) - names_in(instance.original.statement)
    kept = {subject: value for subject, value in witness.items() if subject.text not in strangers}
    return replace(refutation, witness=kept)


def _subjects(subject: Node) -> Sequence[Node]:
    return subject.args if subject.head == "list" else [subject]


def _is_seen_to_fail(premises: Sequence[Node]) -> bool:
    end = clock.now() + schedule.GATE_SAMPLES
    cases = (case for each in sorted(premises, key=lambda x: x.size) for case in samples(each))
    return any(clock.now() < end and status(case) in ("fails", "undefined") for case in cases)


def _put_in(node: Node, witness: Witness, instance: Instance, point: Point) -> Node:
    """A statement with the matrices, formulas, laws, numbers and table entries of a witness."""
    values = {subject: value for subject, value in witness.items() if isinstance(value, Node)}
    if instance.matrices:
        node = instance.matrices.of(node)
    randoms = [each for law in instance.laws for each in law.names]
    if not instance.helper:  # or the formulas are only the start of the functions
        node = with_functions(node, _definitions(values), randoms)
    if names_in(node).intersection(randoms):
        # The laws were chosen after these values were put in.
        fixed = {x.text: y for x, y in values.items() if x in instance.choices and not x.args}
        node = substitute(
            node, {x: y for x, y in fixed.items() if all(z.head != "call" for z in y.walk())}
        )
        node = chained("and", assumed(node, instance.laws) or [name("True")])
    numbers = {subject.text: value for subject, value in values.items() if subject.head == "name"}
    numbers = {**point, **numbers}
    for _ in numbers:  # a value may be a formula in the other variables
        node = substitute(node, numbers)
    entries = {key: value for key, value in values.items() if key.args and not free_names(key)}
    return replaced(_with_plain_arguments(written_out(node)), entries) if entries else node


def _definitions(values: dict[Node, Node]) -> Iterator[Definition]:
    for subject, body in values.items():
        parameters = tuple(arg.text for arg in subject.args)
        if subject.head == "apply" and subject.args == tuple(map(name, parameters)):
            yield Definition(subject.text, parameters, body)


def _with_plain_arguments(node: Node) -> Node:
    """With p(3) for p(2 + 1)."""
    if node.head == "apply" and not any(map(names_in, node.args)):
        try:
            return node.with_args(*(number(constant(arg)) for arg in node.args))
        except Rejected:
            return node
    return node.with_args(*map(_with_plain_arguments, node.args))
