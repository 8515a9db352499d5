"""Priorities, against chains, conservation of work, counting arguments and simulation."""

from fractions import Fraction

import mpmath
import pytest
import sympy

import symq
from symq import InputError
from symq.laws import read_law
from symq.markov import Chain, Event
from symq.models.priority import contour

BOTH = pytest.mark.parametrize("preemptive", [False, True])
MIXED = ["uniform(0, 1)", "deterministic(1/2)", "hyperexponential([1/4, 3/4], [1, 4])"]


def value(quantity, job_class, rates, services, preemptive=False, **keys):
    keys |= {"arrival_rates": rates, "services": services, "preemptive": preemptive}
    return symq.evaluate("priority", quantity, job_class=job_class, **keys)


def two_classes(preemptive, rate):
    """The services have the rates 4 and 1, and `low` says that class 2 is being served."""
    keeps = "low" if not preemptive else 0
    events = [
        Event("first", when="a < 25", rate="1/10", then={"a": "a + 1", "low": keeps}),
        Event("second", rate=rate, then={"b": "b + 1", "low": "Max(low, Indicator(a == 0))"}),
        Event(
            "one",
            when="a > 0 and low == 0",
            rate=4,
            then={"a": "a - 1", "low": "Indicator(a == 1 and b > 0)"},
        ),
        Event(
            "two",
            when="low == 1",
            rate=1,
            then={"b": "b - 1", "low": "Indicator(a == 0 and b > 1)"},
        ),
    ]
    return Chain({"a": 0, "b": 0, "low": 0}, events)


@BOTH
def test_numbers_against_a_chain_without_bounds(preemptive):
    chain = two_classes(preemptive, "1/2")
    queue = ["1/10", "1/2"], ["exponential(4)", "exponential(1)"], preemptive
    for k, name in ((1, "a"), (2, "b")):
        assert value("mean_number", k, *queue, digits=15).text == chain.mean(name, 15).text
        for i in (0, 3):
            expected = chain.probability(f"{name} == {i}", 15).text
            assert value("pmf", k, *queue, i=i, digits=15).text == expected
    assert value("mean_queue", 2, *queue, digits=15).text == chain.mean("b - low", 15).text
    # Those present have come during one sojourn, at the rate 1/2.
    square = chain.mean("4*b*(b - 1)", 15).text
    assert value("sojourn_moment", 2, *queue, k=2, digits=15).text == square


def test_work_is_conserved():
    rates = [Fraction(1, 2), Fraction(1, 3), Fraction(3, 4)]
    loads = [value("utilization", k, rates, MIXED).fraction for k in (1, 2, 3)]
    waits = [value("mean_wait", k, rates, MIXED).fraction for k in (1, 2, 3)]
    shares = ", ".join(str(rate / sum(rates)) for rate in rates)
    service = f"mixture([{shares}], [{', '.join(MIXED)}])"
    in_order = symq.evaluate("M/G/1", "mean_wait", arrival_rate=sum(rates), service=service)
    assert sum(x * y for x, y in zip(loads, waits, strict=True)) == sum(loads) * in_order.fraction


@BOTH
@pytest.mark.parametrize("job_class", [1, 2, 3, None])
def test_the_formulas_are_the_values(preemptive, job_class):
    keys = {"arrival_rates": ["1/2", "1/3", "3/4"], "services": MIXED, "preemptive": preemptive}
    keys |= {"job_class": job_class}
    for name in ("mean_wait", "mean_number"):
        written = symq.formula("priority", name, **keys).expression
        assert written == sympy.Rational(symq.evaluate("priority", name, **keys).fraction)


def test_a_formula_names_its_proof():
    keys = {"arrival_rates": "[a, b]", "services": "[gamma(k, r), exponential(m)]", "job_class": 2}
    steps = symq.formula("priority", "mean_wait", **keys, preemptive="true").backing.steps
    labels = ["mean_wait, class 2 of 2, preemptive", "moment, gamma", "moment, exponential"]
    assert [step.label for step in steps] == labels


@BOTH
@pytest.mark.parametrize("time", ["waiting", "sojourn"])
def test_the_contour_agrees_with_the_inversion(preemptive, time, monkeypatch):
    queue = ["1/2", "1/3", "3/4"], MIXED[::-1] if preemptive else MIXED, preemptive
    certified = value(f"{time}_tail", 2, *queue, x="1.25", digits=10)
    monkeypatch.setattr(contour, "MAX_REACH", 0)
    estimated = value(f"{time}_tail", 2, *queue, x="1.25", digits=10)
    assert (certified.guarantee, estimated.guarantee) == ("certified", "estimated")
    assert certified.text == estimated.text


def test_a_published_tail():
    tail = value("waiting_tail", 2, [0.5, 0.4], ["exponential(1)"] * 2, x=10)
    assert (tail.text, tail.guarantee) == ("0.512572950996301113200241734936", "certified")


