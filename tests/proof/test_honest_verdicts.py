"""Kinds of wrong verdict, the gate that counterexamples pass, and what the evidence admits."""

import pytest
import sympy

import symq
from symq import Derivation
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.refute.special_cases import SEARCHES
from symq.proof.run.proving import read_claim
from symq.proof.trusted.instances.instances import Instance
from symq.proof.trusted.instances.laws import FiniteLaw
from symq.proof.trusted.terms.atoms import (
    BoundVariable,
    ExpectationAtom,
    RandomVariable,
    SumAtom,
    Unproved,
    Unspecified,
)
from symq.proof.trusted.verdicts import gate
from symq.syntax.parser import parse
from symq.syntax.tree import applied, name

TRANSFORM = "E[exp(-s*X)] = lam/(lam + s) for s real if s >= 0"


def last_step(given, cited, statement):
    d = Derivation("test")
    d.given(*given)
    for position, premise in enumerate(cited):
        d.cite(f"c{position}", premise, "a premise")
    d.step("last", statement)
    return symq.check(d, timeout=4)["last"]


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("Derivative(P[X <= x], x) = 0", "X random"),
        ("Derivative(E[Max(X - a, 0)], a, 2) = 0", "X random, E[X] < oo"),
        ("Derivative(E[Min(X, a)], a) = P[X > a]", "X random, a > 0"),
        ("Derivative(E[sqrt((X - a)^2)], a) = E[sign(a - X)]", "X random, E[X] < oo"),
        ("Subs(Derivative(P[X <= x], x), x, 1) = 0", "X random"),
        ("P[X < x] = P[X <= x]", "X random"),
        ("E[Y] <= 0", "X, Y random, E[X^3] < oo, 2*E[Y] = E[Max(X^3 - m, 0)], m = E[X]*E[X]*E[X]"),
    ],
)
def test_the_rules_do_not_prove_it_and_a_law_refutes_it(rules_prove, claim, assume):
    assert not rules_prove(claim, assume)
    assert symq.prove(claim, assume).verdict == "refuted"


def test_a_case_that_does_not_move_may_be_differentiated(rules_prove):
    claim = "Derivative(E[exp(-s*X)*Indicator(X > 1)], s) = -E[X*exp(-s*X)*Indicator(X > 1)]"
    assert rules_prove(claim, "X random, s > 0")


def test_a_matrix_recurrence_starts_at_its_first_whole_number(rules_prove):
    assume = [
        "p function matrix(m, 1)",
        "n integer",
        "n >= 1",
        "p(k + 1) = 2*p(k) for k in 1/2..oo",
    ]
    assert not rules_prove("p(n) = p(1/2)*2^(n - 1/2)", assume)
    assert rules_prove("p(n) = p(1)*2^(n - 1)", assume)


@pytest.mark.parametrize("declarations", ["X real random, X random", "X random, X real random"])
def test_declarations_hold_together(declarations):
    assert symq.prove("E[X] >= 0", f"{declarations}, E[X] < oo").verdict == "proved"


@pytest.mark.parametrize("declarations", [["f smooth", "f function"], ["f function", "f smooth"]])
def test_the_narrower_kind_of_function_counts(declarations):
    assert symq.prove("Limit(f(x), x, 0) = f(0)", declarations).verdict == "proved"


@pytest.mark.parametrize("claim", ["det(2*A) = 4*det(A)", "det(-A) = det(A)"])
def test_what_holds_for_two_rows_only_is_refuted(claim):
    assert symq.prove(claim, "A matrix(m, m)").verdict == "refuted"


@pytest.mark.parametrize(
    ("given", "cited", "statement"),
    [
        ([], ["sigma = sqrt(Integral(x^2, (x, 0, 1)) - m^2)"], "m^2 <= 1/3"),
        (["X random", "lam > 0", "x > 0"], [TRANSFORM], "Derivative(P[X <= x], x) > 0"),
        (["r > 0"], ["W = Sum(n*r^n, (n, 0, oo))/mu"], "r < 1"),
        (["r > 0"], ["W = Sum(Sum(r^n/k!, (k, 0, n)), (n, 0, oo))"], "r < 1"),
        (["r > 0"], ["L = Sum(r^n, (n, 0, oo))", "W = Integral(L, (t, 0, 1))"], "r < 1"),
        (["A, B matrix(m, m)"], ["A*B != B*A"], "m >= 2"),
    ],
)
def test_a_step_that_follows_from_the_premises_is_not_refuted(given, cited, statement):
    assert last_step(given, cited, statement).verdict != "refuted"


def test_a_premise_that_only_names_a_sum_does_not_shield_a_slip():
    step = last_step(["r > 0"], ["W = Sum(n*r^n, (n, 0, oo))/mu"], "r < 1/3")
    assert step.verdict == "refuted"
    assert sympy.Rational(1, 3) <= sympy.Rational(step.counterexample["r"]) < 1


def test_no_value_is_reported_against_a_premise_on_other_names():
    step = last_step(["y > 0"], ["y = 5"], "x^2 > 0")
    assert step.counterexample == {"x": "0"}


