"""Orders of growth, assumed limits, calculus on assumed identities, and differential equations.

Each line of the data is a claim and its assumptions, separated by bars. Each false claim misses
one side condition of a rule.
"""

from pathlib import Path

import pytest

import symq
from symq.proof.claims.tasks import Task
from symq.proof.run import worker
from symq.proof.run.proving import read_claim


def claims(kind):
    lines = (Path(__file__).parent / "data" / f"calculus_{kind}.txt").read_text().splitlines()
    rows = (line.split(" | ") for line in lines)
    return [pytest.param(claim, assume, id=claim[:60]) for claim, *assume in rows]


@pytest.mark.parametrize(("claim", "assume"), claims("true"))
def test_a_textbook_step_is_proved(rules_prove, claim, assume):
    assert rules_prove(claim, assume)


@pytest.mark.parametrize(("claim", "assume"), claims("false"))
def test_a_false_claim_is_not_proved(rules_prove, claim, assume):
    assert not rules_prove(claim, assume)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("exp(-h) = 1 - h + O(h^2) as h -> 0", "proved"),
        ("exp(-h) = 1 - h + o(h^2) as h -> 0", "refuted"),
        ("exp(1 + h) = exp(1)*(1 + h) + O(h^3) as h -> 0", "refuted"),
        ("exp(1 + h) = exp(1)*(1 + h) + O(h^2) as h -> 0", "proved"),
        ("n! ~ sqrt(pi*n)*n^n*exp(-n) as n -> oo", "refuted"),
        ("Abs(x) ~ x as x -> 0", "proved"),
        ("Abs(x) ~ x as x -> 0-", "refuted"),
        ("x = O(c*x) as x -> 0", "refuted"),
        ("x*sin(1/x) = O(x) as x -> 0", "proved"),
    ],
)
def test_the_rules_and_the_evaluator_agree_on_an_order(claim, verdict):
    assert symq.prove(claim).verdict == verdict


def test_a_limit_without_names_serves_a_later_step():
    d = symq.Derivation("Erlang's loss formula at the critical load")
    d.cite("(1)", "Limit(exp(-n)*Sum(n^k/k!, (k, 0, n)), n, oo) = 1/2", "central limit theorem")
    d.step("(2)", "n^n/n!/Sum(n^k/k!, (k, 0, n)) ~ sqrt(2/(pi*n)) as n -> oo")
    assert [step.verdict for step in symq.check(d)] == ["cited", "proved"]


def test_an_equation_at_one_value_is_said_to_need_a_quantifier():
    _, claim = read_claim("Derivative(G(s), s) = 2*s", "G smooth, G(s) = s^2")
    assert "for s real" in worker.run(Task(claim, 20, aim="proof")).evidence


def test_an_assumed_order_of_a_tail_survives_the_search_for_points():
    assume = ["X random", "a > 0", "c > 0", "P[X > x] ~ c*x^(-a) as x -> oo"]
    assert symq.prove("Limit(P[X > 2*x]/P[X > x], x, oo) = 2^(-a)", assume).verdict == "proved"