def test_the_atoms_of_constant_services():
    """One who finds nobody is interrupted n times by the law of Borel, and then stays 1 + n."""
    queue = ["1/4", "1/2"], ["deterministic(1)"] * 2, True
    for n in (0, 1, 3):
        below, at = (value("sojourn_cdf", 2, *queue, x=x) for x in (f"{n + 1} - 1e-40", n + 1))
        mass = mpmath.exp(-(n + 1) / 4) * ((n + 1) / 4) ** n / mpmath.factorial(n + 1) / 4
        assert float(at.mpf - below.mpf) == pytest.approx(mass, rel=1e-13)
    assert value("waiting_cdf", 2, *queue, x=3).text == at.text
    assert value("sojourn_quantile", 2, *queue, p=0.1, digits=5).text == "1.0000"


def test_lower_classes_may_be_overloaded():
    services = ["exponential(4)", "exponential(1)", "pareto(0.5, 1)"]
    # The server always has class 2 to go on with, as in a queue with vacations of mean 1.
    assert value("mean_wait", 1, [1, 5, 1], services).fraction == Fraction(1, 12) + 1
    assert value("wait_probability", 1, [1, 5, 1], services).fraction == 1
    assert value("mean_wait", 1, [1, "3/4"], services[:2]).fraction == Fraction(1, 12) + 1
    assert value("mean_wait", 1, [1, 5, 1], services, True).fraction == Fraction(1, 12)
    for job_class, name in ((2, 2), (3, 3), (None, 2)):
        with pytest.raises(InputError, match=f"class {name} is unstable: the load up to class 2"):
            value("mean_wait", job_class, [1, 5, 1], services)
    with pytest.raises(InputError, match="class 1 is unstable: the service of class 3"):
        value("mean_wait", 1, [1, "1/2", 1], services)


def test_heavy_tails_and_instant_services():
    services = ["exponential(4)", "pareto(1.5, 1)"]
    assert value("mean_wait", 1, [1, "1/10"], services).text == "inf"
    assert value("mean_wait", 1, [1, "1/10"], services, True).fraction == Fraction(1, 12)
    assert value("mean_sojourn", 1, ["1/10"], ["pareto(2.5, 1)"]).guarantee == "exact"
    instant = [1, 1], ["exponential(2)", "deterministic(0)"], True
    assert value("mean_sojourn", 2, *instant).fraction == 1
    assert value("sojourn_cdf", 2, *instant, x=0).fraction == Fraction(1, 2)


def test_a_lognormal_transform_at_one_complex_point():
    expected = mpmath.quad(
        lambda z: mpmath.npdf(z) * mpmath.exp(-(1 + 1j) * mpmath.exp(z / 4)), [-9, 0, 9]
    )
    assert read_law("lognormal(0, 1/4)").laplace(1 + 1j) == pytest.approx(complex(expected))


def test_solving_for_a_rate():
    keys = {"arrival_rates": "[1/4, r]", "services": ["exponential(1)"] * 2, "job_class": 2}
    assert float(symq.solve("priority", "mean_wait", "r", 4, **keys)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("quantity", "preemptive", "keys"),
    [
        ("mean_queue", True, {"job_class": 2}),
        ("wait_probability", True, {}),
        ("pmf", False, {"job_class": 2, "i": "0..1"}),
        ("sojourn_quantile", False, {"job_class": 1, "p": 0.5, "services": ["exponential(2)"] * 3}),
        ("sojourn_cdf", True, {"job_class": 2, "x": 1}),
        ("sojourn_moment", True, {"job_class": 2, "k": 2}),
        ("waiting_tail", False, {"job_class": 2, "x": 0.5, "arrival_rates": [0.5, 0.5, 4]}),
    ],
)
def test_a_simulation_witnesses_it(quantity, preemptive, keys):
    keys = {"arrival_rates": [0.5, 0.3, 0.3], "services": MIXED, "preemptive": preemptive} | keys
    run = {"arrivals": 40_000, "seed": 1, "confidence": 0.999}
    for found in symq.simulate_grid("priority", quantity, **keys, **run):
        assert found.covers(found.exact), found
        assert found.half_width < 0.25 * found.estimate


@pytest.mark.parametrize(
    "first", ["uniform(0, 2)", "coxian2(gamma(1.5, 1.6))", "erlang_mixture(lognormal(-0.9, 0.9))"]
)
def test_the_contour_takes_all_classes_and_fitted_laws(first, monkeypatch):
    queue = ["1/5", "3/10"], [first, "exponential(1)"], True
    certified = value("waiting_cdf", None, *queue, x="1/2", digits=10)
    monkeypatch.setattr(contour, "MAX_REACH", 0)
    estimated = value("waiting_cdf", None, *queue, x="1/2", digits=10)
    assert (certified.guarantee, certified.notes) == ("certified", ())
    assert certified.text == estimated.text
    assert "band rule" in estimated.notes[0]


def test_an_instant_first_class_waits_for_one_service_at_most():
    # With the chance 3/10 it waits for the rest of a constant service, which is uniform.
    queue = ["1/5", "3/10"], ["deterministic(0)", "deterministic(1)"]
    assert value("waiting_quantile", 1, *queue, p=1).fraction == 1
    assert value("waiting_tail", 1, *queue, x="1/2", digits=3).text == "0.150"
    assert value("waiting_tail", 1, *queue, x=1).fraction == 0
    assert value("waiting_quantile", None, *queue, p=1).text == "inf"
    instant = [1, 1], ["deterministic(0)"] * 2
    assert value("sojourn_tail", None, *instant, x=1).fraction == 0
    assert value("pmf", 1, *instant, i=1).fraction == 0
