"""Claims about several random variables: their proofs, their counterexamples and their input."""

import json
from pathlib import Path

import pytest
import sympy
from sympy import stats
from sympy.stats.rv import RandomSymbol

import symq
from symq.proof.run.proving import read_claim
from symq.proof.trusted.instances.distributions import under_laws
from symq.proof.trusted.instances.laws import FAMILIES, FiniteLaw, UnboundedLaw
from symq.proof.trusted.pointwise import decide_at
from symq.syntax.tree import Node, name, number

DATA = Path(__file__).parents[1] / "data" / "random_claims.jsonl"
CLAIMS = [json.loads(line) for line in DATA.read_text().splitlines()]
LINDLEY = (
    "W, S, T random, W, S, T independent, E[W^2] < oo, E[S^2] < oo, E[T^2] < oo, E[S] < E[T], "
    "E[Max(W + S - T, 0)] = E[W], E[Max(W + S - T, 0)^2] = E[W^2]"
)


@pytest.mark.parametrize("row", [x for x in CLAIMS if not x["truth"]], ids=lambda row: row["claim"])
def test_the_rules_prove_no_false_claim(rules_prove, row):
    assert not rules_prove(row["claim"], row["assume"])


def test_kingmans_bound_follows_from_lindleys_recursion(rules_prove):
    idle = "Var(Max(T - S - W, 0))"
    assert rules_prove(f"E[W] = (Var(S) + Var(T) - {idle})/(2*(E[T] - E[S]))", LINDLEY)


@pytest.mark.parametrize(
    ("claim", "assume", "words"),
    [
        ("E[X*Y] = E[X]*E[Y]", "X, Y random, E[X^2] < oo, E[Y^2] < oo", "(X, Y) = ("),
        (
            "Var(X*Y) = Var(X)*E[Y]^2 + Var(Y)*E[X]^2",
            "X, Y random, X, Y independent, E[X^2] < oo, E[Y^2] < oo",
            "(independently)",
        ),
        ("E[X*Y] >= 0", "X, Y random, E[X] < oo, E[Y] < oo", "all equal and Pareto"),
        ("E[X] >= 0", "X real random, E[X] < oo", "with probability"),
        ("E[X^2] <= E[X]", "X random, X <= 2", "with probability"),
        (
            "E[X^2] = 1/mu^2",
            "X random, mu > 0; P[X > t] = exp(-mu*t) for t real if t >= 0",
            "exponential with rate mu",
        ),
        (
            "E[N] = 1/(1 - q)",
            "N random, 0 < q < 1; P[N = k] = (1 - q)*q^k for k in 0..oo",
            "geometric with ratio q",
        ),
        ("E[W] = Var(T)/(2*(E[T] - E[S]))", LINDLEY, "W = 0"),
        ("E[W] = 0", LINDLEY, "W = 0 with probability"),
    ],
)
def test_a_counterexample_describes_its_law(claim, assume, words):
    decision = symq.prove(claim, assume, timeout=15)
    assert decision.verdict == "refuted"
    assert words in decision.evidence


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_mass_one(family):
    law = UnboundedLaw(("X",), FAMILIES[family], Node("/", (number(2), number(3))))
    total = law.mean(number(1))
    for relation, bound in ((">", 999), ("<", 1001)):
        statement = Node(relation, (Node("*", (number(1000), total)), number(bound)))
        assert decide_at(statement, {}, deadline=float("inf")).status == "holds"


@pytest.mark.parametrize(
    ("assume", "law"),
    [
        ("X, Y independent", UnboundedLaw(("X", "Y"), FAMILIES["exponential"], number(1))),
        ("", UnboundedLaw(("X", "Y"), FAMILIES["exponential"], number(1), mirrored=True)),
        ("X integer random", UnboundedLaw(("X", "Y"), FAMILIES["exponential"], number(1))),
        ("", UnboundedLaw(("X", "Y"), FAMILIES["exponential"], name("k"))),
        ("", FiniteLaw(("X",), ((number(1),),))),
    ],
)
def test_a_law_that_breaks_a_declaration_is_not_used(assume, law):
    general = read_claim("Sum(P[X > k*Y], (k, 1, 2)) = 1", ["X, Y random", assume])[1]
    assert under_laws(general, [law]) is None
    assert under_laws(general, [FiniteLaw((x,), ((number(1),),)) for x in "XY"])


def test_an_impossible_almost_sure_assumption_is_an_error():
    with pytest.raises(symq.InputError, match="no values meet"):
        symq.prove("E[X] = 5", "X random, X < 0")


def test_the_means_of_sympy_stats():
    x = RandomSymbol(sympy.Symbol("X"))
    variance = symq.prove(sympy.Le(stats.Variance(x), 1), ["X random", x <= 1])
    assert variance.verdict == "proved"
    chance = symq.prove(sympy.Ge(stats.Probability(x > 2, x > 1), 0), "X random, P[X > 1] > 0")
    assert chance.verdict == "proved"
    with pytest.raises(symq.InputError, match="has a law of its own"):
        symq.prove(sympy.Eq(stats.Expectation(stats.Exponential("X", 2)), 1), "X random")
