"""Chains and processes as a SymPy user writes them."""

import pickle
from fractions import Fraction

import pytest
import sympy
from sympy import Eq, Function, Lambda, Max, Min, Piecewise, Rational, Sum, Symbol, oo
from sympy.core.function import AppliedUndef

import symq
from symq import InputError
from symq.markov import Chain, Event, Process, generating_equation

n, k = sympy.symbols("n k", integer=True, nonnegative=True)
lam, mu = sympy.symbols("lambda mu", positive=True)
K = Symbol("K", integer=True, positive=True)
z, t = sympy.symbols("z t")
f, rates = Function("f", positive=True), sympy.IndexedBase("r")


def birth_death(up=lam, down=mu, limit=3, parameters=None, n=n):
    arrival = Event("up", when=n < limit, rate=up, then={n: n + 1})
    return Chain(
        {n: 0}, [arrival, Event("down", when=n > 0, rate=down, then={n: n - 1})], parameters
    )


def product_form(up, down):
    weights = [sympy.S.One]
    for i in range(3):
        weights.append((weights[-1] * up.subs(n, i) / down.subs(n, i + 1)).doit())
    return [weight / sum(weights) for weight in weights]


@pytest.mark.parametrize(
    ("up", "down"),
    [
        (lam, mu * Min(n, 2)),
        (f(n), Function("g")(n, t)),
        (rates[n], rates[n + 10] * sympy.pi),
        (lam, mu * Min(n, K)),
        (Max(lam - mu, 1), sympy.gamma(lam + n)),
        (Piecewise((lam, n < K), (mu, True)), sympy.sqrt(lam) + sympy.exp(-mu * n)),
        (Sum(lam**k, (k, 0, n)), sympy.Heaviside(n - 1) + sympy.fibonacci(n)),
        (sympy.Matrix([lam, mu, 3])[n, 0], sympy.E * lam / (n + 1)),
        (Symbol("pi") * sympy.pi, Symbol("I") + Symbol("gamma")),
        (Symbol(r"\lambda_{1}"), Symbol("μ") + sympy.Dummy("x")),
    ],
)
def test_formulas_come_back_in_the_users_symbols(up, down):
    chain = birth_death(up, down)
    for found, expected in zip(
        chain.stationary_formulas().values(), product_form(up, down), strict=True
    ):
        gap = (found - expected).subs(K, 2)
        unknowns = sorted(gap.atoms(AppliedUndef, sympy.Indexed) or gap.free_symbols, key=str)
        gap = gap.xreplace({x: Rational(i + 7, 3) for i, x in enumerate(unknowns)})
        assert abs(gap.evalf(40)) < 1e-30
    assert chain.generator()[1, 2] == up.subs(n, 1).doit()


def test_conditions_leave_out_what_the_symbols_assume():
    assert birth_death().conditions() == ()
    assert birth_death(f(n), Function("g")(0) * z).conditions() == (Function("g")(0) * z > 0,)
    assert birth_death(lam - mu, z).conditions() == (z > 0, lam - mu > 0)


@pytest.mark.parametrize(
    "chain",
    [
        birth_death(limit=K).with_parameters({K: 3, lam: 1, mu: 2}),
        birth_death(limit=K).with_parameters(K=3, mu=2, λ=1),
        birth_death(parameters={lam: mu * z, z: 0.5, "mu": 2}),
        birth_death("mu/2", 1.0 * mu).with_parameters(mu="sqrt(4)"),
        birth_death(f(n), mu).with_parameters(f=Lambda(n, mu / 2), mu=6),
        birth_death(f(n), 2).with_parameters({f(i): 1 for i in range(3)}),
        birth_death(rates[n], 2).with_parameters({rates: [1, 1, "1"]}),
        birth_death(rates[0], rates[1], parameters={rates[0]: 1, rates[1]: 2}),
        birth_death(Symbol("a'"), 2)
        .with_parameters({Symbol("a'"): 5})
        .with_parameters(**{"a'": 1}),
        pickle.loads(pickle.dumps(birth_death(1, 2))),
    ],
)
def test_symbols_and_functions_take_values(chain):
    assert chain.mean(n).fraction == Fraction(11, 15)
    assert chain.probability(Eq(n, 0) | (n > 2)).fraction == Fraction(9, 15)
    assert chain.throughput(chain.events[0]) == chain.throughput("down")


def test_special_functions_are_certified_and_unspecified_integrals_are_kept():
    up, down = sympy.besselj(n, 1) + sympy.EulerGamma, sympy.zeta(n + 2)
    value = birth_death(up, down).probability(Eq(n, 3))
    assert (value.text, value.guarantee) == (str(product_form(up, down)[3].evalf(30)), "certified")
    rate = sympy.Integral(f(t), (t, n, oo))
    assert birth_death(rate).generator()[0, 1] == rate.subs(n, 0)


def test_with_symbols_gives_the_users_symbols_back():
    chain = birth_death(parameters={lam: 1, mu: 2})
    assert chain.with_symbols().mean_formula(n) == birth_death().mean_formula(n)
    assert chain.with_symbols(mu).mean_formula(n).free_symbols == {lam}
    in_text = birth_death("a", "mu", parameters={"a": 1, "mu": 2})
    assert in_text.with_symbols(a=z * mu).generator()[1, 1] == -mu * z - mu


