import json
from itertools import islice

import pytest
from support import DATA

from symq import clock
from symq.proof.refute.points import candidate_points
from symq.proof.trusted.pointwise import decide_at
from symq.syntax.parser import parse
from symq.syntax.vocabulary import checked_condition

CLAIMS = [
    json.loads(line)
    for file in ("claims.jsonl", "textbook_claims.jsonl")
    for line in (DATA / file).read_text(encoding="utf-8").splitlines()
]


def condition(text):
    return checked_condition(parse(text))


def points(claim, assume):
    integers = [text.split()[0] for text in assume if text.endswith(" integer")]
    assumptions = [condition(text) for text in assume if not text.endswith(" integer")]
    return candidate_points(condition(claim), assumptions, integers)


def findings(claim, assume, first_digits=10):
    for index, point in enumerate(points(claim, assume)):
        digits = 10 if index else first_digits
        yield decide_at(condition(claim), point, deadline=clock.now() + 3, digits=digits).status


def is_refuted(claim, assume):
    return any(status in ("fails", "undefined") for status in findings(claim, assume, 100))


@pytest.mark.parametrize("case", [c for c in CLAIMS if not c["truth"]], ids=lambda c: c["claim"])
def test_false_claims_are_refuted(case):
    assert is_refuted(case["claim"], case["assume"])


@pytest.mark.parametrize("case", [c for c in CLAIMS if c["truth"]], ids=lambda c: c["claim"])
def test_true_claims_fail_nowhere(case):
    statuses = set(islice(findings(case["claim"], case["assume"]), 3))
    assert statuses
    assert not statuses & {"fails", "undefined"}


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("x^2 != 2", []),
        ("1/sin(x) != 0", ["3 < x <= pi"]),
        ("(x - 3.7)^2 + (y - 0.61)^2 > 1e-9*exp(x)", ["x > 0", "y > 0"]),
        ("p*q < 1/4", ["p + q = 1", "p > 0", "q > 0"]),
        ("x < 10^7", ["exp(-x) < 1e-5"]),
        ("a^2 + b^2 != c^2", ["a integer", "b integer", "c integer", "a > 0", "b > 0"]),
        ("1/(a - 2*b) + c != c", ["a = b + c", "c > 0"]),
    ],
)
def test_rare_counterexamples_are_found(claim, assume):
    assert is_refuted(claim, assume)


def test_twenty_names_on_a_simplex():
    names = [f"p{i}" for i in range(20)]
    assume = [f"{' + '.join(names)} = 1", *(f"{key} > 0" for key in names)]
    assert is_refuted("p0 < p7 + 1/2", assume)


def test_balance_equations_get_generic_solutions():
    assume = ["lam > 0", "mu > 0", "lam*p0 = mu*p1", "p0 + p1 + p2 + p3 = 1"]
    assume += [f"(lam + mu)*p{i} = lam*p{i - 1} + mu*p{i + 1}" for i in (1, 2)]
    assert is_refuted("p3 = p0*(lam/mu)^2", assume)


def test_points_repeat_and_meet_the_assumptions():
    assume = ["n integer", "n > 2*a", "log(a) > 1"]
    first, second = (list(islice(points("a < n", assume), 25)) for _ in range(2))
    assert first == second
    assert len(first) == 25
    for point in first:
        check = condition("n > 2*a and log(a) > 1 and n = floor(n)")
        assert decide_at(check, point, deadline=clock.now() + 9).status == "holds"


def test_contradictory_assumptions_have_no_points():
    assert list(points("x = x", ["x > 1", "x < 0"])) == []
