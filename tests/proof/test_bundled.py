"""The bundled derivations pass, and none of their proofs survives a change to what it proves."""

from dataclasses import replace
from functools import cache

import pytest

import symq
from symq.proof import checking, worker
from symq.proof.computed import Rounded
from symq.proof.loading import BUNDLED, load
from symq.syntax.statements import requantified, unquantified
from symq.syntax.tree import Node, number

MUTANT_SECONDS = 0.5
REVERSED = {"<": ">", "<=": ">", ">": "<", ">=": "<"}


@cache
def checked(name):
    ((_, derivation),) = load(name)
    return derivation._lines, symq.check(derivation)


def changed(node, change):
    """`node` with the first part for which `change` has a replacement replaced, or None."""
    if (new := change(node)) is not None:
        return new
    for position, arg in enumerate(node.args):
        if (new := changed(arg, change)) is not None:
            return node.with_args(*node.args[:position], new, *node.args[position + 1 :])
    return None


def doubled(node):
    return Node("*", (number(2), node))


def longer(node):
    if node.is_call("Sum") and str((span := node.args[1]).args[2]) != "oo":
        return node.with_args(
            node.args[0], span.with_args(*span.args[:2], Node("+", (span.args[2], number(1))))
        )
    return None


def mutants(relation):
    """A wrong sign, factor and bound, as far as the relation has them."""
    if relation.head == "and":
        return {
            kind: relation.with_args(m, relation.args[1])
            for kind, m in mutants(relation.args[0]).items()
        }
    left, right = relation.args
    if relation.head != "=":
        return {"sign": Node(REVERSED[relation.head], relation.args)}
    if right == number(0):
        return {"term": relation.with_args(left, number(1))}
    found = {
        "sign": Node("neg", (right,)),
        "factor": doubled(right),
        "bound": changed(right, longer),
    }
    return {kind: relation.with_args(left, side) for kind, side in found.items() if side}


@pytest.mark.parametrize("name", BUNDLED)
def test_every_step_holds_and_every_proof_depends_on_its_statement(name):
    lines, report = checked(name)
    assert [step.label for step in report.steps if not step.passed] == []
    # Only a statement in words may stay unproved.
    assert all(
        isinstance(lines[s.label].computed, symq.Instances)
        for s in report.steps
        if s.verdict == "supported"
    )
    assert any(step.erratum for step in report.steps)
    steps = {step.label: step for step in report.steps}
    survivors = []
    for line in lines.values():
        if steps[line.label].verdict != "proved":
            continue
        if isinstance(line.computed, Rounded):
            low, high = line.computed.interval()
            wrong = replace(line.computed, printed=f"{float(2 * high - low):.15e}")
            if checking._computed(replace(line, computed=wrong), 60).verdict == "proved":
                survivors.append((line.label, "digit"))
            continue
        for kind, mutant in mutants(unquantified(line.statement)[0]).items():
            perturbed = replace(line, statement=requantified(line.statement, mutant))
            task = replace(checking.task_for(perturbed, lines, steps, MUTANT_SECONDS), aim="proof")
            if worker.run(task).verdict == "proved":
                survivors.append((line.label, kind))
    assert survivors == []
