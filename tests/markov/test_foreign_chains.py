"""Chains that come as a matrix or as a PRISM model."""

import pickle
import sys
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import stormpy
import sympy

import symq
from symq import InputError
from symq.errors import InputWarning
from symq.markov import from_generator, read_chain

Q = [["-0.3", "0.1", "0.2"], ["1.7", "-1.7", "0"], ["0", "0.9", "-0.9"]]
FLOATS = np.array(Q, dtype=float)
EXACT = sympy.Matrix(3, 3, lambda i, j: sympy.Rational(Q[i][j]))
(WEIGHTS,) = EXACT.T.nullspace()
LAW = [weight / sum(WEIGHTS) for weight in WEIGHTS]


def law_of(chain):
    return [value.fraction for value in chain.stationary().values()]


def saved(folder, name, text):
    (path := folder / name).write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "matrix",
    [
        Q,
        EXACT,
        FLOATS,
        FLOATS.tolist(),
        FLOATS.astype(np.float32),
        FLOATS.astype(np.float16),
        FLOATS.astype(">f8"),
        FLOATS - np.diag(FLOATS.diagonal()),
        FLOATS + 1e-16 * np.eye(3),
        np.array(EXACT),
        scipy.sparse.csr_matrix(FLOATS),
        scipy.sparse.lil_array(FLOATS),
        sympy.SparseMatrix(FLOATS),
    ],
    ids=range(13),
)
def test_every_kind_of_matrix_gives_the_null_vector(matrix):
    assert law_of(pickle.loads(pickle.dumps(from_generator(matrix)))) == LAW


def test_a_matrix_keeps_its_symbols():
    a, b = sympy.symbols("a b", positive=True)
    matrix = sympy.Matrix(
        [[-a * (1 + b), a, a * b], [b, -b, 0], [0, sympy.sqrt(2), -sympy.sqrt(2)]]
    )
    chain = from_generator(matrix)
    assert (chain.generator() - matrix).expand().is_zero_matrix
    law = sympy.Matrix([list(chain.stationary_formulas().values())])
    assert sympy.simplify(law * matrix).is_zero_matrix
    value = chain.with_parameters(a=1, b=2).probability("state == 2")
    assert abs(law[2].subs({a: 1, b: 2}).n(40) - sympy.Rational(value.text)) < 1e-29


def test_the_start_chooses_the_states():
    ruin = [[0, 0, 0], [1, -3, 2], [0, 1, -1]]
    assert from_generator(ruin).states == ((0,),)
    assert len(from_generator(ruin, start=2).states) == 3
    with pytest.raises(InputError, match=r"starts in \(state=3\).* range 0\.\.2"):
        from_generator(ruin).with_parameters(start=3).mean("state")


def test_a_rounded_diagonal_is_pointed_out_and_has_no_effect():
    with pytest.warns(InputWarning, match=r"state 0 adds up to -0\.000100"):
        chain = from_generator(FLOATS - np.diag([1e-4, 0, 0]))
    assert law_of(chain) == LAW


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (FLOATS.T, "transpose the matrix"),
        (np.eye(3) + FLOATS.T / 2, "columns add up to 1"),
        (FLOATS - np.eye(3), "adds up to -1.00, not 0"),
        (-FLOATS, "from state 0 to state 1 is negative"),
        (FLOATS[:2], "2 by 3"),
        ([[0, 1], [1]], "2 by 1"),
        ([], "0 by 0"),
        (FLOATS[0], "expected a list"),
        (FLOATS * np.nan, "states 0 and 0: expected a number"),
        (FLOATS * 1j, "expected a number"),
        (sympy.Matrix([[-1, sympy.Symbol("a")], [1, -1]]), "adds up to 'a - 1'"),
    ],
    ids=range(11),
)
def test_what_is_no_generator_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        from_generator(matrix)


def test_the_advice_for_a_matrix_of_probabilities_keeps_its_law():
    steps = sympy.eye(3) + EXACT / 2
    assert law_of(from_generator(steps - sympy.eye(3))) == LAW


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.coo_array])
def test_files_that_scipy_writes(tmp_path, kind):
    scipy.io.mmwrite(path := tmp_path / "q.mtx", kind(FLOATS), comment="rates", precision=12)
    assert symq.evaluate("chain", "probability", file=path, of="state == 1").fraction == LAW[1]
    symmetric = [[-3, 1, 2], [1, -5, 4], [2, 4, -6]]
    scipy.io.mmwrite(path, kind(np.array(symmetric)), symmetry="symmetric")
    assert read_chain(path).generator().tolist() == symmetric


MARKET = (
    "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0.1000000000000000000001\n2 1 1\n"
)


