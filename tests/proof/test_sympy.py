"""SymPy in, SymPy out."""

import dataclasses
import json
import pickle

import pytest
import sympy
from sympy import Abs, Contains, Derivative, Eq, Function, Limit, Q, S, Sum, Symbol, exp, oo

import symq
from symq.syntax.from_sympy import _DEFINITIONS, from_sympy
from symq.syntax.symbolic import to_sympy

x, lam, mu = sympy.symbols("x lambda mu", positive=True)
n = Symbol("n", integer=True, nonnegative=True)
k, y = sympy.symbols("k y")
odd, f = Symbol("m", odd=True), Function("f")


@pytest.mark.parametrize(
    ("claim", "assume", "verdict"),
    [
        (x + 1 / x >= 2, (), "proved"),
        (x + 1 / x >= 2, x > 0, "proved"),
        (x + 1 / x >= 3, (), "refuted"),
        (y + 1 / y >= 2, (), "refuted"),
        (y + 1 / y >= 2, Q.positive(y), "proved"),
        (y**2 >= y, Contains(y, S.Integers), "proved"),
        (y**2 <= y, Contains(y, sympy.Interval(0, 1)), "proved"),
        (y**2 >= y, Q.integer(y) & Q.lt(y, 5), "proved"),
        (Eq(Sum(k, (k, 0, n)), n * (n + 1) / 2), (), "proved"),
        (sympy.Ne(odd, 4, evaluate=False), (), "proved"),
        (Eq(Limit(Abs(y) / y, y, 0, "-"), -1), (), "proved"),
        (Eq(Limit(n - sympy.floor(n + S.Half, evaluate=False), n, oo), 0), (), "proved"),
        (Eq(Derivative(f(y) ** 2, y), 2 * f(y) * f(y).diff(y)), (), "proved"),
        (Eq(Limit(f(y), y, 0), f(0)), (), "refuted"),
        (Eq(Limit(f(y), y, 0), f(0)), "f smooth", "proved"),
        (Function("g", positive=True)(y) + y**2 > y - 1, (), "proved"),
        (f(3) > 0, symq.ForAll(f(k) > 0, (k, 0, oo)), "proved"),
        (f(-S.Half) > 0, symq.ForAll(f(x) > 0, x), "refuted"),
        (Eq(Function("gamma")(3), sympy.gamma(3, evaluate=False)), (), "refuted"),
        (Eq(sympy.Dummy("x"), sympy.Dummy("x")), (), "refuted"),
        (Symbol("x") * x > 0, (), "refuted"),
        (Symbol("pi") > 3, (), "refuted"),
        ("ρ + 1/ρ >= 2", Symbol("ρ", positive=True) < 9, "proved"),
    ],
)
def test_what_sympy_assumes_is_kept(claim, assume, verdict):
    assert symq.prove(claim, assume, timeout=60).verdict == verdict


@pytest.mark.parametrize(
    "assumptions",
    [{"complex": True}, {"imaginary": True}, {"real": False}, {"prime": True}, {"irrational": True},
     {"rational": True}, {"extended_real": True}, {"commutative": False}, {"infinite": True}],
)  # fmt: skip
def test_a_symbol_whose_assumptions_cannot_be_kept_is_refused(assumptions):
    z = Symbol("z", **assumptions)
    with pytest.raises(symq.InputError, match=r"\bz\b"):
        symq.prove(Eq(Abs(z, evaluate=False), z, evaluate=False))


@pytest.mark.parametrize(
    ("claim", "assume", "message"),
    [
        (Symbol("x") > 0, x > 1, "two SymPy objects"),
        (x > 0, (), "evaluate=False"),
        (y > 0, x < 0, "is False"),
        (x + 1, (), "expected a relation"),
        (x + 1 == 1, (), "=="),
    ],
)
def test_what_sympy_has_lost_is_named(claim, assume, message):
    with pytest.raises(symq.InputError, match=message):
        symq.prove(claim, assume)


def test_an_assumption_that_sympy_swallowed_raises_no_false_alarm():
    assert symq.prove("x + 1/x >= 2", x > 0, timeout=60).verdict == "unknown"


@pytest.mark.parametrize(
    "claim",
    [
        Eq(1 / (mu + lam), 1 / mu + 1 / lam),
        Eq((y + 1) ** 2, y**2 + 1),
        Eq(f(n + 1), f(n) * x),
        Symbol(r"\mu_{1}", positive=True) > Symbol("beta"),
    ],
)
def test_a_counterexample_can_be_substituted(claim):
    decision = symq.prove(claim, timeout=60)
    assert decision.relation == claim
    assert claim.subs(decision.counterexample) is S.false
    assert claim.subs(pickle.loads(pickle.dumps(decision)).counterexample) is S.false


