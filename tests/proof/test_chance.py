"""Declared laws, iid sequences, conditional means and matrices with written entries."""

import json
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
import sympy

import symq
from symq.export.report_latex import latex_document
from symq.proof.run.proving import read_claim
from symq.proof.trusted.instances.distributions import under_laws
from symq.proof.trusted.instances.laws import DeclaredLaw, FiniteLaw, MomentLaw
from symq.syntax.laws import FAMILIES, formula
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import Node, name, number

DATA = Path(__file__).parents[1] / "data" / "research"
TRUE, FALSE = (
    [json.loads(line) for line in (DATA / f"chance_{truth}.jsonl").read_text().splitlines()]
    for truth in ("true", "false")
)
WALD = "E[Sum(X(k), (k, 1, N))] = E[X(1)]*E[N]"


# The soundness campaign starts from all the true claims. A slice of them keeps this file quick.
@pytest.mark.parametrize("row", TRUE[::6], ids=lambda row: row["claim"][:50])
def test_the_rules_prove(rules_prove, row):
    assert rules_prove(row["claim"], row["assume"])


@pytest.mark.parametrize("row", FALSE, ids=lambda row: row["claim"][:50])
def test_the_rules_prove_no_false_claim(rules_prove, row):
    assert not rules_prove(row["claim"], row["assume"])


@pytest.mark.parametrize(
    ("claim", "assume", "words"),
    [
        ("E[N^2] = 1/p^2", "N ~ geometric(p), p < 1", "N = geometric(p)"),
        ("Var(A) = E[A]", "S random, S <= 3, A ~ poisson(S)", "A = poisson(S)"),
        (WALD, "X iid, N integer random, X <= 3, N <= 3", "(N, X) = "),
        ("Matrix([[1, a], [0, 1]])^2 = Matrix([[1, a^2], [0, 1]])", "a > 0", "a = "),
    ],
)
def test_a_slip_is_refuted(claim, assume, words):
    decision = symq.prove(claim, assume)
    assert decision.verdict == "refuted"
    assert words in decision.evidence


def _coin(variable):
    return FiniteLaw((variable,), ((number(0),), (number(1),)), (number(Fraction(1, 2)),))


def test_a_conditional_mean_averages_the_terms_that_another_variable_is_made_of():
    scope, claim = read_claim("Var(E[Y | X]) = 1/4", "X iid, Y random, Y = X(1) + X(2)")
    total = FiniteLaw(("Y",), ((scope.resolved(scope.reading("X(1) + X(2) = 0")[1]).args[0],),))
    statement = under_laws(claim, [total, _coin("X")]).claim.statement
    assert symq.prove(str(statement)).verdict == "proved"


def test_a_term_outside_a_random_sum_is_drawn_once():
    mean = "E[2^(Y(1)*Sum(X(k), (k, 1, n)))] = (1 + (3/2)^n)/2"
    claim = read_claim(mean, "X, Y iid independent, n integer")[1]
    statement = under_laws(claim, [_coin("X"), _coin("Y")]).claim.statement
    assert symq.prove(str(statement), "n = 2").verdict == "proved"


def test_an_instance_has_the_terms_that_an_assumption_speaks_of():
    claim = read_claim("n*E[X] > 0", "X iid, E[X(n)] = 1/2")[1]
    assert "n >= 1" in map(str, under_laws(claim, [_coin("X")]).claim.assumptions)


def test_a_citation_holds_almost_surely_and_is_typeset():
    d = symq.Derivation("Attempts")
    d.given("X iid", "N, Y random", "X, N independent", "E[X(1)] = m")
    d.cite("law", "N ~ geometric(1/2)", "a fair coin")
    d.cite("cycle", "Y = Sum(X(k), (k, 1, N))", "attempts until one gets through")
    d.step("(1)", "E[E[Y | N]] = 2*m")
    report = symq.check(d, cache=False)
    assert report["(1)"].verdict == "proved"
    assert "Independent check: held" in report["(1)"].evidence
    latex = latex_document([report])
    assert r"\mathrm{E}[Y \mid N]" in latex
    assert r"\operatorname{geometric}" in latex


@pytest.mark.parametrize("family", FAMILIES)
def test_the_formulas_of_a_law_agree_with_its_weight(family):
    record = FAMILIES[family]
    values = (2, Fraction(7, 2)) if family not in ("binomial",) else (3, Fraction(1, 3))
    values = (Fraction(2, 3),) if record.parameters == "p" else values
    law = Node("law", tuple(map(number, values[: len(record.parameters.split())])), family)

    def value(text, **at):
        return to_sympy(formula(law, text, **at)).doit()

    x, z = sympy.Symbol("x"), Fraction(1, 2)

    def mean(kernel):
        term = sympy.lambdify(x, kernel * value(record.weight), "mpmath")
        low, high = float(value(record.low)), min(float(value(record.high)), 200)
        if record.is_whole:
            return float(sum(term(mpmath.mpf(k)) for k in range(int(low), int(high) + 1)))
        return float(mpmath.quad(term, mpmath.linspace(max(low, -100), high, 12)))

    assert mean(1) == pytest.approx(1)
    for k in (1, 3):
        kernel = sympy.ff(x, k) / sympy.factorial(k) if record.is_whole else x**k
        assert mean(kernel) == pytest.approx(float(value(record.moment, k=number(k))))
    if record.transform:
        kernel = z**x if record.is_whole else sympy.exp(z * x)
        assert mean(kernel) == pytest.approx(float(value(record.transform, z=number(z))))


