"""The rules alone never prove what is false. `test_pinned.py` has what they must prove."""

import json
import re
from dataclasses import replace

import mpmath
import pytest
import sympy
from support import DATA

from symq import clock
from symq.errors import InputError
from symq.proof.prove.hints import SearchHints
from symq.proof.prove.tactics import find_proof
from symq.proof.run.proving import read_claim
from symq.proof.trusted import theorems
from symq.proof.trusted.analysis import tables
from symq.proof.trusted.reading.rules import RULES
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms.atoms import Unproved
from symq.proof.trusted.terms.context import ProofState
from symq.proof.trusted.terms.hints import Piece, Split
from symq.syntax.parser import parse
from symq.syntax.symbolic import to_sympy
from symq.syntax.vocabulary import checked_condition


def claims(name, truth):
    rows = map(json.loads, (DATA / name).read_text(encoding="utf-8").splitlines())
    chosen = (row for row in rows if row.get("truth", True) == truth)
    return [pytest.param(row["claim"], row["assume"], id=row["claim"][:70]) for row in chosen]


@pytest.mark.parametrize(
    ("claim", "assume"),
    claims("claims.jsonl", False)
    + claims("textbook_claims.jsonl", False)
    + claims("transform_claims.jsonl", False)
    + claims("divergent_claims.jsonl", False)
    + claims("traps.jsonl", False),
)
def test_a_false_claim_is_not_proved(rules_prove, claim, assume):
    try:
        assert not rules_prove(claim, assume)
    except InputError as error:
        assert re.search("random|built in|constant in|tend only|no values meet", str(error))


@pytest.mark.parametrize("entry", tables.KNOWN)
def test_a_table_entry_agrees_with_mpmath(entry):
    values = {
        "x": sympy.Rational(1, 7),
        "a": sympy.Rational(7, 2),
        "b": sympy.Rational(9, 4),
        "n": sympy.Integer(5),
    }
    equation, *conditions = (checked_condition(parse(text)) for text in tables.KNOWN[entry])
    assert all(to_sympy(condition, values) for condition in conditions)
    left, right = (to_sympy(side, values) for side in equation.args)
    k, low, high = left.limits[0]
    with mpmath.workdps(25):
        term = sympy.lambdify(k, left.function, "mpmath")
        method = mpmath.quad if equation.args[0].is_call("Integral") else mpmath.nsum
        options = {"method": "euler-maclaurin"} if entry == "zeta series" else {}
        value = method(term, [int(low), mpmath.inf if high == sympy.oo else int(high)], **options)
        assert abs(value / mpmath.mpf(sympy.N(right, 25)) - 1) < 1e-12


def directly(claim, assume, hints):
    state = ProofState(RULES, hints, clock.now() + 60)
    return theorems.directly(Setting(read_claim(claim, assume)[1], state))


class Suggesting(SearchHints):
    def __init__(self, split):
        self.split = split

    def split_summand(self, term, span, *, tables):
        return self.split(span.variable)

    def split_integrand(self, term, span):
        return self.split(span.variable)


X = sympy.Symbol("x")
GEOMETRIC = Piece(sympy.S.One, entry="binomial series", parameters={"a": sympy.S.One, "x": X})


@pytest.mark.parametrize(
    ("claim", "assume", "split"),
    [
        ("Integral(t, (t, 0, 1)) = 1", [], lambda t: Split(t**2, [])),
        ("Integral(1/(t^2 + 1), (t, -1, 1)) = -pi/2", [], lambda t: Split(-sympy.atan(1 / t), [])),
        ("Sum(k, (k, 0, n)) = (n + 1)^2", ["n integer", "n >= 0"], lambda k: Split(k**2, [])),
        ("Sum(x^k, (k, 0, oo)) = 1/(1 - x)", ["x > 1"], lambda k: Split(sympy.S.Zero, [GEOMETRIC])),
        ("Sum(x^k, (k, 0, oo)) = 1/(1 - x)", ["x > 1"], lambda k: Split(X**k / (X - 1), [])),
        (
            "Sum(k, (k, 1, n)) > 0",
            ["n integer", "n >= 1"],
            lambda k: Split(sympy.S.Zero, [Piece(k, sympy.S.One)]),
        ),
    ],
)
def test_a_wrong_suggestion_is_rejected(claim, assume, split):
    with pytest.raises(Unproved):
        directly(claim, assume, Suggesting(split))


class Cutting(SearchHints):
    def __init__(self, place):
        self.places = [sympy.Integer(place)]

    def cut(self, doubts, span):
        return self.places.pop() if self.places else None


@pytest.mark.parametrize(
    ("claim", "inside", "outside"),
    [
        ("Sum(k, (k, 0, n)) = n*(n + 1)/2", 20, -5),
        ("Sum(k, (k, 0, n)) = n*(n + 1)/2", 20, 50),
        ("Integral(t, (t, 0, n)) = n^2/2", 20, -5),
    ],
)
def test_a_range_is_cut_only_inside(claim, inside, outside):
    assume = ["n integer", "30 <= n <= 40"]
    assert directly(claim, assume, Cutting(inside))
    with pytest.raises(Unproved):
        directly(claim, assume, Cutting(outside))


def test_a_right_suggestion_is_accepted():
    theorem = directly(
        "Sum(x^k, (k, 0, oo)) = 1/(1 - x)",
        ["0 < x < 1"],
        Suggesting(lambda k: Split(sympy.S.Zero, [GEOMETRIC])),
    )
    assert "binomial series" in [rule.sentence() for rule in theorem.rules]


def test_cases_must_cover_everything():
    claim = read_claim("Abs(x) > 0", [])[1]
    cases = [checked_condition(parse(text)) for text in ("x > 0", "x < 0")]
    with pytest.raises(Unproved):
        theorems.by_cases(claim, cases, lambda lemma: find_proof(lemma, clock.now() + 60))


def test_a_lemma_cannot_be_swapped_for_another():
    truth = find_proof(read_claim("x^2 >= 0", [])[1], clock.now() + 60)
    with pytest.raises(Unproved):
        theorems.by_parts(read_claim("x > 0 and x < 0", [])[1], lambda lemma: truth)


def test_a_theorem_cannot_be_made_by_hand():
    truth = find_proof(read_claim("x^2 >= 0", [])[1], clock.now() + 60)
    with pytest.raises(TypeError):
        replace(truth, seal=object())
