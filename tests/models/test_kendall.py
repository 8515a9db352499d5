import itertools
import math
import shlex
from fractions import Fraction

import pytest
import sympy

import symq
from symq import InputError
from symq.cli.main import run
from symq.models.registry import find_model

RATES = {"arrival_rate": 3, "service_rate": 4}
HALF_GAMMA = math.sqrt(math.pi) * math.erfc(1)  # gamma(1/2, 1)


@pytest.mark.parametrize(
    ("name", "quantity", "keys", "expected"),
    [
        ("M/M/1", "mean_sojourn", RATES, 1),
        ("m|m|1", "mean_number", {"load": "3/4"}, 3),
        ("M/M/1", "mean_number", {"load": "3/4", "servers": 1, "service": "exponential(9)"}, 3),
        ("M/M/1/∞/∞/FCFS", "mean_number", RATES, 3),
        ("M/M/s", "wait_probability", {"load": 2, "servers": 3}, Fraction(4, 9)),
        ("erlang-c", "wait_probability", {"load": 2, "servers": 3}, Fraction(4, 9)),
        ("Erlang B", "loss_probability", {"load": 1, "servers": 2}, Fraction(1, 5)),
        ("M/M/2/2", "loss_probability", {"load": 1}, Fraction(1, 5)),
        ("M/G/c/c", "loss_probability", {"load": 1, "servers": 2}, Fraction(1, 5)),
        ("M/D/2/2", "loss_probability", {"load": 1, "capacity": 2}, Fraction(1, 5)),
        ("M/M/2/3", "loss_probability", {"load": 1, "buffer": 1}, Fraction(1, 11)),
        ("(M/M/2):(FCFS/3/inf)", "loss_probability", {"load": 1}, Fraction(1, 11)),
        ("M/M/c/K", "loss_probability", {"load": 1, "servers": 2, "capacity": 3}, Fraction(1, 11)),
        ("M/M/1/K", "loss_probability", {"load": 1, "capacity": 4}, Fraction(1, 5)),
        ("M/G/1/5", "loss_probability", {"load": 1, "service": "exponential(2)"}, Fraction(1, 6)),
        ("M/D/1", "mean_wait", RATES, Fraction(3, 8)),
        ("M/E₂/1", "mean_wait", RATES, Fraction(9, 16)),
        ("M/E_k/1", "mean_wait", {**RATES, "k": 3}, Fraction(1, 2)),
        ("D/D/1", "mean_number", RATES, Fraction(3, 4)),
        ("GI/M/2", "wait_probability", {"arrival": "exponential(1)"}, Fraction(1, 3)),
        ("G/G/1", "mean_wait", {"arrival": "exponential(3)", "service": "erlang(2, 8)"}, 9 / 16),
        ("E2/M/1", "wait_probability", {"load": "1/2"}, (3 - math.sqrt(5)) / 2),
        ("M/M/inf", "pmf", {"load": 2, "i": 1}, 2 * math.exp(-2)),
        ("M/M/oo", "mean_number", {"arrival_rate": 2, "t": 1}, 2 * -math.expm1(-1)),
        ("M/G/inf", "variance", {"arrival_rate": 2, "service": "uniform(1, 2)"}, 3),
        ("M/G/inf", "mean_sojourn", {"arrival_rate": 2, "service": "uniform(1, 2)"}, 1.5),
        ("M/M/inf", "waiting_cdf", {"load": 2, "x": 0}, 1),
        ("M/M/inf", "wait_probability", {"load": 2}, 0),
        ("M/G/2/2", "sojourn_tail", {"arrival_rate": 1, "service": "uniform(0, 2)", "x": 1}, 0.5),
        ("M/E2/3/3", "sojourn_tail", {"load": 1, "x": 1}, 3 * math.exp(-2)),
        ("M/G/inf", "sojourn_quantile", {"load": 1, "service": "uniform(0, 2)", "p": 0.25}, 0.5),
        ("M/M/inf", "sojourn_cdf", {**RATES, "x": 1}, -math.expm1(-4)),
        ("MAP/D/inf", "sojourn_quantile", {"Q": [[0]], "rates": [1], "N": 4, "p": 0.5}, 0.25),
        ("MAP/M/inf", "mean_sojourn", {"Q": [[0]], "rates": [1], "N": 4}, 0.25),
        # Erlang B is 1 / (e gamma(3/2, 1)) here.
        ("M/M/0.5/0.5", "loss_probability", {"load": 1}, 1 / (1 + HALF_GAMMA * math.e / 2)),
        ("M/M/2.5", "utilization", {"load": 2}, 0.8),
        # With patience as quick as service, the number in the system is Poisson.
        ("M/M/c+M", "pmf", {"load": 2, "servers": 1, "patience_rate": 1, "i": 0}, math.exp(-2)),
    ],
)
def test_a_name_sets_what_it_says(name, quantity, keys, expected):
    assert float(symq.evaluate(name, quantity, **keys)) == pytest.approx(float(expected), 1e-14)
    (result,) = symq.evaluate_cases({"model": name, "quantity": quantity, **keys}, digits=15)
    assert float(result.value) == pytest.approx(float(expected), 1e-14)


