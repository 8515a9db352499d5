"""Integrals of unspecified functions. Each false claim misses one side condition of a rule."""

import json

import pytest
from support import DATA

import symq
from symq import clock
from symq.proof.prove.tactics import find_proof
from symq.proof.run.proving import read_claim
from symq.proof.trusted.terms.atoms import Unproved


def claims(name):
    lines = (DATA / "research" / name).read_text(encoding="utf-8").splitlines()
    rows = map(json.loads, lines)
    return [pytest.param(row["claim"], row["assume"], id=row["claim"][:70]) for row in rows]


def proof(claim, assume):
    """By the rules alone. Running out of time is an error of its own."""
    return find_proof(read_claim(claim, assume)[1], clock.now() + 60, effort="light")


@pytest.mark.parametrize(("claim", "assume"), claims("integrals_true.jsonl"))
def test_a_true_claim_is_proved(claim, assume):
    assert not proof(claim, assume).vacuous


@pytest.mark.parametrize(("claim", "assume"), claims("integrals_false.jsonl"))
def test_a_false_claim_is_not_proved(claim, assume):
    with pytest.raises(Unproved):
        proof(claim, assume)


def test_a_wrong_constant_is_refuted_where_the_premise_is_sharp():
    premise = "u(s) <= c + L*Integral(u(v), (v, 0, s)) for s real if s >= 0"
    assume = ["u continuous", "c > 0", "L > 0", "t >= 0", premise]
    assert symq.prove("u(t) <= c*(1 + L*t)", assume, timeout=30).verdict == "refuted"
