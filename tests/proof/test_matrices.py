"""Matrices of any size: shapes, the rules and their side conditions, refutation, and SymPy."""

import pytest
import sympy

import symq
from symq import Derivation, InputError
from symq.proof.trusted.instances.matrices import Expansion
from symq.syntax.parser import parse
from symq.syntax.vocabulary import checked_expression

SQUARE = "A, B matrix(m, m); u matrix(m, 1); v matrix(1, m)"


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("A*B = B*A", ""),
        ("u*v = v*u*eye(m)", ""),
        ("transpose(A*B) = transpose(A)*transpose(B)", ""),
        ("(A*B)^(-1) = A^(-1)*B^(-1)", "A, B invertible"),
        ("(A + B)^(-1)*(A + B) = eye(m)", "A, B invertible"),
        ("A = 0", "A*B = 0"),
        ("A = 0", "A^2 = 0"),
        ("A = 0", "x*A = 0"),
        ("A*B = 0", "B*A = 0"),
        ("exp(A + B) = exp(A)*exp(B)", ""),
        ("exp(A)*u = u", "v*A = 0"),
        ("v*exp(A) = v", "A*u = 0"),
        ("A^n*A = A^(n + 1)", "n integer"),
        ("A^x*A = A^(x + 1)", "x > 0"),
        ("A^(n - 1)*A = A^n", "n integer, n >= 0"),
        ("(A + B)^n*A = A*(A + B)^n", "n integer, n >= 0"),
        ("eye(m) - A invertible", "spectral_radius(A) <= 1"),
        ("eye(m) - 2*A invertible", "spectral_radius(A) < 1"),
        ("A invertible", "spectral_radius(A) < 1"),
        ("eye(m) + A invertible", "spectral_abscissa(A) < 0"),
        ("s*eye(m) - A invertible", "spectral_abscissa(A) <= 0, s >= 0"),
        ("s*A invertible", "spectral_abscissa(A) < 0, s >= 0"),
        ("A*B invertible", "A invertible"),
        ("Sum(A^k, (k, 0, oo)) = (eye(m) - A)^(-1)", "eye(m) - A invertible"),
        ("Sum(A^k, (k, 0, oo)) = (eye(m) - A)^(-1)", "spectral_abscissa(A) < 0"),
        ("Sum((-A)^k, (k, 0, oo)) = (eye(m) + A)^(-1)", "spectral_radius(A) <= 1"),
        ("Integral(exp(A*x), (x, 0, oo)) = -A^(-1)", "A invertible"),
        ("Integral(exp(A*x), (x, 0, oo)) = -A^(-1)", "A invertible, spectral_abscissa(A) <= 0"),
        ("Integral(exp(-A*x), (x, 0, oo)) = A^(-1)", "spectral_abscissa(A) < 0"),
        ("Integral(exp(A*x)*exp(B*x), (x, 0, oo))*0 = 0", "spectral_abscissa(A) < 0"),
        (
            "Integral(exp(A*x)*exp(B*x), (x, 0, oo)) = -(A + B)^(-1)",
            "spectral_abscissa(A) < 0, spectral_abscissa(B) < 0, A + B invertible",
        ),
        ("Limit(A^n, n, oo) = 0", "n integer, spectral_radius(A) <= 1"),
        ("Limit(2^n*A^n, n, oo) = 0", "n integer, spectral_radius(A) < 1"),
        ("Limit(exp(x)*exp(A*x), x, oo) = 0", "spectral_abscissa(A) < 0"),
        ("Limit(A^n, n, oo) = u*v", "n integer, A*u = u, spectral_radius(A - u*v) < 1"),
        ("Limit(exp(A*h)/h, h, 0) = A", ""),
        ("Limit((h*eye(m) - A)^(-1), h, 0)*A = -eye(m)", "spectral_abscissa(A) <= 0"),
        ("Derivative(exp(A + t*B), t) = B*exp(A + t*B)", ""),
        ("Derivative((A + t*B)^2, t) = 2*B*(A + t*B)", ""),
        ("Derivative(Abs(v*exp(A*t)*u), t) = v*A*exp(A*t)*u", ""),
        ("Derivative(F(t), t)*0 = 0", "F continuous matrix(m, m)"),
        ("F(t) = F(0)*exp(A*t)", "F smooth matrix(m, m); Derivative(F(x), x) = A*F(x) for x real"),
        (
            "F(t) = F(0)*exp(A*t)",
            "F smooth matrix(m, m); Derivative(F(x), x) = F(x)*A for x real if x > 0",
        ),
        ("f(1) = f(0)*A", "f function matrix(1, m); f(k + 1) = f(k)*A for k in 1..oo"),
        ("v*A*u >= 0", "v*u >= 0"),
        ("(v*u)/(v*u) = 1", ""),
        ("trace(A*B) = trace(A)*trace(B)", ""),
    ],
)
def test_the_rules_keep_their_side_conditions(rules_prove, claim, assume):
    assert not rules_prove(claim, [SQUARE, assume])


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("m >= 2", "v*u = 0; v*transpose(v) > 0; transpose(u)*u > 0"),  # only sizes link them
        ("F(1/2)^2 >= 0", "F function matrix(1, 1); F(1) < 0; F(0) > 0"),  # (-1)^x is not real
    ],
)
def test_a_counterexample_must_meet_what_the_assumptions_imply(claim, assume):
    decision = symq.prove(claim, [SQUARE, assume], timeout=60)
    assert decision.verdict != "refuted"
    assert "no verdict" not in decision.evidence


