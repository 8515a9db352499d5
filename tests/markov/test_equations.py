import itertools

import pytest
import sympy
from sympy import Eq, Function, I, Rational, Sum, exp, oo

from symq import InputError
from symq.markov import Chain, Event, Process, characteristic_equation, generating_equation

n, k, v, K, t, u, z, lam, mu = sympy.symbols("n k v K t u z lam mu")
P, G, H, S, q, d = map(Function, "PGHSqd")
ARRIVAL = Event("arrival", rate="lam", then={"n": "n + 1"})


def service(rate):
    return Event("service", rate=rate, then={"n": "n - 1"})


def assert_equal(left, right):
    """Equal after the factors are moved into sums over v, and the sums are joined."""
    inside, outside = 0, 0
    for term in sympy.Add.make_args(sympy.expand(left - right)):
        if totals := term.atoms(Sum):
            (total,) = totals
            assert total.limits == ((v, 1, K),)
            inside += term.xreplace({total: total.function})
        else:
            outside += term
    assert (sympy.expand(inside), outside) == (0, 0)


def test_the_pde_of_the_infinite_server_queue():
    forward = Process({"n": (0, oo)}, [ARRIVAL, service("n*mu")]).forward_equation()
    pde = generating_equation(forward, ("n", 0, oo))
    assert pde.lhs == G(z, t).diff(t)
    assert_equal(pde.rhs, (z - 1) * (lam * G(z, t) - mu * G(z, t).diff(z)))
    solution = exp(lam / mu * (1 - exp(-mu * t)) * (z - 1))
    assert sympy.simplify((pde.lhs - pde.rhs).subs(G(z, t), solution).doit()) == 0


def test_the_transform_equation_of_the_single_server_queue():
    queue = Process({"n": (0, oo)}, [ARRIVAL, service("mu")])
    equation = generating_equation(queue.forward_equation(), ("n", 0, oo))
    assert_equal(z * equation.rhs, (1 - z) * ((mu - lam * z) * G(z, t) - mu * P(0, t)))
    (law,) = sympy.solve(generating_equation(queue.balance_equation(), ("n", 0, oo)), G(z))
    assert sympy.cancel(law - mu * P(0) / (mu - lam * z)) == 0


def test_the_screened_flow_with_any_number_of_phases():
    """Equations (2) and (5) of Gorbatenko's paper on MAP/GI/inf."""
    phases, rate = {"v": (1, "K")}, Function("lam")
    flow = Process(
        {"k": (1, "K"), "n": (0, "oo")},
        [
            Event("switch", each=phases, rate="q(k, v)*(1 - d(k, v)*S(t))", then={"k": "v"}),
            Event("both", each=phases, rate="q(k, v)*d(k, v)*S(t)", then={"k": "v", "n": "n + 1"}),
            Event("arrival", rate="lam(k)*S(t)", then={"n": "n + 1"}),
        ],
        functions=("q", "d", "S", "lam"),
    )
    forward = flow.forward_equation(zero_outside=True)
    forward = forward.subs(Sum(q(k, v), (v, 1, K)), 0)  # the rows of a generator
    assert forward.lhs == P(k, n, t).diff(t)
    assert_equal(
        forward.rhs,
        Sum((P(v, n, t) + S(t) * (P(v, n - 1, t) - P(v, n, t)) * d(v, k)) * q(v, k), (v, 1, K))
        + S(t) * (P(k, n - 1, t) - P(k, n, t)) * rate(k),
    )
    transformed, step = characteristic_equation(forward, ("n", 0, "oo")), S(t) * (exp(I * u) - 1)
    assert transformed.lhs == H(k, u, t).diff(t)
    assert_equal(
        transformed.rhs,
        Sum(H(v, u, t) * (1 + step * d(v, k)) * q(v, k), (v, 1, K)) + step * H(k, u, t) * rate(k),
    )


def test_a_birth_death_chain_with_a_symbolic_bound():
    birth, death = Function("b"), Function("d")
    events = [Event("birth", rate=birth(n), then={n: n + 1}), service(death(n))]
    balance = Process({n: (0, K)}, events).balance_equation()
    assert balance.subs({n: 0, K: 5}) == Eq(birth(0) * P(0), death(1) * P(1))
    assert balance.subs({n: 5, K: 5}) == Eq(death(5) * P(5), birth(4) * P(4))


