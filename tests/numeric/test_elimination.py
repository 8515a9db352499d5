import random

import sympy
from flint import arb, fmpq, fmpq_mat
from hypothesis import given
from hypothesis.strategies import integers
from support import random_graph

from symq.numeric.bareiss import polynomial_null_vector
from symq.numeric.elimination import censor, enclose_null_vector, exact_null_vector, fundamental
from symq.numeric.ordering import plan_elimination
from symq.numeric.precision import working_precision
from symq.numeric.rational_functions import Field


def dense_solution(rows):
    """The null vector with first entry 1, by a dense solve."""
    system = fmpq_mat(len(rows), len(rows))
    for source, row in enumerate(rows):
        for target, weight in row.items():
            system[target, source] += weight
            system[source, source] -= weight
    for column in range(len(rows)):
        system[0, column] = int(column == 0)
    return system.solve(fmpq_mat([[int(k == 0)] for k in range(len(rows))])).entries()


@given(size=integers(1, 70), seed=integers(0, 10**6))
def test_exact_null_vector_is_that_of_a_dense_solve(size, seed):
    rows = random_graph(size, seed)
    weights = exact_null_vector(rows, plan_elimination(rows))
    assert [weight / weights[0] for weight in weights] == dense_solution(rows)


@given(size=integers(1, 60), seed=integers(0, 10**6), bits=integers(8, 200))
def test_balls_enclose_a_stiff_null_vector_tightly(size, seed, bits):
    rows = random_graph(size, seed, spread=40)
    with working_precision(bits):
        weights = enclose_null_vector(rows, plan_elimination(rows))
    with working_precision(1000):
        for weight, exact in zip(weights, dense_solution(rows), strict=True):
            assert (weight / weights[0]).contains(arb(exact))
            assert weight.rel_accuracy_bits() >= bits - 4


def test_short_calls_into_flint_give_the_same_weights(monkeypatch):
    monkeypatch.setattr("symq.numeric.elimination._CALL_COST", 100)
    monkeypatch.setattr("symq.numeric.elimination._LONG_BITS", 0)
    rows = random_graph(80, seed=1)
    weights = exact_null_vector(rows, plan_elimination(rows))
    assert [weight / weights[0] for weight in weights] == dense_solution(rows)


@given(size=integers(2, 70), seed=integers(0, 10**6))
def test_a_plan_is_given_up_only_past_its_work(size, seed):
    rows = random_graph(size, seed)
    plan = plan_elimination(rows)
    assert plan_elimination(rows, max_work=plan.work) == plan
    assert plan_elimination(rows, max_work=plan.work - 1) is None


def test_the_radius_of_an_input_reaches_the_result():
    rows = [{1: arb(1, 1e-10)}, {0: arb(1)}]
    with working_precision(200):
        first, second = enclose_null_vector(rows, plan_elimination(rows))
        assert (second / first).contains(arb(1, 0.99e-10))


@given(size=integers(1, 30), seed=integers(0, 10**6))
def test_fraction_free_null_vector_is_that_of_a_dense_solve(size, seed):
    rows = random_graph(size, seed)
    x = sympy.Symbol("x")
    field = Field([(x, 1)])
    variable = field.variables[x]
    # At x = 1 these are the weights again, times 7.
    symbolic = [{t: (7 * w).p + t * (variable - 1) for t, w in row.items()} for row in rows]
    order = random.Random(seed).sample(range(size), size)
    weights = [fmpq(weight(1)) for weight in polynomial_null_vector(field, symbolic, order)]
    assert [weight / weights[0] for weight in weights] == dense_solution(rows)


def test_fundamental_inverts_an_m_matrix():
    inner = [[0, fmpq(2), fmpq(1)], [fmpq(1), 0, 0], [0, fmpq(5), 0]]
    inverse = fmpq_mat(fundamental(inner, [fmpq(0), fmpq(0), fmpq(3)]))
    assert inverse == fmpq_mat([[3, -2, -1], [-1, 1, 0], [0, -5, 8]]).inv()


def test_censoring_turns_paths_into_edges():
    rows = [{1: fmpq(6)}, {0: fmpq(1), 2: fmpq(2)}, {0: fmpq(5)}]
    assert censor(rows, [[1]]) == [{2: 4}, {}, {0: 5}]


def test_planning_gives_up_at_the_limit():
    assert plan_elimination([range(50)] * 50, max_work=1000) is None
