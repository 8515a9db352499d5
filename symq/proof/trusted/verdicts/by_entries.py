"""A task that has matrices with written entries, as one about those entries."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from symq.proof.claims.claim import Function, linked_names
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.instances import mapped
from symq.proof.trusted.instances.matrices import MAX_SIZE
from symq.proof.trusted.instances.written import Entries
from symq.proof.trusted.terms.atoms import Unproved
from symq.syntax.shapes import WRITTEN
from symq.syntax.tree import Node, fresh_name, names_in


def by_entries(task: Task) -> Task:
    """A declared matrix that meets a written one gets a name for each entry, in every line.

    Raises Unproved if the claim or a premise cannot be written out. Other lines are then left out.
    """
    claim = task.claim
    groups = task.lemmas, task.premises, task.grounds, task.known, task.later
    nodes = [claim.statement, *claim.assumptions, *task.in_force]
    nodes += [line for group in groups for line in group.values()]
    if not (written := [node for node in nodes if node.has_call(*WRITTEN)]):
        return task
    links = [names_in(node) & claim.matrix_names() for node in nodes]
    met = linked_names(set().union(*map(names_in, written)) & claim.matrix_names(), links)
    taken = {part.text for node in nodes for part in node.walk()} | claim.taken_names()
    names, functions = {}, list(claim.functions)
    for matrix in (each for each in claim.matrices if each.name in met):
        if any(size.value not in range(1, MAX_SIZE + 1) for size in matrix.shape):
            raise Unproved("{} meets a written matrix, and has no small size", matrix.name)
        rows, columns = (range(1, int(size.value) + 1) for size in matrix.shape)
        wanted = [[f"{matrix.name}_{i}_{j}" for j in columns] for i in rows]
        own = [[fresh_name(x, taken) if x in taken else x for x in y] for y in wanted]
        names[matrix.name], taken = own, taken.union(*own)
        if matrix.regularity:
            functions += [Function(x, matrix.regularity, False) for y in own for x in y]
    entries = Entries(claim.matrices, names, integers=claim.integers)

    def plain(node: Node) -> Node:
        return entries.statement(node) if node.has_call(*WRITTEN) or names_in(node) & met else node

    def possible(lines: Iterable[Node]) -> Iterator[Node]:
        for line in lines:
            with suppress(Unproved):
                yield plain(line)

    def usable(group: Mapping[str, Node]) -> dict[str, Node]:
        return {label: found for label, line in group.items() for found in possible([line])}

    others = tuple(each for each in claim.matrices if each.name not in met)
    return replace(
        task,
        claim=replace(mapped(claim, plain), matrices=others, functions=tuple(functions)),
        premises={label: plain(line) for label, line in task.premises.items()},
        in_force=tuple(map(plain, task.in_force)),
        lemmas=usable(task.lemmas),
        grounds=usable(task.grounds),
        known=usable(task.known),
        later=usable(task.later),
        proposals=tuple(possible(task.proposals)),
        examples=() if met else task.examples,
    )
