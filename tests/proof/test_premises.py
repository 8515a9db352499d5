"""Cited premises: those that contradict each other, tie variables, or are not needed."""

import pytest

import symq
from symq import Derivation


def derivation(given, premises, statement, **options):
    d = Derivation("premises")
    d.given(given)
    for index, premise in enumerate(premises):
        d.cite(f"({index + 1})", premise, "a premise")
    d.step("step", statement, **options)
    return d


@pytest.mark.parametrize(
    ("given", "premises", "statement", "uses", "named"),
    [
        ("f function", ["f(0) = 1", "pi = 3.14159"], "f(0) = 2", ["(1)", "(2)"], ["(2)"]),
        ("", ["a > 0", "a < 0"], "sin(n) < 0.9999999", ["(1)", "(2)"], ["(1)", "(2)"]),
        (
            "p function",
            ["p(k) = 2^k for k in 0..oo", "p(5) <= 1"],
            "p(1) = -17",
            None,
            ["(1)", "(2)"],
        ),
        (
            "p function",
            ["p(k) = 1 for k in 0..oo", "p(k) = 2 for k in 0..oo"],
            "p(0) = 2",
            None,
            ["(1)", "(2)"],
        ),
        (
            "p function, n integer, n >= 1",
            ["p(k) > 1 for k in 0..n", "p(k) < 0 for k in 1..n"],
            "p(n) > 7",
            None,
            ["(1)", "(2)"],
        ),
        ("X random", ["E[X] = 1", "E[2*X] = 3"], "E[X] = 9", None, ["(1)", "(2)"]),
        ("", ["Abs(x - 1) + Abs(x + 1) < 1"], "Max(x, 0) = 5", None, ["(1)"]),
    ],
)
def test_a_contradiction_is_an_error_that_names_the_lines(given, premises, statement, uses, named):
    with pytest.raises(symq.InputError, match="no values meet") as error:
        symq.check(derivation(given, premises, statement, uses=uses))
    assert [
        f"({i + 1})" for i in range(len(premises)) if f"[({i + 1})]" in str(error.value)
    ] == named


def test_a_contradiction_with_a_proved_step_is_an_error():
    d = derivation(
        "p function",
        ["p(k + 1) = 2*p(k) for k in 0..oo", "p(0) = 1/2", "p(5) <= 1"],
        "p(k) = 2^k*p(0) for k in 0..oo",
        uses="(1)",
    )
    d.step("false", "p(1) = -17")
    with pytest.raises(symq.InputError, match=r"\(3\).*\[step\]"):
        symq.check(d)


@pytest.mark.parametrize(
    ("given", "premises", "statement"),
    [
        ("0 < lam < mu, rho = lam/mu", ["D = Derivative(rho, lam)"], "D = 0"),
        ("0 < lam < mu, rho = lam/mu, D = Limit(rho, lam, 0)", [], "D = rho"),
        ("0 < lam < mu", [], "Derivative(rho, lam) = 0 if rho = lam/mu"),
        ("0 < lam < mu", ["rho = lam/mu if lam > 0"], "Derivative(rho, lam) = 0"),
        ("0 < lam < mu", ["rho*mu = lam"], "Derivative(rho, lam) = 0"),
        ("p + q = 1", [], "Derivative(p*q, p) = q"),
        ("rho = lam/mu, mu > 0", [], "Subs(rho, lam, 0) = rho"),
    ],
)
def test_a_tied_variable_is_not_held_constant(given, premises, statement):
    with pytest.raises(symq.InputError, match="is a constant in"):
        symq.check(derivation(given, premises, statement))


@pytest.mark.parametrize(
    "statement", ["Derivative(lam*mu, lam) = mu", "Derivative(rho/mu, rho) = 1/mu"]
)
def test_a_variable_that_can_stay_constant_may(statement):
    assert symq.check(derivation("mu > 0, rho = lam/mu", [], statement))["step"].verdict == "proved"


TERM = "(1 - sigma)*sigma^n*mu*(mu*x)^(n - 1)/(n - 1)!*exp(-mu*x)"
HARD = f"Wc = Integral(Sum({TERM}, (n, 1, oo)), (x, t, oo))"


@pytest.mark.parametrize("uses", [None, ()])
@pytest.mark.parametrize(
    ("right", "verdict"), [("sigma/(mu*(1 - sigma))", "proved"), ("sigma/mu", "refuted")]
)
def test_a_citation_that_is_not_needed_costs_no_verdict(right, verdict, uses):
    statement = f"Integral(sigma*exp(-mu*(1 - sigma)*x), (x, 0, oo)) = {right}"
    d = derivation("mu > 0, 0 < sigma < 1, t > 0", [HARD], statement, uses=uses)
    step = symq.check(d, timeout=15)["step"]
    assert (step.verdict, step.cites) == (verdict, ())


def test_a_point_where_a_cited_value_does_not_exist_is_no_counterexample():
    d = derivation("rho > 0", ["L = Sum(rho^k, (k, 0, oo))"], "rho < 1")
    assert symq.check(d, timeout=5)["step"].verdict != "refuted"


def test_a_step_whose_opposite_follows_from_the_premises_is_refuted():
    premises = ["f(x)^3 + exp(f(x)) = x for x real", "f(0) < 0"]
    step = symq.check(derivation("f function", premises, "f(0) >= 1"), timeout=15)["step"]
    assert step.verdict == "refuted"
    assert "the opposite is proved" in step.evidence
