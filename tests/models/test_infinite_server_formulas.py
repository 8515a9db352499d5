"""The formulas of MAP/G/∞ against its values, and both against the integral (24) as printed."""

import itertools
import math

import mpmath
import numpy
import pytest
import sympy

import symq
from symq import InputError

Q, D, RATES, R = [[-1, 1], [2, -2]], [[0, 0.5], [0.25, 0]], [1, 4], [2 / 3, 1 / 3]
TWO = {"Q": Q, "d": D, "rates": RATES, "N": 10}
THREE = {"D0": [[-3, 1, 0], [0, -2, 1], [1, 0, -2]], "D1": [[1, 0, 1], [1, 0, 0], [0, 0, 1]]}


def formula(quantity, **keys):
    return symq.formula("MAP/G/inf", quantity, **keys)


def value(quantity, **keys):
    return float(symq.evaluate("MAP/G/inf", quantity, digits=14, **keys))


def printed_term(order, z, tail, mass, horizon):
    """(24) summed over the last phase, by Gauss's rule on the simplex. Times run up to 0."""
    nodes, weights = numpy.polynomial.legendre.leggauss(24)
    total = 0
    for chosen in itertools.product(
        zip((nodes + 1) / 2, weights / 2, strict=True), repeat=order - 1
    ):
        ages, volume = [horizon], 1
        for node, weight in chosen:
            volume *= weight * ages[-1]
            ages.append(node * ages[-1])
        stays = [mass(a) - mass(b) for a, b in itertools.pairwise([*ages, 0])]
        for path in itertools.product(range(2), repeat=order):
            moves = zip(itertools.pairwise(path), ages[1:], strict=True)
            weight = math.prod(Q[k][v] * (1 + tail(x) * (z - 1) * D[k][v]) for (k, v), x in moves)
            load = sum(RATES[k] * stay for k, stay in zip(path, stays, strict=True))
            total += volume * R[path[0]] * weight * math.exp((z - 1) * load)
    return total


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(
    ("service", "tail", "mass"),
    [
        ("uniform(0, 2)", lambda x: 1 - x / 2, lambda x: x - x * x / 4),
        ("exponential(1)", lambda x: math.exp(-x), lambda x: -math.expm1(-x)),
    ],
)
def test_terms_agree_with_direct_quadrature(service, tail, mass, order):
    keys = {**TWO, "service": service, "order": order, "t": 0.2}
    expected = pytest.approx(
        printed_term(order, 0.25, tail, mass, 2) / 10 ** (order - 1), rel=1e-10
    )
    assert formula("term_transform", z=0.25, **keys).function("numpy")() == expected
    terms = symq.evaluate_cases(
        {"model": "MAP/G/inf", "quantity": "term", "i": "0..18", **keys}, digits=12
    )
    assert sum(float(term.value) / 4**i for i, term in enumerate(terms)) == expected


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("pmf", {**TWO, "service": "uniform(1, 3)", "order": 3, "i": 2}),
        ("pmf", {**TWO, "service": "deterministic(2)", "order": 5, "i": 4, "rates": [0, 3]}),
        ("term", {**THREE, "service": "deterministic(1)", "order": 4, "i": 2, "t": 0.5}),
        ("term", {**THREE, "service": "exponential(3)", "order": 2, "i": 0}),
        ("term", {**TWO, "service": "gamma(1.5, 2)", "order": 2, "i": 1}),
        ("term", {**TWO, "service": "lognormal(0, 0.5)", "order": 2, "i": 1}),
        ("term", {**TWO, "service": "weibull(2, 1)", "order": 2, "i": 1}),
        ("term", {**TWO, "service": "pareto(3.5, 1)", "order": 2, "i": 1}),
        ("term", {**TWO, "service": "hyperexponential([0.5, 0.5], [1, 2])", "order": 2, "i": 1}),
        ("pmf", {"Q": [[0]], "rates": [2], "service": "gamma(2, 3)", "i": 3}),
        ("mean_number", {**THREE, "service": "uniform(1, 2)", "t": 1.5}),
        ("variance", {**TWO, "service": "uniform(1, 3)"}),
        ("variance", {**THREE, "service": "exponential(2)"}),
    ],
)
def test_a_formula_gives_the_value(quantity, keys):
    found = formula(quantity, **keys).function("numpy")()
    assert found == pytest.approx(value(quantity, **keys), rel=1e-9, abs=0)


def test_deterministic_service_has_a_closed_form_in_symbols():
    form = formula("term", service="deterministic(b)", rates="[l1, l2]", d=D, order=3)
    assert not form.expression.has(sympy.Integral)
    point = {"N": 10, "i": 3, "b": 2, "l1": 1, "l2": 4, "q_12": 1, "q_21": 2}
    found = form.function()(*(point[symbol.name] for symbol in form.symbols))
    assert found == pytest.approx(value("term", **TWO, service="deterministic(2)", order=3, i=3))


def test_the_general_form_takes_the_phases_as_functions():
    form = formula("term", service="exponential(1)", order=2, i=2, N=10)
    assert r"\sum" in form.latex()
    functions = (  # by name: R, d, lambda, q
        lambda k: mpmath.mpf(3 - k) / 3,
        lambda k, v: D[int(k) - 1][int(v) - 1],
        lambda k: RATES[int(k) - 1],
        lambda k, v: Q[int(k) - 1][int(v) - 1],
    )
    expected = value("term", **TWO, service="exponential(1)", order=2, i=2)
    assert form.function()(2, *functions) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("quantity", "keys", "cause"),
    [
        ("pmf", {}, "add order"),
        ("pmf", {"order": 3, "service": "pareto(2.6, 1)"}, "finite moment"),
        ("pmf", {"order": 1, "service": "pareto(1, 1)"}, "infinite mean"),
        ("pmf", {"order": 50}, "up to order"),
        ("pmf", {"order": 50, "service": "deterministic(1)"}, "too long"),
        ("pmf", {"order": 1, "Q": [[-1, 1], [1, 1]]}, "no generator"),
        ("pmf", {"order": 1, "Q": "[[-a, a], [0, 0]]"}, "reducible"),
        ("pmf", {"order": 1, "rates": "[a]"}, "rates has 1"),
        ("pmf", {"order": 1, "service": math.exp}, "no formula"),
        ("variance", {**dict.fromkeys(TWO), **THREE}, "two given phases"),
    ],
)
def test_what_has_no_formula_is_refused(quantity, keys, cause):
    with pytest.raises(InputError, match=cause):
        formula(quantity, **{**TWO, **keys})