def test_a_question_may_bring_in_symbols_and_any_logic():
    chain = birth_death(1, 2)
    assert sympy.expand(15 * chain.mean_formula(z**n)) == z**3 + 2 * z**2 + 4 * z + 8
    assert chain.mean_formula(sympy.exp(sympy.I * t * n)).subs(t, sympy.pi) == Rational(1, 3)
    assert chain.probability(sympy.Q.positive(n)).fraction == Fraction(7, 15)
    assert chain.probability_formula(n > K).subs(K, 1) == Rational(1, 5)
    assert chain.mean_formula(f(n)).subs(f, Lambda(n, n + 1)) == Rational(26, 15)
    assert chain.probability((n > 0) ^ (n > 2)).fraction == Fraction(6, 15)
    assert chain.probability(sympy.Contains(n, sympy.Range(1, 9, 2))).fraction == Fraction(5, 15)


def test_the_command_functions_take_a_sympy_question():
    keys = {"file": "examples/tandem.toml", "K1": 1, "K2": 2}
    a, b = sympy.symbols("a b")
    assert symq.evaluate(birth_death(), "mean", of=n, mu=2, **{"lambda": 1}).fraction * 15 == 11
    formula = symq.formula(birth_death(), "mean", of=z**n)
    assert formula.expression == birth_death().mean_formula(z**n)
    assert symq.evaluate("chain", "mean", of=a + b, **keys) == symq.evaluate(
        "chain", "mean", of="a + b", **keys
    )


def test_a_family_and_variables_named_like_constants():
    S, I = sympy.symbols("S I", integer=True)  # noqa: E741
    infect = Event("infect", each={k: sympy.Tuple(1, S)}, rate=lam, then={S: S - k, I: I + k})
    chain = Chain({S: 2, I: 0}, [infect, Event("cure", when=I > 0, rate=mu, then={S: 2, I: 0})])
    assert sympy.cancel(chain.probability_formula(Eq(I, 0)) - mu / (2 * lam + mu)) == 0
    P = Function("p", nonnegative=True)
    assert chain.balance_equations(P)[2].lhs == 2 * lam * P(2, 0)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: birth_death(n=Symbol("n", positive=True)), "n would be '0', against"),
        (lambda: birth_death(parameters={lam: 0}), "lambda would be '0', against"),
        (lambda: birth_death(limit=K).with_parameters(K=2.5), "K would be '5/2', against"),
        (lambda: birth_death(1, 2).mean(abs(Symbol("n", positive=True))), "against"),
        (lambda: birth_death(limit=K).states, "K shapes the state space"),
        (lambda: birth_death().mean(n), "must be a number here.*formula"),
        (lambda: birth_death(f(n), 1).mean(n), r"f\(\d\) must be a number"),
        (lambda: birth_death(rates[n], 1).mean(n), r"r\[\d\] must be a number"),
        (lambda: birth_death(mu, Symbol("mu")), "two different symbols"),
        (lambda: birth_death(-lam).mean_formula(n), "not positive"),
        (lambda: birth_death(Symbol("x", negative=True)).mean_formula(n), "not positive"),
        (lambda: birth_death(parameters={lam: n + 1}), "n is not constant"),
        (lambda: birth_death(1, 2).probability(n == 0), r"write Eq\(n, 0\)"),
        (lambda: birth_death(1, 2).probability(n + 1), "expected a condition"),
        (lambda: birth_death(1, 2).mean(n > 0), "number-valued"),
        (lambda: birth_death(rates[n], 1, parameters={rates: [1]}).states, "undefined"),
        (lambda: birth_death(Lambda(n, n)), "number-valued"),
        (lambda: birth_death(sympy.exp(sympy.I * z)).mean_formula(n), "not positive"),
        (lambda: birth_death().with_symbols({lam: 1}), "with_parameters"),
        (lambda: Chain({n: 0}, Event("up", rate=1)), "as a list"),
        (lambda: Process({Symbol("n", positive=True): (0, oo)}, []), "against"),
    ],
)
def test_a_slip_is_refused_with_its_cause(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def test_a_guard_that_python_made_false_is_pointed_out():
    with pytest.warns(UserWarning, match="never happens"):
        Event("start", when=n == 0, rate=1, then={n: 1})


def test_a_process_and_its_transform_keep_symbols_and_functions():
    p, G = Function("p", nonnegative=True), Function("G", real=True)
    events = [
        Event("up", rate=f(t), then={n: n + 1}),
        Event("down", rate="mu*n*f(t)", then={n: n - 1}),
        Event("idle", rate=0 * mu, when=mu > n),
    ]
    forward = Process({n: (0, oo)}, events).forward_equation(p, t)
    equation = generating_equation(forward, sympy.Tuple(n, 0, oo), z, {p: G})
    expected = f(t) * (z - 1) * (G(z, t) - mu * G(z, t).diff(z))
    assert sympy.expand(equation.rhs - expected) == 0