def test_erlangs_loss_formula_takes_a_mean_that_is_no_fraction():
    keys = {"arrival_rate": 2, "service": "lognormal(0, 1)", "servers": 2}
    a = 2 * math.exp(0.5)
    total = 1 + a + a * a / 2
    expected = {
        "loss_probability": a * a / 2 / total,
        "losses_per_cycle": a * a / 2,
        "mean_number": (a + a * a) / total,
        "utilization": (a + a * a) / total / 2,
    }
    for quantity, value in expected.items():
        assert float(symq.evaluate("M/G/c/c", quantity, **keys)) == pytest.approx(value, 1e-14)
    law = symq.evaluate("M/G/c/c", "pmf", **keys, i=[1, 3])
    assert list(map(float, law)) == pytest.approx([a / total, 0], 1e-14)


@pytest.mark.parametrize(
    ("name", "same"),
    [("M/M/c", "M/M/m"), ("m/m/S", "M/M/m"), ("GI/G/c", "G/G/m"), ("MAP/GI/∞", "MAP/G/inf")],
)
def test_a_name_that_says_no_more_is_the_general_model(name, same):
    assert find_model(name) is find_model(same)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("M/M/1", {"servers": 2}),
        ("M/D/1", {"servers": 2}),
        ("M/M/1", {"service": "deterministic(1)"}),
        ("M/E2/1", {"service": "erlang(3, 1)"}),
        ("M/Ek/1", {"service": "erlang(3, 1)", "k": 2}),
        ("M/H2/1", {"service": "uniform(0, 1)"}),
        ("M/M/3/10", {"buffer": 10}),
        ("M/M/c/c", {"servers": 2, "capacity": 3}),
        ("M/M/1/K", {"buffer": "inf"}),
        ("Erlang C", {"servers": 2, "buffer": 3}),
        ("Erlang C", {"servers": 2, "patience_rate": 3}),
    ],
)
def test_a_key_must_not_contradict_the_name(name, keys):
    for ask in (symq.evaluate, symq.formula, symq.simulate):
        with pytest.raises(InputError, match=f"contradicts the name {name}"):
            ask(name, "mean_number", load="1/2", **keys)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("M/M/1/5/5", "finite population"),
        ("M/M/1//10", "finite population"),
        ("M/M/1/-/N", "finite population"),
        ("M/G/1-PS", "discipline PS"),
        ("M/M/1/LIFO", "discipline LIFO"),
        ("M^X/M/1", "batches"),
        ("M/M/c+G", "impatience"),
        ("M/D/c+M", "impatience"),
        ("M/MAP/1", "Markov-modulated service"),
        ("D/M/inf", "infinitely many servers"),
        ("M/M/3/2", "counts the servers too"),
        ("M/M/inf/5", "counts the servers too"),
        ("M/M/0", "unknown model"),
        ("M/Q/1", "unknown model"),
        ("GI/M/1", "no rate settles"),
        ("M/Ek/1", "k is missing"),
        ("M/M/1/K", "capacity is missing"),
    ],
)
def test_what_cannot_be_served_says_why(name, cause):
    with pytest.raises(InputError, match=cause):
        symq.evaluate(name, "mean_number", **RATES)


def test_formulas():
    lam, mu, k = sympy.symbols("arrival_rate service_rate k")
    wait = symq.formula("M/Ek/1", "mean_wait").expression
    assert sympy.simplify(wait - (k + 1) * lam / (2 * k * mu * (mu - lam))) == 0
    wait = symq.formula("M/M/1", "mean_wait", arrival_rate=lam).expression
    assert sympy.simplify(wait - lam / (mu * (mu - lam))) == 0
    assert symq.formula("M/M/inf", "mean_number").expression == lam / mu
    loss = symq.formula("M/G/c/c", "loss_probability", service="uniform(0, b)", servers=1)
    assert loss.expression.subs({lam: 3, sympy.Symbol("b"): 2}) == sympy.Rational(3, 4)
    with pytest.raises(InputError, match="one server"):
        symq.formula("M/D/c", "mean_wait")


