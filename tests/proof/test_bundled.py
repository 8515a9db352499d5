"""The bundled derivations pass, and none of their proofs survives a change to what it proves."""

import time
from dataclasses import replace
from decimal import Decimal

import pytest

import symq
from symq.proof import checking, worker
from symq.proof.computed import Rounded
from symq.proof.loading import BUNDLED, load
from symq.syntax.statements import requantified, unquantified
from symq.syntax.tree import Node, number

QUICK_PROOF = 0.5  # seconds; a slower step gets one of its mutants, each kind in turn
REVERSED = {"<": ">", "<=": ">", ">": "<", ">=": "<"}


def changed(node, change):
    """`node` with the first part for which `change` has a replacement replaced, or None.

    A limit need not notice a change inside it, so it is left alone.
    """
    if (new := change(node)) is not None:
        return new
    for position, arg in enumerate(() if node.is_call("Limit") else node.args):
        if (new := changed(arg, change)) is not None:
            return node.with_args(*node.args[:position], new, *node.args[position + 1 :])
    return None


def doubled(node):
    return Node("*", (number(2), node))


def shorter(node):
    """A sum without its first term."""
    if node.is_call("Sum"):
        index, low, high = node.args[1].args
        return node.with_args(
            node.args[0], Node("list", (index, Node("+", (low, number(1))), high))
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
        "bound": changed(right, shorter),
    }
    return {kind: relation.with_args(left, side) for kind, side in found.items() if side}


def surviving_mutants(line, lines, steps, durations, turn):
    def is_proved(statement, seconds):
        task = checking.task_for(replace(line, statement=statement), lines, steps, seconds)
        return worker.run(replace(task, aim="proof")).verdict == "proved"

    if isinstance(line.computed, Rounded):
        printed = Decimal(line.computed.printed)
        last_digit = Decimal(1).scaleb(printed.as_tuple().exponent)
        wrong = replace(line.computed, printed=str(printed + last_digit))
        return ["digit"] * (
            checking._computed(replace(line, computed=wrong), 60).verdict == "proved"
        )
    # A mutant gets more time than the step took, or it could pass by running out of it.
    seconds = durations[line.statement]
    found = list(mutants(unquantified(line.statement)[0]).items())
    chosen = found if seconds < QUICK_PROOF else [found[turn % len(found)]]
    return [
        kind
        for kind, mutant in chosen
        if is_proved(requantified(line.statement, mutant), 0.1 + 1.2 * seconds)
    ]


@pytest.mark.parametrize("name", BUNDLED)
def test_every_step_holds_and_no_proof_survives_a_perturbation(name, monkeypatch):
    durations, run = {}, worker.run

    def timed(task):
        start = time.monotonic()
        judgement = run(task)
        durations.setdefault(task.claim.statement, time.monotonic() - start)
        return judgement

    monkeypatch.setattr(worker, "run", timed)
    ((_, derivation),) = load(name)
    lines, report = derivation._lines, symq.check(derivation)
    assert [step.label for step in report.steps if not step.passed] == []
    assert any(step.erratum for step in report.steps)
    for step in report.steps:  # only a statement in words may stay unproved
        assert step.verdict != "supported" or isinstance(lines[step.label].computed, symq.Instances)
    steps = {step.label: step for step in report.steps}
    proved = [line for line in lines.values() if steps[line.label].verdict == "proved"]
    survivors = {
        line.label: surviving_mutants(line, lines, steps, durations, turn)
        for turn, line in enumerate(proved)
    }
    assert {label: kinds for label, kinds in survivors.items() if kinds} == {}
