"""A gap costs the steps after it nothing but their strength, and is easy to find."""

import pytest

import symq
from symq import Derivation
from symq.export.report_latex import latex_document

HARD = "Integral(sin(x)/x, (x, 0, oo))"


def with_a_gap(label="gap", value="pi/2"):
    d = Derivation("gaps")
    d.cite("a", f"a = {HARD}", "a definition")
    d.step(label, f"a = {value}")
    return d


@pytest.fixture(scope="module")
def report():
    d = with_a_gap("5% gap")
    d.step("needs it", "2*a > 3")
    d.step("needs that", "a > 1")
    d.step("needs nothing", "a^2 + 1 > 0")
    return symq.check(d, timeout=2)


def test_a_later_step_follows_from_the_gap_and_is_not_proved(report):
    for label in ("needs it", "needs that"):
        assert report[label].verdict == report["5% gap"].verdict != "proved"
        assert report[label].gaps == ("5% gap",)
        assert report[label].evidence.startswith("it follows if 5% gap holds: ")


def test_a_step_that_can_do_without_the_gap_is_proved(report):
    assert (report["needs nothing"].verdict, report["needs nothing"].gaps) == ("proved", ())


def test_the_summary_names_the_gap_as_text(report):
    assert report.summary().endswith("; the only gap is 5% gap")
    assert r"the only gap is 5\% gap" in latex_document([report])


def test_a_gap_that_contradicts_another_is_no_error_and_proves_nothing():
    d = with_a_gap()
    d.step("other", "a^2 = pi^2/4 and b = 1")
    d.step("absurd", "b = 2")
    d.step("last", "a + b = 7")
    assert "proved" not in [step.verdict for step in symq.check(d, timeout=1)]


def test_a_line_that_is_tied_to_a_step_only_by_an_assumption_is_found():
    d = Derivation("ties")
    d.given("x > y")
    d.cite("y", "y = 3", "a premise")
    d.step("x", "x > 2")
    assert symq.check(d)["x"].cites == ("y",)


def test_a_finite_mean_that_one_step_proved_serves_the_next():
    d = Derivation("means")
    d.given("p function", "p(n) >= 0 for n in 0..oo", "0 < r < 1")
    d.cite("cut", "p(n + 1) <= r*p(n) for n in 0..oo", "a premise")
    d.step("bound", "p(n) <= r^n*p(0) for n in 0..oo")
    d.step("mean", "Sum(n*p(n), (n, 0, oo)) <= r*p(0)/(1 - r)^2")
    d.step("next", "Sum((n + 1)*p(n), (n, 0, oo)) >= Sum(p(n), (n, 0, oo))")
    assert {step.verdict for step in symq.check(d)} == {"cited", "proved"}


def test_evidence_does_not_repeat_the_claim():
    bare = symq.prove("c = 0", "Integral(sin(c*x)/x, (x, 0, oo)) = 0", timeout=1)
    assert bare.evidence.endswith("Not proved: no rule applies")
    longer = symq.prove("f(x) = g(x)", ["f, g smooth", f"f(x) - g(x) = {HARD} - pi/2"], timeout=1)
    assert longer.evidence.endswith(f"what is left of the difference is {HARD} - pi/2")
