"""What is kept from one question to the next changes no answer."""

import io
import pickle
from dataclasses import replace
from random import Random

import pytest
import sympy
import z3

from symq.proof.run import messages
from symq.proof.trusted.signs.satisfiability import is_unsatisfiable
from symq.proof.trusted.signs.solver import QUICK
from symq.proof.trusted.terms import formulas
from symq.proof.trusted.terms.atoms import POSITIVE
from symq.syntax.parser import parse


def positive(term, linear):
    conditions = formulas.has_sign(formulas.polynomial_of(term), POSITIVE)
    return formulas.Formula(*conditions, frozenset(), linear)


@pytest.mark.parametrize("linear", [True, False])
def test_a_series_of_questions_gets_the_answers_of_new_solvers(linear):
    def side(row, x, y, z):
        terms = [1, x, y, z] if linear else [1, x, y, x * y, x * x]
        return sum(a * b for a, b in zip(row, terms, strict=False))

    random = Random(1)
    rows = [[random.randint(-2, 1), *(random.randint(-1, 1) for _ in range(4))] for _ in range(20)]
    pool = [(positive(side(row, *sympy.symbols("x y z")), linear), row) for row in rows]
    answers = []
    for _ in range(100):
        chosen, new = random.sample(pool, 4), z3.SolverFor("QF_NRA")
        new.add(*(side(row, *z3.Reals("x y z")) > 0 for _, row in chosen))
        answers.append(is_unsatisfiable(tuple(formula for formula, _ in chosen), (), QUICK))
        assert answers[-1] == (new.check() == z3.unsat)
    assert 10 < sum(answers) < 90


def test_a_tree_arrives_as_it_was_typed_and_is_built_once():
    tree, stream = parse("f(x) + 1"), io.BytesIO()
    for message in (tree, [tree], replace(tree, column=99)):
        messages.send(stream, message)
    stream.seek(0)
    first, (second,), moved = (pickle.load(stream) for _ in range(3))
    assert first is second
    assert first == moved == tree
    assert (first.column, moved.column) == (tree.column, 99)
