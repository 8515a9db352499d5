"""Chains in discrete time, against powers of their matrices and against Storm."""

import pickle
import random
from fractions import Fraction
from math import comb

import mpmath
import pytest
import stormpy
import sympy
from flint import arb, fmpq, fmpq_mat

import symq
from symq import InputError
from symq.errors import InputWarning
from symq.markov import from_generator, read_chain
from symq.numeric import transient
from symq.numeric.fixed_walk import FixedWalk
from symq.numeric.jump_process import JumpProcess
from symq.numeric.precision import working_precision
from symq.numeric.squaring import by_squaring
from symq.numeric.uniformization import BallWalk, by_uniformization

P = [["1/2", "1/2", 0], ["1/4", "1/2", "1/4"], [0, "1/5", "4/5"]]
SWAP = "%%MatrixMarket matrix coordinate real general\n{}2 2 2\n1 2 1\n2 1 1\n"
# Commands overlap, synchronise in several ways and loop, and there are deadlocks.
MODEL = """dtmc
const double p = 0.3;
module a
  x : [0..3];
  [] x < 2 -> p : (x'=x+1) + 1-p : true;
  [] x = 1 -> (x'=0);
  [go] x < 3 -> 0.5 : (x'=x+1) + 0.5 : (x'=0);
  [go] x = 2 -> (x'=3);
endmodule
module b
  y : [0..2];
  [go] y < 2 -> 0.25 : (y'=y+1) + 0.75 : true;
  [go] y = 0 -> (y'=2);
  [] y = 1 -> 0.1 : (y'=0) + 0.9 : (y'=2);
endmodule
rewards "r"
  x < 2 : x + 1;
  [go] y = 0 : 7;
  [] true : 1/3;
endrewards
"""
WALK = "dtmc module w n : int init 0; [] true -> {} : (n'=n+1) + {} : (n'={}); endmodule"


def chain_of(folder, text, name="model.pm"):
    (folder / name).write_text(text)
    return read_chain(folder / name)


def stochastic(seed, size):
    draw = random.Random(seed).choice
    rows = [[draw([0, 0, 1, 5]) + (j == (i + 1) % size) for j in range(size)] for i in range(size)]
    return fmpq_mat([[fmpq(x, sum(row)) for x in row] for row in rows])