def test_the_decimals_of_a_file_are_exact(tmp_path):
    rate = Fraction("0.1000000000000000000001")
    assert read_chain(saved(tmp_path, "q.txt", MARKET)).mean("state").fraction == rate / (1 + rate)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("real", "pattern", "begins with"),
        ("%%MatrixMarket matrix coordinate real general\n", "", "begins with"),
        ("2 2 2", "2 2", "line 2: expected the numbers"),
        ("2 2 2", "2 2 3", "ends after 2 of its 3"),
        ("2 2 2", "2 2 1", "line 4: there are more"),
        ("2 2 2", "10000000000 10000000000 2", "10,000,000,000 states"),
        ("2 1 1", "1 0 1", "line 4: .*from 1 to 2"),
        ("2 1 1", "2 1 1,5", "line 4: expected a row"),
        ("general", "symmetric", "line 3: .*above its diagonal"),
    ],
)
def test_a_bad_matrix_file_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match="q.mtx.*" + message):
        read_chain(saved(tmp_path, "q.mtx", MARKET.replace(old, new)))


WORKSHOP = """// Two machines share a repairer. Each holds jobs, and fails faster when it is busy.
ctmc
const int K;
const double lam = 0.1234567890123456789012345;
const int half = floor(K/2);
const bool spare = K > 1;
global served : [0..2] init 1;
formula busy = a > 0;
formula wear = busy ? a/0.4 : pow(0.5, 2);
formula down = !upA & !upB;
module A
  a : [0..K] init half;
  upA : bool init true;
  [] a < K & (upA | spare) -> lam : (a'=a+1);
  [] busy & upA -> 3/2 : (a'=a-1) & (served'=mod(served+1, 3)) + 1/4 : true;
  [] upA -> wear : (upA'=false);
  [fixA] !upA -> 2 : (upA'=true) + 1 : (a'=max(a-1, 0));
  [check] true -> 0.5 : (upA'=(busy => upA));
endmodule
module B = A [a=b, upA=upB, fixA=fixB] endmodule
module Repairer
  [fixA] true -> (upB ? 3 : 1) : true;
  [fixB] upA -> 5 : true;
endmodule
label "down" = down;
label "served" = served = 2;
rewards "down" down : 1/60; endrewards
rewards "cost" true : a + b; [fixA] busy : 7; [fixB] true : b/3; [] upA : 0.1; endrewards
"""


def storm_value(path, query):
    level = stormpy.developer.get_log_level()
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    (parsed,) = stormpy.parse_properties(query, program)
    model = stormpy.build_model[stormpy.Rational](program, [parsed])
    value = stormpy.model_checking(model, parsed).get_value(model.initial_states[0])
    stormpy.developer.set_log_level(level)
    return Fraction(str(value))


@pytest.mark.parametrize(
    ("quantity", "of", "query"),
    [
        ("probability", "down", 'S=? ["down"]'),
        ("probability", "served_label and not upA", 'S=? ["served" & !upA]'),
        ("probability", "busy", "S=? [a > 0]"),
        ("mean", "down", 'R{"down"}=? [S]'),
        ("mean", "cost", 'R{"cost"}=? [S]'),
    ],
)
def test_a_prism_model_has_the_exact_values_that_storm_finds(tmp_path, capfd, quantity, of, query):
    value = symq.evaluate("chain", quantity, file=saved(tmp_path, "w.sm", WORKSHOP), K=1, of=of)
    assert capfd.readouterr() == ("", "")
    fixed = saved(tmp_path, "fixed.sm", WORKSHOP.replace("int K;", "int K = 1;"))
    assert value.fraction == storm_value(fixed, query)


QUEUE = """ctmc
const int K; const double lam; const double mu = 2; const double unused;
module queue
  n : [0..K]; open : bool;
  [arrive] n < K -> lam : (n'=n+1);
  [] n > 0 -> mu : (n'=n-1);
endmodule
rewards true : n; endrewards
"""


def test_prism_constants_are_keys_or_symbols(tmp_path):
    path = saved(tmp_path, "queue.txt", QUEUE)
    assert symq.evaluate("chain", "throughput", file=path, K=1, lam=1, mu=3, event="arrive") == 0.75
    assert (
        str(symq.formula("chain", "mean", file=path, K=1, of="reward").expression)
        == "lam/(lam + mu)"
    )
    for missing, keys in [("K", {"lam": 1}), ("lam", {"K": 1})]:
        with pytest.raises(InputError, match=f"{missing} has no value; give it one"):
            symq.evaluate("chain", "mean", file=path, of="n", **keys)