@pytest.mark.parametrize(
    ("premise", "witness", "is_admitted"),
    [
        ("f(k) >= x for k in 0..oo", {applied("f", name("t")): parse("t + 1")}, True),
        ("f(k) >= x for k in 0..oo", {applied("f", name("t")): parse("3 - t")}, False),
        ("f(x + 1) > 0", {applied("f", parse("2")): parse("1")}, True),
        ("f(x + 1) > 0", {applied("f", parse("2")): parse("0")}, False),
        ("E[X] = 2*x", {}, True),
        ("E[X] = x", {}, False),
    ],
)
def test_the_gate_does_not_take_the_word_of_the_search(premise, witness, is_admitted):
    claim = read_claim("x = 0", ["f function", "X random", premise])[1]
    witness, laws = {**witness, name("x"): parse("1")}, [FiniteLaw(("X",), ((parse("2"),),))]
    refutation, instance = Judgement("refuted", "", witness), Instance(claim, claim, laws=laws)
    admitted = gate.admitted(refutation, instance, {}, Task(claim, 10), SEARCHES.has_instance)
    assert bool(admitted) == is_admitted


def test_citations_of_two_sections_are_not_combined():
    d = Derivation("two sections")
    d.cite("a", "a = b*Integral(sin(x)/x, (x, 0, oo))", "model")
    d.step("true", "a = pi*b/2")
    for case in "ab":
        with d.section(case):
            d.cite(f"case {case}", f"{case} = 1", "a case")
    assert symq.check(d, timeout=4)["true"].verdict != "refuted"


def late(declaration, statement="E[Y + c] < oo"):
    d = Derivation("late")
    d.given("Y random", "E[Y] < oo")
    d.step("1", statement)
    d.given(declaration)
    return d


def test_a_step_on_a_number_says_nothing_of_a_later_random_variable():
    (d := late("c random")).step("2", "E[c] < oo")
    assert [step.verdict for step in symq.check(d)] == ["proved", "refuted"]


def test_a_bound_variable_does_not_become_random():
    d = late("k random", "Sum(E[Y + k], (k, 1, 2)) = 2*E[Y] + 3")
    d.step("2", "E[k] < oo", uses="1")
    assert [step.verdict for step in symq.check(d)] == ["proved", "refuted"]


def test_a_line_with_another_meaning_cannot_be_named_or_continued():
    with pytest.raises(symq.InputError, match="c has been declared since"):
        late("c random").step("2", "E[c] < oo", uses="1")
    with pytest.raises(symq.InputError, match="c has been declared since"):
        late("c random", "E[Y + c] = E[c + Y]").step("2", "= E[Y + c + 0]")
    (d := Derivation("cited")).cite("1", "a = c^2", "a premise")
    with pytest.raises(symq.InputError, match="c is a number in 1"):
        d.given("c random")


def test_a_binder_that_is_put_into_another_keeps_its_own_variable():
    w, m, x = BoundVariable.at_depth(1, "w"), sympy.Symbol("m"), RandomVariable("X")
    mean = ExpectationAtom.over(x(w), w)
    nested = ExpectationAtom.over(x(w) * m, w).xreplace({m: mean})
    assert nested == ExpectationAtom.over(x(w) * mean, w)
    assert nested.at(w) == x(w) * mean


def test_no_atom_can_be_made_in_which_one_binder_shadows_another():
    k, f = BoundVariable.at_depth(1, "k"), Unspecified("f", "function")
    inner = SumAtom.over(f(k), k, sympy.S.Zero, sympy.oo)
    with pytest.raises(Unproved, match="hide the variable"):
        SumAtom(inner * inner.args[0], *inner.args[1:])


def test_the_remedy_for_an_infinite_mean_is_not_that_it_is_finite():
    decision = symq.prove("E[X] < oo", "X random, E[X] = oo")
    assert (decision.verdict, decision.holds_if) == ("refuted", None)


def test_nothing_is_both_finite_and_infinite():
    with pytest.raises(symq.InputError, match="no values meet"):
        symq.prove("E[X] > 1", "X random, E[X^2] < oo, E[X] = oo")


@pytest.mark.parametrize(
    ("claim", "assume", "words"),
    [
        ("(x + 1)^2 >= 0", "", "Independent check: held at 4 points"),
        ("P[X > a] <= 1", "X random", "also with a continuous law and atoms at the kinks"),
        ("exp(1) > 2", "", "not reached, as the proof uses the evaluator"),
        ("Limit(Abs(x)/x, x, 0) = 1", "", "holds from the right only"),
        ("Limit(sign(x), x, 0, '-') = -1", "", "holds from the left only"),
    ],
)
def test_the_evidence_says_what_a_proof_lacks(claim, assume, words):
    assert words in symq.prove(claim, assume).evidence


def test_a_refutation_without_a_point_warns_of_its_premises():
    d = Derivation("no real W meets the citation")
    d.given("a > 1")
    d.cite("1", "W = sqrt(-a)", "a premise")
    d.step("2", "sqrt(-a)^2 >= 0")
    assert "premises were not shown to be consistent" in symq.check(d)["2"].evidence


def test_a_kernel_without_a_slope_does_not_end_the_search(rules_prove):
    assume = "X, Y random; X >= 1; E[X] = 1; X, Y independent; E[Y^2] < oo"
    assert not rules_prove("E[Y]^2 >= E[floor(X)]", assume)


def test_a_limit_from_both_sides_gets_no_warning():
    assert "one-sided" not in symq.prove("Limit(sin(x)/x, x, 0) = 1").evidence


@pytest.mark.parametrize(
    ("ratio", "first", "is_doubted"), [("2", "-1", True), ("1/2", "1/2", False)]
)
def test_premises_without_an_instance_get_a_warning(ratio, first, is_doubted):
    cited = [f"p(n + 1) = {ratio}*p(n) for n in 0..oo", "Sum(p(n), (n, 0, oo)) = 1"]
    step = last_step(["p function"], cited, f"p(0) = {first}")
    assert step.verdict == "proved"
    assert ("premises were not shown to be consistent" in step.evidence) == is_doubted
    assert ("Independent check: not reached" in step.evidence) == is_doubted