@pytest.mark.parametrize("accumulates", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_each_method_encloses_the_power_of_the_matrix(seed, accumulates):
    matrix, times = stochastic(seed, 5), [fmpq(t) for t in (1, 2, 16, 17, 700)]
    rows = [{j: x for j, x in enumerate(r) if x and j != i} for i, r in enumerate(matrix.tolist())]
    process = JumpProcess(rows, {0: fmpq(1)}, [{2: fmpq(3)}], accumulates, in_steps=True)
    law, terms = fmpq_mat([[1, 0, 0, 0, 0]]), []
    for _ in range(701):
        terms.append(3 * law[0, 2])
        law *= matrix
    with working_precision(200):
        methods = [
            transient._exact_steps(process, times),
            by_squaring(lambda: process, times),
            by_uniformization(process, BallWalk(process), times, 1000, 0),
            by_uniformization(process, FixedWalk(process, 120), times, 1000, 1000),
        ]
    with working_precision(5000):
        for found in methods:
            for time in times:
                value = sum(terms[: int(time)]) if accumulates else terms[int(time)]
                assert arb(found[time][0]).overlaps(arb(value))
                assert arb(found[time][0]).rad() < 1e-30


def test_steps_are_counted():
    chain = pickle.loads(pickle.dumps(from_generator(P)))
    assert chain.probability("state == 2", t=2).fraction == Fraction(1, 8)
    assert chain.hitting_time("state == 2").fraction == 8
    assert chain.hitting_probability("state == 1", t=3).fraction == Fraction(7, 8)
    assert chain.count("stay", t=9).fraction + chain.count("jump", t=9).fraction == 9
    assert chain.probability("state == 2", t="1e100").text == chain.probability("state == 2").text
    assert symq.solve(chain, "hitting_probability", "t", "0.9", of="state == 1").fraction == 4
    with pytest.raises(InputError, match="counts steps"):
        chain.mean("state", t=0.5)


def test_a_periodic_chain_keeps_its_rhythm():
    chain = from_generator([[0, "1/3", "2/3"], [1, 0, 0], [1, 0, 0]], discrete=True)
    values = [chain.probability("state == 1", 5, t=10**30 + k).text for k in (0, 1)]
    assert values == ["0", "0.33333"]
    average = chain.probability("state == 1")
    assert average.fraction == Fraction(1, 6)
    assert "period 2" in average.notes[0]
    assert from_generator(P).probability("state == 1").notes == ()


def test_a_zero_diagonal_holds_rates_unless_the_file_says_otherwise(tmp_path):
    value = chain_of(tmp_path, SWAP.format(""), "a.mtx").mean("state", t=1)
    assert float(value) == pytest.approx((1 - mpmath.exp(-2)) / 2)
    assert "symq: discrete" in value.notes[0]
    marked = chain_of(tmp_path, SWAP.format("% symq: discrete\n"), "b.mtx")
    assert marked.mean("state", t=1).fraction == 1


def test_rounded_rows_symbols_and_roots():
    with pytest.warns(InputWarning, match="divided by its sum"):
        assert from_generator([[0.333] * 3] * 3).mean("state", t=1).fraction == 1
    with pytest.raises(InputError, match=r"state 1 adds up to 0\.9"):
        from_generator([[0.5, 0.5], [0.2, 0.7]])
    p = sympy.Symbol("p", positive=True)
    chain = from_generator(sympy.Matrix([[1 - p, p], [1, 0]]))
    assert chain.hitting_time_formula("state == 1") == 1 / p
    assert chain.conditions() == (p <= 1,)
    value = chain.with_parameters(p="sqrt(1/2)").mean("state", t=2)
    assert float(value) == pytest.approx(0.5**0.5 - 0.5)
    with pytest.raises(InputError, match="negative"):
        chain.with_parameters(p=2).mean("state")


@pytest.mark.parametrize(
    ("query", "quantity", "keys"),
    [
        ("P=? [ F<=5 x=3 ]", "hitting_probability", {"of": "x == 3", "t": 5}),
        ("P=? [ y<2 U x=3 ]", "hitting_probability", {"of": "x == 3", "before": "y == 2"}),
        ('R{"r"}=? [ C<=6 ]', "accumulated", {"of": "r", "t": 6}),
        ('R{"r"}=? [ F x=2 ]', "accumulated", {"of": "r", "until": "x == 2"}),
        ("S=? [ y=2 ]", "probability", {"of": "y == 2"}),
        ('P=? [ F "deadlock" ]', "hitting_probability", {"of": "deadlock"}),
    ],
)
def test_a_dtmc_means_what_it_does_in_storm(tmp_path, query, quantity, keys):
    value = getattr(chain_of(tmp_path, MODEL), quantity)(**keys)
    program = stormpy.parse_prism_program(tmp_path / "model.pm")
    (parsed,) = stormpy.parse_properties(query, program)
    model = stormpy.build_model[stormpy.Rational](program, [parsed])
    expected = stormpy.model_checking(model, parsed).get_value(model.initial_states[0])
    assert value.fraction == Fraction(str(expected))


def test_a_deadlock_goes_on_earning_as_in_prism(tmp_path):
    model = "dtmc module a x : [0..1]; [] x=0 -> (x'=1); endmodule rewards x=1 : 2; [] true : 5;"
    assert chain_of(tmp_path, model + " endrewards").accumulated("reward", t=4).fraction == 11


def test_the_probabilities_of_a_command_add_up_to_one(tmp_path):
    with pytest.raises(InputError, match=r"add up to .*9/10"):
        chain_of(tmp_path, MODEL.replace("0.75", "0.65")).mean("x")
    chain = chain_of(tmp_path, MODEL)
    formula = chain.with_symbols().hitting_time_formula("x == 2")
    assert formula.subs("p", sympy.Rational(3, 10)) == chain.hitting_time("x == 2").fraction


def test_walks_without_bounds(tmp_path):
    free = chain_of(tmp_path, WALK.format(0.5, 0.5, "n-1"))
    assert float(free.probability("n == 0", t=40)) == pytest.approx(comb(40, 20) / 2**40, 1e-15)
    assert free.probability("n == 0", t=151).text == "0"
    queue = chain_of(tmp_path, WALK.format(0.1, 0.9, "max(n-1, 0)"), "queue.pm")
    assert queue.mean("n").fraction == Fraction(1, 8)
    assert queue.mean("n", 10, t=10**6).text == "0.1250000000"


def test_a_formula_without_bounds_keeps_the_probabilities_below_one(tmp_path):
    text = WALK.format("p", "1-p-q : true + q", "max(n-1, 0)")
    chain = chain_of(tmp_path, text.replace("dtmc", "dtmc const double p; const double q;"))
    p, q = sympy.symbols("p q")
    assert sympy.cancel(chain.with_symbols().mean_formula("n") - p / (q - p)) == 0
    assert sympy.And(*chain.with_symbols().conditions()).subs({p: 0.4, q: 0.7}) == sympy.false


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("mean", {"of": "x", "t": "1..3"}),
        ("count", {"event": "go", "t": 4}),
        ("hitting_time", {"of": "x == 2"}),
    ],
)
def test_a_simulation_takes_whole_steps(tmp_path, quantity, keys):
    run = {"arrivals": 40_000, "seed": 1, "confidence": 0.999}
    for found in symq.simulate_grid(chain_of(tmp_path, MODEL), quantity, **keys, **run):
        assert found.covers(found.exact), found
        assert found.half_width < 0.1 * max(1, found.estimate)