def test_t_is_the_time_beside_a_prism_constant_in_upper_case(tmp_path):
    path = saved(tmp_path, "queue.sm", QUEUE.replace("lam", "T").replace("T;", "T = 5;", 1))
    for chain in (path, read_chain(path)):
        value = symq.evaluate("chain", "mean", file=chain, K=1, mu=0, of="n", t=1, digits=10)
        assert value.text == "0.9932620530"  # 1 - exp(-5)


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("ceil(log(8, 2))", 3),
        ("floor(log(1000, 10))", 3),
        ("floor(log(4/9, 2/3))", 2),
        ("floor(log(1000 - 1e-100, 10))", 2),
    ],
)
def test_a_whole_logarithm_is_rounded_to_itself(tmp_path, rate, value):
    path = saved(tmp_path, "queue.sm", QUEUE.replace("-> lam", f"-> {rate}"))
    assert read_chain(path).with_parameters(K=1).mean("n") == Fraction(value, value + 2)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("!x=1", lambda x, a, b: x != 1),
        ("!x+1>2 & a | !!x=0", lambda x, a, b: (x <= 1 and a) or x == 0),
        ("a <=> b", lambda x, a, b: a == b),
        ("a & x=1 <=> b | !x<2", lambda x, a, b: (a and x == 1) == (b or x == 2)),
        ("a <=> b <=> x=1", lambda x, a, b: (a == b) == (x == 1)),
        ("a => b <=> x=1", lambda x, a, b: not a or b == (x == 1)),
        ("a => b | x=1", lambda x, a, b: not a or b or x == 1),
        ("a <=> b ? !x=1 : (!x=2 <=> a)", lambda x, a, b: x != 1 if a == b else (x != 2) == a),
        ("x = func(floor, 2.5) - func(max, 0, func(mod, 3, 2))", lambda x, a, b: x == 1),
    ],
)
def test_prisms_operators_bind_as_in_its_manual(tmp_path, text, meaning):
    model = f"""ctmc formula f = {text};
    module m x : [0..2]; a : bool; b : bool;
      [] true -> 1 : (x'=mod(x+1, 3)) + 1 : (a'=!a) + 1 : (b'=!b);
      [go] {text} -> 1 : true;
    endmodule
    label "l" = {text};
    rewards "r" {text} : 1; endrewards"""
    chain = read_chain(saved(tmp_path, "m.sm", model))
    # The twelve states are equally likely, and the weight of each is a bit of its own.
    states = list(product(range(3), (False, True), (False, True)))
    bits = Fraction(sum(2**k for k, state in enumerate(states) if meaning(*state)), 12)
    for name in ("f", "l", "r"):
        assert chain.mean(f"{name} * 2^(4*x + 2*a + b)") == bits
    assert chain.throughput("go") == chain.probability("f")


def test_the_labels_that_every_prism_model_has(tmp_path):
    model = """ctmc const double mu = 2;
    module a n : [0..3] init 3; up : bool init true; [go] n > 0 -> mu : (n'=n-1); endmodule
    module b [go] n > 1 -> 1 : true; [] true -> n > 2 ? 1 : 0 : true; endmodule"""
    chain = read_chain(saved(tmp_path, "m.sm", model))
    assert chain.hitting_time("deadlock") == 1  # two steps at the rate 2
    assert chain.hitting_time("not init") == Fraction(1, 2)
    assert str(chain.with_symbols().hitting_time_formula("n = 1")) == "2/mu"
    own = read_chain(saved(tmp_path, "m.sm", model + " formula deadlock = n = 2;"))
    assert own.hitting_time("deadlock") == Fraction(1, 2)


@pytest.mark.parametrize("start", ["n = K - 1", "K - 1 = n"])
def test_an_initial_condition_gives_the_start(tmp_path, start):
    path = saved(tmp_path, "queue.sm", QUEUE + f"init open & {start} endinit")
    assert read_chain(path).with_parameters(K=3, lam=0, mu=0).states == ((1, 2),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ctmc", "mdp", "type is mdp.*only Markov chains"),
        ("ctmc", "", "type is not given"),
        ("n > 0 ->", "n > 0", "line 6, column"),
        ("n > 0", "m > 0", "Storm cannot read"),
        ("n < K", "n <= K", r"'arrive' leads to .*n is outside its range 0\.\.2"),
        ("n < K", "true", r"n is outside its range 0\.\.2"),
        ("double mu = 2", "int mu = (K + 1)/2", "parameter mu would be .*3/2.* whole number"),
        (
            "endmodule",
            "endmodule module A [go] true -> -1 : true; endmodule "
            "module B [go] true -> -2 : true; endmodule",
            "the rate is negative",
        ),
        (
            "endmodule",
            "endmodule formula f = 1; formula g = 2; module B = queue [n=m, open=o, f=g] endmodule",
            "the formula f in its renaming",
        ),
        ("rewards true", "init n < 2 & open endinit rewards true", "one start"),
        ("endrewards", "endrewards system queue endsystem", "`system`"),
        ("= 2", "= 2e999999999", "exponent"),
    ],
)
def test_a_bad_prism_model_is_refused(tmp_path, capfd, old, new, message):
    path = saved(tmp_path, "queue.sm", QUEUE.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_chain(path).with_parameters(K=2, lam=1).mean("n")
    assert capfd.readouterr() == ("", "")


def test_without_the_extra_the_error_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "stormpy", None)
    with pytest.raises(InputError, match=r"symq\[prism\]; install it by pip install stormpy"):
        read_chain(saved(tmp_path, "queue.sm", QUEUE))
