"""What is kept from one question to the next changes no answer."""

import io
import pickle
from dataclasses import replace
from random import Random

import pytest
import z3

from symq.proof import messages, smt
from symq.proof.core.formulas import Formula
from symq.proof.core.satisfiability import is_unsatisfiable
from symq.proof.core.solver import QUICK
from symq.syntax.parser import parse


def formula(statement, linear=True):
    return Formula(statement, z3.Not(statement), frozenset(), linear)


@pytest.mark.parametrize("linear", [True, False])
def test_a_series_of_questions_gets_the_answers_of_new_solvers(linear):
    random, (x, y, z) = Random(1), z3.Reals("x y z")
    terms = [x, y, z] if linear else [x, y, x * y, x * x]
    sides = [sum(random.randint(-1, 1) * each for each in terms) for _ in range(20)]
    pool = [formula(side > random.randint(-1, 2), linear) for side in sides]
    answers = []
    for _ in range(100):
        chosen, new = tuple(random.sample(pool, 4)), z3.SolverFor("QF_NRA")
        new.add(*(each.z3 for each in chosen))
        answers.append(is_unsatisfiable(chosen, (), QUICK))
        assert answers[-1] == (new.check() == z3.unsat)
    assert 10 < sum(answers) < 90


def test_an_interrupted_question_leaves_no_fact_behind(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    x = z3.Real("x")
    assert not is_unsatisfiable((formula(x > 0),), (), QUICK)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(smt, "check", interrupt)
        is_unsatisfiable((formula(x > 1),), (), QUICK)
    assert not is_unsatisfiable((formula(x < 0),), (), QUICK)


def test_a_tree_arrives_as_it_was_typed_and_is_built_once():
    tree, stream = parse("f(x) + 1"), io.BytesIO()
    for message in (tree, [tree], replace(tree, column=99)):
        messages.send(stream, message)
    stream.seek(0)
    first, (second,), moved = (pickle.load(stream) for _ in range(3))
    assert first is second
    assert first == moved == tree
    assert (first.column, moved.column) == (tree.column, 99)
