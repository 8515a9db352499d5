"""Linear recurrences and scaled equations are solved for an instance, which is then checked."""

import pytest

from symq import Derivation, clock
from symq.proof.claims.steps import task_for
from symq.proof.refute.special_cases import SEARCHES
from symq.proof.refute.trial import Trial
from symq.proof.report.report import Step
from symq.proof.run.proving import read_claim
from symq.proof.trusted.instances.forms import is_total
from symq.proof.trusted.instances.instances import Rejected
from symq.proof.trusted.instances.premises import without_identities
from symq.syntax.parser import parse
from symq.syntax.vocabulary import checked_expression

AMPLE = 120  # seconds; each search here ends by itself long before
# The assumptions, the citations, a true step, and a part of it with a slip in that part.
CASES = {
    "vacations, with the phase as an argument": (
        "0 < lam < mu; theta > 0; p function",
        [
            "(lam + theta)*p(0, n) = lam*p(0, n - 1) for n in 1..oo",
            "(lam + mu)*p(1, n) = lam*p(1, n - 1) + mu*p(1, n + 1) + theta*p(0, n) for n in 1..oo",
            "p(1, 0) = 0",
            "p(i, n) >= 0 for i in 0..1, n in 0..oo",
            "Sum(p(0, n) + p(1, n), (n, 0, oo)) = 1",
        ],
        "Sum(p(1, n), (n, 0, oo)) = lam/mu",
        ("lam/mu", "lam/(mu + theta)"),
    ),
    "arrivals in pairs, with a negative root": (
        "lam > 0; 2*lam < mu; p function",
        [
            "(lam + mu)*p(n) = lam*p(n - 2) + mu*p(n + 1) for n in 1..oo",
            "p(-1) = 0",
            "Sum(p(n), (n, 0, oo)) = 1",
        ],
        "Sum(n*p(n), (n, 0, oo)) = 3*lam/(mu - 2*lam)",
        ("3*lam", "2*lam"),
    ),
    "a repeated root": (
        "0 < r < 1; a, b function",
        [
            "a(n + 1) = r*a(n) for n in 0..oo",
            "b(n + 1) = r*b(n) + a(n) for n in 0..oo",
            "b(0) = 0 and Sum(a(n) + b(n), (n, 0, oo)) = 1",
        ],
        "a(0) = (1 - r)^2/(2 - r)",
        ("2 - r", "1 + r"),
    ),
    "long service, to first order": (
        "K integer; K >= 1; q, r, R function; F, Phi complex smooth",
        [
            "Sum(q(v, k), (k, 1, K)) = 0 for v in 1..K",
            "Sum(R(k), (k, 1, K)) = 1",
            "r(k)*(exp(I*eps*w) - 1)*F(k, w, eps) + Sum(F(v, w, eps)*q(v, k), (v, 1, K))"
            " = I*(exp(-I*eps*w) - 1)*Derivative(F(k, w, eps), w)"
            " for k in 1..K, w real, eps real if eps > 0",
            "F(k, w, 0) = R(k)*Phi(w) for k in 1..K, w real",
            "Phi(0) = 1",
        ],
        "Phi(w) = exp(I*w*Sum(r(k)*R(k), (k, 1, K))) for w real",
        ("I*w", "-I*w"),
    ),
    "a high rate, to second order": (
        "lam > 0; F complex smooth",
        [
            "eps^2*Derivative(F(w, t, eps), t) = lam*(exp(I*eps*w) - 1 - I*eps*w)*F(w, t, eps)"
            " for w real, t real, eps real if eps > 0",
            "F(w, 0, eps) = 1 for w real, eps real",
        ],
        "F(w, t, 0) = exp(-lam*w^2*t/2) for w real, t real",
        ("t/2", "t"),
    ),
}


def trial_of(given, citations, step):
    d = Derivation("instances")
    d.given(given)
    for position, citation in enumerate(citations):
        d.cite(str(position), citation, "a reason")
    steps = {label: Step(label, "", "cited", "") for label in d._lines}
    d.step("last", step)
    return Trial(task_for(d._lines["last"], d._lines, steps, AMPLE), clock.now() + AMPLE)


@pytest.mark.parametrize(("given", "citations", "step", "slip"), CASES.values(), ids=CASES)
def test_an_instance_confirms_the_step_and_refutes_the_slip(given, citations, step, slip):
    trial = trial_of(given, citations, step)
    assert trial.glance(2) is None
    assert trial.confirmed
    assert trial_of(given, citations, step.replace(*slip)).search(4).verdict == "refuted"


@pytest.mark.parametrize("ranges", ["i in 0..2, n in 0..oo", "n in 0..oo, i in 0..2"])
@pytest.mark.parametrize("phase", [0, 1, 2])
def test_a_premise_is_checked_in_each_phase(phase, ranges):
    cases = f"Piecewise((3 - n/10, i = {phase}), (1, True))"
    _, claim = read_claim("0 = 1", [f"{cases} >= 0 for {ranges}"])
    with pytest.raises(Rejected):
        without_identities(claim, lambda x: SEARCHES.is_proved(x, clock.now() + AMPLE))


@pytest.mark.parametrize(
    ("integral", "is_smooth"),
    [
        ("Integral((x - s)*exp(y*s), (s, 0, x))", True),
        ("Integral(exp(y*s), (s, x^2, -1))", True),
        ("Integral(exp(y*s), (s, 0, oo))", False),
        ("Integral(exp(y*s), (s, -oo, x))", False),
        ("Integral(1/s, (s, 1, x))", False),
        ("Integral(s/y, (s, 0, x))", False),
        ("Integral(Abs(s), (s, 0, x))", False),
        ("Integral(1, (s, 0, Abs(x)))", False),
        ("Integral(1, (s, 0, I*x))", False),
        ("Integral(exp(I*s), (s, 0, x))", False),
    ],
)
def test_an_integral_is_real_and_smooth_only_if_all_its_parts_are(integral, is_smooth):
    assert is_total(checked_expression(parse(integral)), "smooth", real=True) == is_smooth


@pytest.mark.parametrize(
    "integral", ["Integral(x/s, (s, 0, 1))", "Integral(x, (s, 0, oo))", "Integral(x, (s, 0, I))"]
)
def test_a_part_of_an_integral_does_not_count_as_a_fixed_constant(integral):
    node = checked_expression(parse(integral))
    assert not is_total(node, "smooth", real=False, is_fixed=lambda part: "x" not in str(part))