def test_a_counterexample_answers_to_names_and_to_symbols():
    found = symq.prove(x**2 > 2 * x - 1, timeout=60).counterexample
    assert (found["x"], found[x], list(found)) == ("1", 1, [x])
    assert found == {"x": "1"} and found == {x: 1}
    assert json.dumps(symq.prove(y**2 > 0, timeout=60).counterexample) == '{"y": "0"}'


def test_a_derivation_takes_sympy_and_gives_it_back():
    rho, L, W = sympy.symbols("rho L W")
    p = Function("p")
    d = symq.Derivation("M/M/1", notation={L: "N"})
    d.given(lam < mu)
    d.let(Eq(rho, lam / mu))
    d.let(Eq(p(n), (1 - rho) * rho**n))
    d.cite("(1)", Eq(L, Sum(n * p(n), (n, 0, oo))), "the stationary law")
    d.step("(2)", rho / (1 - rho))
    d.cite("(3)", Eq(W, L / lam), "Little's law")
    d.step("(4)", "= 1/(mu - lambda)")
    d.step("(5)", Eq(W, 1 / mu))
    d.step("(6)", symq.Rounded(exp(-1), "0.368"))
    d.table("T", rho, [lam, mu], [(1, sympy.Rational(5, 2), "0.40")])
    report = symq.check(d)
    assert [step.verdict for step in report if step.label != "(5)"] == [
        "cited", "proved", "cited", "proved", "proved", "proved",
    ]  # fmt: skip
    assert report["(4)"].relation.rhs.subs({lam: 1, mu: 3}) == S.Half
    assert set(report["(4)"].assumptions) == {
        lam < mu,
        *(sympy.Gt(s, 0, evaluate=False) for s in (lam, mu)),
    }
    assert report["(5)"].relation.subs(report["(5)"].counterexample) is S.false
    assert (len(report), "(4)" in report, report[0].label) == (7, True, "(1)")
    assert json.dumps(dataclasses.asdict(report["(4)"]))


def test_a_statement_in_text_comes_back_with_its_quantifiers_as_assumptions():
    decision = symq.prove("Sum(k, (k, 0, m)) = m*(m + 1)/2 for m in 0..oo", timeout=60)
    m = Symbol("m")
    assert decision.relation == Eq(Sum(k, (k, 0, m)), m * (m + 1) / 2)
    assert decision.assumptions == (Contains(m, S.Integers), m >= 0)


def test_a_constant_that_sympy_misjudges_comes_back_with_its_sign():
    tiny = "(asin(1 - 10^(-40)) - pi/2 + 10^(-25))"
    assert symq.prove(f"sqrt({tiny}^2) > 0", timeout=60).relation.lhs.evalf(60) > 0


@pytest.mark.parametrize("function", _DEFINITIONS, ids=str)
def test_a_function_that_is_read_by_its_definition_keeps_its_values(function):
    orders = [(3,), (0,), (-2,)] if function in (sympy.rf, sympy.ff) else [()]
    for point in (S(-5) / 2, S(-1) / 3, S(1) / 3, S(5) / 2):
        for order in orders:
            value = function(point, *order, evaluate=False)
            found = to_sympy(from_sympy(value)).doit()
            assert complex(found) == pytest.approx(complex(function(point, *order)))


def test_the_index_of_a_rising_factorial_meets_no_symbol():
    j = Symbol("j", positive=True)
    claim = Eq(sympy.rf(j, 2, evaluate=False), j * (j + 1), evaluate=False)
    assert symq.prove(claim).verdict == "proved"


def test_a_value_is_rounded_as_it_stands():
    loss = symq.evaluate("M/M/m", "loss_probability", load=1, servers=2, buffer=0)
    d = symq.Derivation("Erlang B")
    d.erratum("B", printed=symq.Rounded(loss, "0.21"), corrected=symq.Rounded(loss, "0.20"))
    assert [step.verdict for step in symq.check(d)] == ["refuted", "proved"]


def test_a_counterexample_replaces_an_indexed_sequence():
    p, q = sympy.IndexedBase("p"), sympy.IndexedBase("q")
    for claim in (Eq(p[n + 1], p[n]), Eq(q[n, 0], q[0, n] + p[1])):
        assert claim.subs(symq.prove(claim).counterexample).doit() is S.false


def test_a_counterexample_to_a_text_has_its_functions_in_sympy():
    decision = symq.prove("f(x + 1) = f(x)", "f function")
    assert decision.relation.subs(decision.counterexample.as_sympy()).doit() is S.false


def test_a_report_is_sliced_as_a_list_of_steps():
    d = symq.Derivation("Squares")
    d.step("a", y**2 + 1 > y)
    d.step("b", y**2 > y)
    assert [step.label for step in symq.check(d)[1:]] == ["b"]
