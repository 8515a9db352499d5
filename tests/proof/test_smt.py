"""Z3 is stopped when its time is up, whatever it is doing."""

import pickle
from fractions import Fraction

import pytest

from symq import clock
from symq.proof.trusted import smt

EASY = smt.Query(
    ("(> x0 1.0)", "(= (* 2.0 n0) (* 3.0 x0))", "(< x0 2.0)"), "mixed", 10**6, 60, True
)
# Whole numbers with a^3 + b^3 + c^3 = 33 have sixteen digits, and 0 lifts Z3's limit on its work.
ENDLESS = smt.Query(("(= (+ (* n0 n0 n0) (* n1 n1 n1) (* n2 n2 n2)) 33)",), "automatic", 0, 0.2)


def test_values_come_back_exactly():
    assert smt.check(EASY) == smt.Answer("sat", {"n0": 2, "x0": Fraction(4, 3)})


def test_an_irrational_value_is_marked():
    answer = smt.check(smt.Query(("(= (* x0 x0) 2.0)",), "nonlinear", 10**6, 60, True))
    assert not answer.is_exact
    assert abs(answer.values["x0"] ** 2 - 2) < 1e-20


def test_an_endless_question_is_ended_and_charged_to_the_caller():
    started = clock.now()
    assert smt.check(ENDLESS).status == "unknown"
    assert clock.now() - started >= ENDLESS.seconds
    assert smt.check(EASY).status == "sat"


def test_a_question_that_a_deadline_cuts_short_has_no_answer():
    with smt.ending_by(clock.now() + 0.1), pytest.raises(clock.OutOfTime):
        smt.check(ENDLESS._replace(seconds=1000))


def test_the_answer_to_an_interrupted_question_is_not_taken_for_the_next(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pickle, "load", interrupt)
        smt.check(EASY._replace(statements=("false",)))
    assert smt.check(EASY).status == "sat"