def _poisson(variable, mean):
    return DeclaredLaw((variable,), Node("law", (mean,), "poisson"))


_COIN = ((number(1),), (number(2),)), (number(Fraction(1, 2)),)


@pytest.mark.parametrize(
    ("assume", "laws"),
    [
        ("X, N independent", [_poisson("N", name("X")), FiniteLaw(("X",), *_COIN)]),
        ("X iid", [_poisson("X", name("N")), FiniteLaw(("N",), *_COIN)]),
        ("", [FiniteLaw(("X",), *_COIN), _poisson("N", name("X"))]),
        ("N ~ poisson(2)", [_poisson("N", number(1)), FiniteLaw(("X",), *_COIN)]),
        (
            "X integer random",
            [MomentLaw(("X",), (number(1), number(2)), False), _poisson("N", number(1))],
        ),
        ("", [MomentLaw(("X",), (number(1), number(2)), True), _poisson("N", number(1))]),
    ],
)
def test_laws_that_break_a_declaration_are_not_used(assume, laws):
    claim = read_claim("E[X*N] = 1", ["X, N random", assume])[1]
    assert under_laws(claim, laws) is None
    assert under_laws(claim, [_poisson("N", number(2)), FiniteLaw(("X",), *_COIN)])


@pytest.mark.parametrize(
    ("claim", "assume", "words"),
    [
        ("E[Y | N] = N", "Y, N random", "is random; use it inside"),
        ("E[E[Y | n]] = 1", "Y random", "n is no random variable"),
        ("E[E[Y | N, N > 0]] = 1", "Y, N random", "either events or random variables"),
        ("E[X(0)] = 1", "X iid", "one index"),
        ("X ~ exponential(1)", "X random", "can be assumed or cited"),
        ("E[X] = 1", "X ~ lognormal(0, 1)", "unknown law"),
        ("E[X] = 1", "X ~ gamma(2)", r"gamma\(shape, rate\)"),
        ("E[X] = 1", "X ~ exponential(X)", "cannot have X"),
        ("E[X] = 1", "X iid, X ~ normal(0, 1)", "declare it 'real'"),
        ("E[X] = 1", "X ~ poisson(1), X ~ poisson(2)", "has a law already"),
        ("Derivative(E[X], lam) = 0", "X ~ exponential(lam)", "lam is a parameter of the law"),
        ("Derivative(E[X], a) = 0", "X ~ exponential(mu), mu = 2*a", "mu is a constant"),
        ("E[X] = E[Y]", "X, Y iid", "a law of its own"),
        ("Matrix([[1, 2], [3]]) = 0", "", "rows of one length"),
        ("Matrix([[1, 2]])[2, 1] = 0", "", "count from 1"),
        ("A[1, 1] = 0", "A matrix(m, m)", "needs numbers for the size"),
        ("sup(x*exp(-x), x) = 1", "", "state the bound as an inequality"),
        ("inf_x x^2 = 0", "", "state the bound as an inequality"),
        ("argmax(x*exp(-x), x) = 1", "", "no value does better"),
        ("there exists x: x^2 = 2", "", "give the value"),
    ],
)
def test_bad_input_is_explained(claim, assume, words):
    with pytest.raises(symq.InputError, match=words):
        read_claim(claim, assume)


def test_a_parameter_outside_its_range_is_an_error():
    with pytest.raises(symq.InputError, match="no values meet"):
        symq.prove("E[X] = -1", "X ~ exponential(-1)")


def test_names_that_a_user_declared_keep_their_meaning():
    claim = read_claim("Matrix(1) + sup(2) + p[1] = iid", "Matrix, sup, p function")[1]
    assert str(claim.statement) == "Matrix(1) + sup(2) + p(1) = iid"


def test_a_second_for_is_like_a_comma():
    first, second = (read_claim(f"k > n for k in 1..K{x} n in 0..oo", "") for x in (",", " for"))
    assert first[1] == second[1]


def test_a_matrix_without_simple_eigenvalues_is_left_open():
    decision = symq.prove("exp(Matrix([[0, 1, 0], [0, 0, 1], [1, 1, 0]]))[1, 1] > 0")
    assert decision.verdict == "unknown"
    assert "eigenvalues" in decision.evidence


def test_an_abbreviation_cannot_move_the_parameter_of_a_law():
    d = symq.Derivation("moved")
    d.given("X ~ exponential(a)")
    d.let("transform(s) = E[exp(-s*X)]")
    with pytest.raises(symq.InputError, match="a is a parameter of the law of X"):
        d.let("m(a) = E[X]")
