"""Slips are refuted at exact instances of the premises, or by proof, and true steps never are."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import symq
from symq import Derivation, clock
from symq.proof.claims.steps import task_for
from symq.proof.prove.lemmas import Prover
from symq.proof.refute.special_cases import SEARCHES, SpecialCases
from symq.proof.refute.trial import Trial
from symq.proof.report.report import Step
from symq.proof.run.proving import read_claim
from symq.proof.trusted.instances.compositions import localised
from symq.proof.trusted.instances.instances import Rejected
from symq.proof.trusted.instances.recurrences import Recurrence, unrolled
from symq.proof.trusted.instances.roots import fails_at_a_root
from symq.proof.trusted.verdicts.opposites import Opposites
from symq.proof.trusted.verdicts.refutations import Refuter
from symq.syntax.tree import number

SLIPS = [
    *map(
        json.loads,
        (Path(__file__).parents[1] / "data/premise_slips.jsonl").read_text().splitlines(),
    )
]
AMPLE = 120  # seconds; each search here ends by itself long before
AT_MOST_ONE = "Integral(sin(f(t)), (t, 0, 1))"  # which the rules do not see


def derivation(lines, example=()):
    d = Derivation("instances")
    for position, (kind, text) in enumerate(lines):
        if kind == "given":
            d.given(text)
            if example:
                d.example(*example)
        elif kind == "let":
            d.let(text)
        else:
            getattr(d, kind)(f"({position})", text, "a reason")
    return d


def cited(given, premises, step, later=()):
    cites = [[("cite", each) for each in group] for group in (premises, later)]
    return [("given", given), *cites[0], ("step", step), *cites[1]]


def last_task(d):
    """The task of the last step, which may use only the citations."""
    lines = d._lines
    steps = {key: Step(key, "", "cited", "") for key, line in lines.items() if line.role == "cited"}
    line = [each for each in lines.values() if each.role == "step"][-1]
    return task_for(line, lines, steps, AMPLE)


def refuted_by_lines(task, deadline):
    return Opposites(task, SEARCHES, Prover(task).with_fewest).refutation(deadline)


def trial_of(lines, example=()):
    return Trial(last_task(derivation(lines, example)), clock.now() + AMPLE)


@pytest.mark.parametrize("case", SLIPS, ids=lambda case: case["name"])
def test_an_instance_refutes_the_slip_and_not_the_step(case):
    assert trial_of([*case["lines"][:-1], ("step", case["slip"])]).search(40).verdict == "refuted"
    trial = trial_of(case["lines"])
    assert trial.search(1) is None
    assert trial.tried == 1


def test_a_counterexample_meets_the_premises_by_sympy():
    premises = ["p(n + 1) = rho*p(n) for n in 0..oo", "Sum(p(n), (n, 0, oo)) = 1"]
    lines = cited("0 < rho < 1, c > 0, p function", premises, "p(1) = rho + 0*p(0)")
    step = symq.check(derivation(lines))["(3)"]
    p, rho = sympy.Function("p"), sympy.Symbol("rho")
    values = step.counterexample.as_sympy()
    assert p(0).subs(values) == 1 - values[rho]
    assert all((p(n + 1) - rho * p(n)).subs(values) == 0 for n in range(20))
    assert "c" in step.counterexample
    assert "c =" not in step.evidence


def is_proved(claim):
    return SEARCHES.is_proved(claim, clock.now() + AMPLE)


def unroll(assume, values, reaches, statement="p(1) = 0"):
    scope, claim = read_claim(statement, f"p function; {assume}")
    trees = dict(
        tuple(map(scope.resolved, (scope.reading_expression(x)[1] for x in pair)))
        for pair in values
    )
    return unrolled(claim, Recurrence("m", {"p": 0}, trees, reaches), 3, is_proved)


def test_a_recurrence_that_goes_on_is_a_table():
    table = unroll("p(n + 1) = 2*p(n) for n in 0..oo", [("p(m)", "2*p(m - 1)")], [1])
    assert sorted(table.entries) == ["p(0)", "p(1)", "p(2)", "p(3)"]


@pytest.mark.parametrize(
    ("assume", "value", "reaches", "statement"),
    [
        ("p(n + 1) = 2*p(n) for n in 0..oo", "3*p(m - 1)", [1], "p(1) = 0"),
        ("p(n + 1) = 2*p(n) for n in 0..oo", "2*p(m - 1)", [1], "p(4) = 0"),
        ("p(n) = p(n + 1)/2 for n in 0..oo", "p(m + 1)/2", [0], "p(1) = 0"),
        ("p(n) = p(2*n) for n in 0..oo", "p(m)", [0], "p(1) = 0"),
        ("(n - 9)*p(n + 1) = p(n) for n in 0..oo", "p(m - 1)/(m - 10)", [1], "p(0) = 0"),
        (
            "p(n + 1) = p(n) - a for n in 0..oo; p(n) > 0 for n in 0..oo",
            "p(m - 1) - a",
            [1, 0],
            "a <= 0",
        ),
        ("p(n + 1) = r*p(n) for n in 0..oo; Sum(p(n), (n, 0, oo)) = 1", "r*p(m - 1)", [1], "r < 1"),
        ("p(n + 1)^2 = p(n) - 1 for n in 0..oo", "sqrt(p(m - 1) - 1)", [1], "p(0) = 0"),
    ],
)
def test_a_recurrence_is_not_merely_cut_off(assume, value, reaches, statement):
    with pytest.raises(Rejected):
        unroll(assume, [("p(m)", value)], reaches, statement)


@pytest.mark.parametrize(
    ("kind", "identity", "statement"),
    [
        ("smooth", "G(s) = B(s - G(s))", "Integral(B(x), (x, 0, 1)) = 1"),
        ("smooth", "G(s) = B(s - G(s))", "Limit(B(x), x, oo) = 0"),
        ("smooth", "G(s) = B(s - G(s)) + B(s)", "B(0) = 0"),
        ("smooth", "G(s) = B(s - Abs(G(s)))", "B(0) = 0"),
        ("continuous", "G(s) = B(s - G(s))", "B(0) = 0"),
    ],
)
def test_an_identity_gives_its_outer_function_only_at_a_point(kind, identity, statement):
    claim = read_claim(statement, f"B, G {kind}; {identity} for s real")[1]
    (premise,) = claim.assumptions
    use = next(part for part in premise.walk() if part.applies("B"))
    with pytest.raises(Rejected):
        localised(claim, premise, use, number(0), 1)


@pytest.mark.parametrize(
    ("given", "example", "statement"),
    [
        ("f function", "f(x) = 1/x", "f(0) = f(0)"),
        ("f smooth", "f(x) = Piecewise((1/(2 - x), x <= 1))", "f(3) = f(3)"),
    ],
)
def test_a_gap_in_the_formula_of_an_example_refutes_nothing(given, example, statement):
    task = last_task(derivation(cited(given, [], statement), [example]))
    instance = next(iter(SpecialCases(task, clock.now() + AMPLE)))
    assert instance.partial
    refuter = Refuter(task, SEARCHES)
    assert refuter.at_point(instance, {}, clock.now() + AMPLE, None, 12).status == "unknown"


@pytest.mark.parametrize(
    ("example", "reason"),
    [
        (["f(x) = x + 1"], "it fails (1)"),
        (["f(x) = 2*x"], "it fails (2)"),
        (["f(x) = x", "a = -1"], "no values were found at which it meets a > 0"),
        (["a = 1"], "it has no formula for f"),
        (["f(x, y) = x"], "its f has the wrong number of arguments"),
        (["f(x) = Abs(x)"], "f(x) was not shown to be defined and smooth"),
        (["f(x) = Piecewise((1/(1 - x), x < 1))"], "f(x) was not shown to be defined and smooth"),
    ],
)
def test_a_rejected_example_says_why(example, reason):
    lines = cited("f smooth, a > 0", ["f(0) = 0", "f(n) <= n for n in 0..oo"], "f(a) < 1")
    task = last_task(derivation(lines, example))
    (said,) = SpecialCases(task, clock.now() + AMPLE).rejections()
    assert said.startswith(f"the example was rejected: {reason}")


def test_the_zero_function_is_no_support():
    trial = trial_of(cited("f function", ["f(x) = 0 for x real"], "f(y)^2 = f(y)"))
    assert trial.search(4) is None
    assert (trial.tried, trial.support()) == (4, None)


def test_a_stock_function_is_written_plainly():
    evidence = symq.prove("f(x) = f(0) for x real", "f smooth, f(0) = -1/2, y > 0").evidence
    assert "-1/2" in evidence
    assert "y =" not in evidence
    assert "_1" not in evidence


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (cited("p function", ["p(0) = 1"], "p(n) = n for n in 0..oo"), "at n = 0 from (1)"),
        (cited("p function, z > 0", ["p(0) = 2"], "p(0)*z = z^2 + 1/2"), "at z = "),
        (cited("p function", ["p(1) = 2*p(0)"], "p(1) = p(0)", ["p(0) = 1"]), "from (1), (3)"),
        (
            cited(
                "f smooth",
                ["Derivative(f(x), x) = x*f(x) for x real", "f(0) = 1"],
                "Derivative(f(x), x) = 2*x*f(x) for x real",
            ),
            "for its derivative at x = 0",
        ),
        (
            cited(
                "p function, c integer", ["p(k) = 1 for k in c..oo"], "p(k) = 2 for k in c + 1..oo"
            ),
            "the opposite is proved",
        ),
        (
            cited("p function", ["p(7) = 1"], "p(n) = 0 for n in 0..oo"),
            "cannot hold together with (1)",
        ),
    ],
)
def test_the_other_lines_refute_a_step(lines, words):
    assert words in refuted_by_lines(last_task(derivation(lines)), clock.now() + AMPLE).evidence


@pytest.mark.parametrize(
    "lines",
    [
        cited("p function, a > 0", ["p(a)^2 + (a - 5)^2 = 0"], "a + p(a) = 5"),
        cited("p function, K integer, K >= 1", ["K = 1", "p(1) = 1"], "p(k) = 2 - k for k in 1..K"),
        cited("p function", ["p(k) = 1", "k < 0"], "p(0) + k > p(0) - 1 for k in 0..oo"),
        [*cited("p function", [], "p(0) = p(1)"), ("given", "p(1) = 0"), ("cite", "p(0) = 1")],
        cited(f"f function, {AT_MOST_ONE} = x", [], "x < 0 if x > 2"),
        cited("f function, n integer", [f"{AT_MOST_ONE} = n"], "k < 0 for k in 2..n"),
        cited("f integer function", [f"{AT_MOST_ONE} = f(0)"], "k < 0 for k in 2..f(0)"),
        cited("f function", [], "floor(k) + f(0)^2 >= k + f(0)^2 for k in 0..oo if k >= 1/2"),
    ],
)
def test_the_other_lines_leave_a_step_that_may_be_true(lines):
    assert refuted_by_lines(last_task(derivation(lines)), clock.now() + AMPLE) is None


def test_a_proof_of_the_opposite_shows_no_value_that_an_assumption_may_rule_out():
    lines = cited(f"f function, x > 0, y > 0, {AT_MOST_ONE} = 30*x", [], "x + y < 0")
    refutation = refuted_by_lines(last_task(derivation(lines)), clock.now() + AMPLE)
    assert [*map(str, refutation.witness)] == ["y"]


def test_an_example_must_meet_a_premise_whose_range_starts_at_a_fraction():
    lines = cited("f function", ["f(k) > 0 for k in 0.5..oo"], "f(1) > 0")
    task = last_task(derivation(lines, ["f(k) = Piecewise((-1, k = 1), (1, True))"]))
    (rejection,) = SpecialCases(task, clock.now() + AMPLE).rejections()
    assert "meet" in rejection


def test_the_expectation_in_an_example_does_not_average_over_its_argument():
    lines = cited("f function, X random", ["f(x) = x*f(1) for x real"], "E[f(X)] = E[X]*f(1)")
    task = last_task(derivation(lines, ["f(x) = E[X*x]"]))
    (rejection,) = SpecialCases(task, clock.now() + AMPLE).rejections()
    assert "would also average over its argument X" in rejection


def test_a_root_without_a_formula_is_enclosed():
    refutation = trial_of(cited("x > 0", ["x = cos(x)"], "x < 0.739")).search(1)
    assert "between 0.739085 and 0.7390852" in refutation.evidence  # the Dottie number, 0.73908513


@pytest.mark.parametrize(
    ("assume", "statement", "ends"),
    [
        ("x = cos(x)", "x > 0.7", (0, 1)),
        ("x = cos(x)", "x < 1", (2, 3)),
        ("1/x = 0", "x > 5", (-1, 1)),
        ("floor(x) = 1/2", "x > 5", (0, 1)),
        ("x = cos(x), x > 0.9", "x > 5", (0, 1)),
        ("x = cos(x), x integer", "x > 5", (0, 1)),
    ],
)
def test_an_interval_refutes_only_if_it_surely_holds_a_failing_root(assume, statement, ends):
    claim = read_claim(statement, assume)[1]
    ends = tuple(map(Fraction, ends))
    assert not fails_at_a_root(claim, claim.assumptions[0], "x", ends, {}, clock.now() + AMPLE)