def test_the_product_form_balances_a_g_network_at_every_state():
    events = [
        Event("in", rate=1, then={"a": "a + 1"}),
        Event("on", rate=1, then={"a": "a - 1", "b": "b + 1"}),
        Event("kill", rate=2, then={"a": "a - 1", "b": "b - 1"}),
        Event("miss", when="b == 0", rate=2, then={"a": "a - 1"}),
        Event("out", rate=4, then={"b": "b - 1"}),
    ]
    network = Process({"a": (0, oo), "b": (0, oo)}, events)
    balance = network.balance_equation()
    gap = (balance.lhs - balance.rhs).replace(P, lambda a, b: 1 / (3**a * 14**b))
    positive = sympy.symbols("i j", integer=True, positive=True)
    for state in itertools.product(*((0, count) for count in positive)):
        assert sympy.simplify(gap.subs(dict(zip(network.variables, state, strict=True)))) == 0


def written_out(total):
    *inner, (index, first, last) = total.limits
    body = Sum(total.function, *inner) if inner else total.function
    if not (last - first).is_Integer:
        return total  # until the sum around it is written out
    terms = (body.subs(index, value) for value in range(first, last + 1))
    return sympy.Add(*terms).replace(lambda e: isinstance(e, Sum), written_out)


# Each guard keeps n within 0..K, so that a Chain can explore the same events.
FAMILIES = {
    "servers": [Event("e", rate="Min(n, c)", then={"n": "n - 1"})],
    "quadratic": [Event("e", when="n > 1", rate="n*(n - 1)", then={"n": "n - 2"})],
    "reset": [Event("e", rate="n + 1", then={"n": 0})],
    "jump": [Event("e", when="n == K", rate=3, then={"n": "c"})],
    "thresholds": [Event("e", when="2*n > c and n != 3", rate=2, then={"n": "n - 1"})],
    "batch": [Event("e", each={"j": (1, "c")}, when="n + j <= K", rate="j", then={"n": "n + j"})],
    "both ends": [Event("e", when="1 < n < K", rate="n", then={"n": "n - 1"})],
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("size", "symbolic"), [(2, True), (6, True), (6, False)])
def test_equations_and_transforms_agree_with_the_explored_generator(family, size, symbolic):
    events = [Event("up", when="n < K", rate="K - n", then={"n": "n + 1"}), *FAMILIES[family]]
    numbers = {"K": size, "c": 2}
    masses = [Rational(1, state * state + 2) for state in range(size + 1)]
    flows = sympy.Matrix([masses]) * Chain({"n": 0}, events, numbers).generator()

    def concrete(expression):
        expression = expression.subs(numbers).replace(lambda e: isinstance(e, Sum), written_out)
        expression = expression.subs(G(z, t), sum(p * z**i for i, p in enumerate(masses))).doit()
        return expression.replace(P, lambda i, _: masses[i] if 0 <= i <= size else sympy.S.Zero)

    forward = Process({"n": (0, "K")}, events).forward_equation()
    assert [concrete(forward.rhs.subs(n, state)) for state in range(size + 1)] == list(flows)
    given, last = (forward, K) if symbolic else (forward.subs(numbers), size)
    transformed = concrete(generating_equation(given, (n, 0, last)).rhs)
    assert sympy.expand(transformed) == sum(flow * z**i for i, flow in enumerate(flows))


def test_two_counters_are_transformed_in_turn():
    events = [ARRIVAL, Event("on", rate="n*mu", then={"n": "n - 1", "k": "k + 1"})]
    forward = Process({"n": (0, oo), "k": (0, oo)}, events).forward_equation()
    once = generating_equation(forward, ("n", 0, oo))
    twice = generating_equation(once, ("k", 0, oo), "u", {"G": "H"})
    assert_equal(twice.rhs, lam * (z - 1) * H(z, u, t) + mu * (u - z) * H(z, u, t).diff(z))


def test_a_rate_that_is_linear_in_the_counter_differentiates_the_characteristic_function():
    forward = Process({"n": (0, oo)}, [service("n*mu")]).forward_equation()
    equation = characteristic_equation(forward, ("n", 0, oo))
    assert_equal(equation.rhs, I * mu * (1 - exp(-I * u)) * H(u, t).diff(u))


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        (Eq(P(n) / (n + 1), P(n + 1)), "not a polynomial"),
        (Eq(P(n) ** 2, P(n + 1)), "not linear"),
        (Eq(P(2 * n), P(n)), "no shift"),
        (Eq(P(n), 1), "cannot sum"),
        (Eq(P(n), z * P(n + 1)), "in the equation already"),
        (Eq(G(n), G(n + 1)), "has no P"),
        (Eq(P(n), Sum(P(n - k), (k, 0, n))), "depends on n"),
    ],
)
def test_what_has_no_transform_is_refused(equation, message):
    with pytest.raises(InputError, match=message):
        generating_equation(equation, ("n", 0, oo))
