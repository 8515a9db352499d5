"""The bundled derivations pass, and none of their proofs survives a change to what it proves."""

from dataclasses import replace
from decimal import Decimal

import pytest

import symq
from symq.proof.claims.computed import Rounded
from symq.proof.claims.lines import Use
from symq.proof.claims.loading import BUNDLED, load
from symq.proof.claims.steps import task_for
from symq.proof.run import checking, worker
from symq.syntax.statements import requantified, unquantified
from symq.syntax.tree import Node, number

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


def surviving_mutants(line, lines, steps, turn):
    def is_proved(statement, effort):
        """By the rules alone, from the lines that the step itself needed."""
        uses = line.uses or tuple(Use(label, {}, label) for label in steps[line.label].rests_on)
        task = task_for(replace(line, statement=statement, uses=uses), lines, steps, 300)
        judgement = worker.run(replace(task, aim="proof", grounds={}, effort=effort))
        assert "ran out of time" not in judgement.evidence
        assert "no verdict" not in judgement.evidence
        return judgement.verdict == "proved"

    if isinstance(line.computed, Rounded):
        printed = Decimal(line.computed.printed)
        last_digit = Decimal(1).scaleb(printed.as_tuple().exponent)
        wrong = replace(line.computed, printed=str(printed + last_digit))
        return ["digit"] * (
            checking._computed(replace(line, computed=wrong), 60).verdict == "proved"
        )
    found = list(mutants(unquantified(line.statement)[0]).items())
    kind, mutant = found[turn % len(found)]
    # The mutant meets the rules that proved the step. The others take long to give up.
    effort = next((x for x in ("direct", "light") if is_proved(line.statement, x)), "thorough")
    return [kind] * is_proved(requantified(line.statement, mutant), effort)


@pytest.mark.parametrize("name", BUNDLED)
def test_every_step_holds_and_no_proof_survives_a_perturbation(name):
    ((_, derivation),) = load(name)
    lines, report = derivation._lines, symq.check(derivation)
    assert [step.label for step in report.steps if not step.passed] == []
    assert any(step.erratum for step in report.steps)
    for step in report.steps:  # only a statement in words may stay unproved
        assert step.verdict != "supported" or isinstance(lines[step.label].computed, symq.Instances)
    steps = {step.label: step for step in report.steps}
    proved = [line for line in lines.values() if steps[line.label].verdict == "proved"]
    survivors = {
        line.label: surviving_mutants(line, lines, steps, turn) for turn, line in enumerate(proved)
    }
    assert {label: kinds for label, kinds in survivors.items() if kinds} == {}