def test_a_suite_has_the_cases_that_the_name_describes():
    assert {case["buffer"] for case in symq.suite("Erlang B")} == {0}
    assert all("deterministic" in case["service"] for case in symq.suite("M/D/c"))
    assert symq.suite("M/M/77") == symq.suite("M/M/m")


@pytest.mark.parametrize(
    "name", ["M/M/c/K+M", "Erlang B", "Ek/El/1", "H3/M/c", "PH/D/2/5", "M/G/inf", "MMPP/D/inf"]
)
def test_the_example_of_a_name_runs(name):
    model = find_model(name)
    assert find_model(model.name).name == model.name
    words = shlex.split(model.example)[1:]
    assert run(words + ["--arrivals=20000", "--seed=1"] * (words[0] == "simulate")) == 0


# Two laws of the mean 1 that are G, PH and H2 alike, and the keys that a name or a quantity needs.
TWO_LAWS = ("hyperexponential([1/2, 1/2], [2/3, 2])", "hyperexponential([1/4, 3/4], [1/2, 3/2])")
NEEDED = {
    "servers": 2,
    "k": 2,
    "i": 1,
    "x": 1,
    "y": 1,
    "p": 0.9,
    "s": 1,
    "r": 1,
    "z": 0.5,
    "order": 1,
}
OPEN_LETTERS = ("G", "PH", "H2")


def names_with_an_open_law():
    letters, counts = ("M", "D", "Ek", *OPEN_LETTERS), ("1", "2", "c")
    rooms = [f"{c}{room}" for c in counts for room in ("", f"/{c}", "/3", "/K", "/inf")]
    for arrival, service in itertools.product(letters, letters):
        if arrival in OPEN_LETTERS or service in OPEN_LETTERS:
            yield from (f"{arrival}/{service}/{room}" for room in rooms)
    yield from (f"{a}/{service}/inf" for a in ("M", "MAP") for service in OPEN_LETTERS)


def keys_without_laws(name, quantity):
    model = find_model(name)
    declared = {key.name for key in model.keys(quantity)} - set(getattr(model.special, "fixed", ()))
    keys = NEEDED | {"arrival_rate": "1/2", "service_rate": 1, "Q": [[0]], "rates": [1]}
    keys |= {"capacity": 3} if name.endswith("/K") else {}
    return {key: raw for key, raw in keys.items() if key in declared}


@pytest.mark.parametrize("arrival", ["M", "D", "Ek", "MAP", *OPEN_LETTERS])
def test_no_value_depends_on_a_law_that_was_not_given(arrival):
    answered = set()
    for name in (name for name in names_with_an_open_law() if name.startswith(f"{arrival}/")):
        for quantity in find_model(name).quantities:
            keys = keys_without_laws(name, quantity) | {"digits": 8, "time_limit": "inf"}
            try:
                found = symq.evaluate(name, quantity.name, **keys)
            except InputError:
                continue
            answered.add(name)
            for law in TWO_LAWS:
                same = symq.evaluate(name, quantity.name, **keys, service=law)
                assert same.text == found.text, (name, quantity.name)
    without_queue = itertools.product(OPEN_LETTERS, ("1/1", "2/2", "c/c", "inf"))
    assert answered == {f"M/{a}/{b}" for a, b in without_queue if arrival == "M"}


@pytest.mark.parametrize(
    ("name", "quantity", "keys"),
    [
        ("M/G/1/1", "sojourn_tail", {"x": 1}),
        ("M/H2/1/1", "sojourn_cdf", {"x": 1}),
        ("M/PH/1/1", "arrivals_per_service", {"i": 1}),
        ("M/G/2/2", "sojourn_quantile", {"p": 0.99}),
        ("M/G/inf", "sojourn_tail", {"x": 1}),
        ("M/G/inf", "mean_number", {"t": 1}),
    ],
)
def test_every_command_asks_for_a_law_that_matters(name, quantity, keys):
    for ask in (symq.evaluate, symq.formula, symq.simulate):
        with pytest.raises(InputError, match=r"give service=|no closed form|cannot be simulated"):
            ask(name, quantity, arrival_rate=1, service_rate=1, **keys)
    with pytest.raises(InputError, match="give service="):
        symq.solve(name, quantity, "service_rate", 0.5, arrival_rate=1, **keys)


def test_every_command_takes_a_rate_where_the_law_does_not_matter():
    question = "M/G/1/1", "loss_probability"
    assert symq.formula(*question, load=1, service_rate=2).expression == sympy.Rational(1, 2)
    assert symq.solve(*question, "load", 0.5) == 1
    found = symq.simulate(*question, load=1, arrivals=20_000, seed=1)
    assert found.estimate == pytest.approx(0.5, abs=0.02)