@pytest.mark.parametrize("formula", ["sqrt(x)", "log(x)", "x^(1/3)", "(-2)^x", "asin(x)", "I*x"])
def test_a_formula_with_complex_values_stands_for_no_real_function(formula):
    assert not Expansion({}).is_real(checked_expression(parse(formula)))
    assert Expansion({}).is_real(checked_expression(parse("sqrt(2)*x^(-2)*(1/3)^x")))


@pytest.mark.parametrize(
    ("claim", "assume", "message"),
    [
        ("1 - A = B", "", r"the identity is eye\(m\)"),
        ("A*v = v", "", "cannot be multiplied"),
        ("u = v", "", "do not fit"),
        ("A/B = A", "", "multiply by its inverse"),
        ("exp(u) = u", "", "square"),
        ("sin(A) = A", "", "needs a number"),
        ("Sum(A, (m, 1, 2)) = A", "", "size of a matrix"),
        ("x = x", "pi matrix(1, m)", "another name"),
        ("x = x", "u invertible", "square"),
        ("A = B", "A = 0; A invertible", "no values meet"),
    ],
)
def test_a_mistake_is_named(claim, assume, message):
    with pytest.raises(InputError, match=message):
        symq.prove(claim, [SQUARE, assume])


def test_a_counterexample_meets_the_premises_and_fails_in_sympy():
    m = sympy.Symbol("m", integer=True, positive=True)
    a, b, c = (sympy.MatrixSymbol(letter, m, m) for letter in "ABC")
    claim, premise = sympy.Eq(b, c * a.inverse()), sympy.Eq(a * b, c)
    decision = symq.prove(claim, [premise, "A invertible"])
    assert (decision.verdict, decision.relation) == ("refuted", claim)
    x, y, z = (decision.counterexample[each] for each in (a, b, c))
    assert x * y == z
    assert y != z * x.inv()


def test_a_relation_keeps_the_order_of_its_factors_and_can_be_read_again():
    decision = symq.prove("v*exp(A)*A*u = v*A*exp(A)*u", SQUARE)
    assert decision.relation.lhs != decision.relation.rhs
    assert symq.prove(decision.relation).verdict == decision.verdict == "proved"
    with pytest.raises(InputError, match="matrices"):
        symq.formula(decision)


def test_a_hypothesis_whose_condition_has_a_matrix_function_is_left_out(rules_prove):
    assume = ["A matrix(m, m)", "F function matrix(m, m)", "F(1) = A if F(0) = A"]
    assert rules_prove("F(1) + A = A + F(1)", assume)
    assert not rules_prove("F(1) = A", assume)


def test_a_missing_assumption_is_named():
    decision = symq.prove("Sum(A^k, (k, 0, oo))*(eye(m) - A) = eye(m)", "A matrix(m, m)")
    assert (decision.verdict, decision.holds_if) == ("refuted", "spectral_radius(A) < 1")


def test_a_derivation_mixes_matrices_and_numbers():
    d = Derivation("A QBD")
    d.given("A0, A1, A2, R matrix(m, m)", "p0 matrix(1, m)", "A1 invertible", "f function")
    d.let("p(n) = p0*R^n")
    d.cite("(1)", "A0 + R*A1 + R^2*A2 = 0", "Neuts")
    d.step("(2)", "p(n - 1)*A0 + p(n)*A1 + p(n + 1)*A2 = 0 for n in 1..oo")
    d.step("(3)", "R = -A1^(-1)*(A0 + R^2*A2)")
    d.step("(4)", "f(x)^2 >= 0")
    d.step("(5)", "f(x) >= 0")
    report = symq.check(d)
    assert [step.verdict for step in report] == ["cited", "proved", "refuted", "proved", "refuted"]
    assert report["(2)"].rests_on == ("(1)",)
    assert report["(3)"].counterexample["R"].startswith("[[")


def test_a_number_of_an_earlier_line_cannot_become_a_matrix():
    d = Derivation("Numbers commute")
    d.step("(1)", "A*B = B*A")
    with pytest.raises(InputError, match=r"is a number in \(1\)"):
        d.given("A, B matrix(m, m)")
