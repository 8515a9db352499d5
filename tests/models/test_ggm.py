import math
from fractions import Fraction

import mpmath
import pytest
from support import assert_same_digits, expected_cases

from symq import InputError, evaluate, formula, simulate
from symq.models.ggm import MODEL, wiener_hopf
from symq.models.ggm.takacs import Takacs
from symq.numeric.precision import ball_value, working_precision


def value(quantity, arrival, service, **keys):
    return evaluate("G/G/m", quantity, arrival=arrival, service=service, **keys)


def assert_close(found, expected, digits=28):
    with mpmath.workdps(60):
        assert abs(found.mpf / expected - 1) < 10.0**-digits, f"{found} != {expected}"


def by_cauchy_integral(arrival, service):
    """The mean wait to 12 digits, even where a simpler method would serve."""
    queue = MODEL.system({"arrival": arrival, "service": service})
    with working_precision(90):
        return ball_value(wiener_hopf.spitzer_sum(queue, 1), 12).text


@pytest.mark.parametrize("case", expected_cases("G/G/m"))
def test_expected_cases(case):
    keys = {key: raw for key, raw in case.items() if key not in ("model", "value")}
    found = value(**keys)
    assert_same_digits(found, case["value"])
    is_walk = case["arrival"].startswith("gamma") and not case["service"].startswith("exp")
    assert found.guarantee == ("estimated" if is_walk else "certified")


@pytest.mark.parametrize(
    ("laws", "keys", "model", "same"),
    [
        (("gamma(1, 3)", "weibull(1, 2)"), {"servers": 7, "buffer": 4}, "M/M/m",
         {"arrival_rate": 3, "service_rate": "1/2"}),
        (("erlang(1, 1/2)", "uniform(0, 3)"), {"buffer": 3}, "M/G/1",
         {"arrival_rate": "1/2", "service": "uniform(0, 3)"}),
        (("erlang(2, 1)", "gamma(3, 1)"), {"capacity": 5}, "PH/PH/1",
         {"arrival": "erlang(2, 1)", "service": "erlang(3, 1)"}),
    ],
)  # fmt: skip
@pytest.mark.parametrize("quantity", ["loss_probability", "mean_sojourn", "wait_probability"])
def test_the_cases_of_other_models_are_handed_over(laws, keys, model, same, quantity):
    assert value(quantity, *laws, **keys).text == evaluate(model, quantity, **same, **keys).text


def test_a_loss_system_needs_only_the_mean_service_time():
    keys = {"servers": 2, "buffer": 0}
    assert value("loss_probability", "exponential(1)", "uniform(0, 2)", **keys) == Fraction(1, 5)
    assert value("sojourn_tail", "exponential(1)", "uniform(0, 2)", x=1, **keys) == Fraction(1, 2)


@pytest.mark.parametrize("servers", [1, 4, 60])
def test_takacs_agrees_with_the_markovian_queue(servers):
    """The root is a whole number here, at which a term of the sum is 0/0."""
    load = servers - 1 or "1/2"
    keys = {"arrival": f"exponential({load})", "service": "exponential(1)", "servers": servers}
    with working_precision(400):
        takacs = Takacs(MODEL.system(keys), MODEL.system(keys).service.rate)
        found = [(takacs.pmf(i), "pmf", {"i": i}) for i in (0, 1, servers, servers + 3)]
        found += [(takacs.mean_wait(), "mean_wait", {})]
        found += [(takacs.sojourn().tail(2), "sojourn_tail", {"x": 2})]
        for ball, quantity, argument in found:
            expected = evaluate("M/M/m", quantity, load=load, servers=servers, **argument)
            assert_same_digits(ball_value(ball, 30), expected.text)


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [("mean_number", {}), ("pmf", {"i": 3}), ("waiting_tail", {"x": 3000}),
     ("sojourn_quantile", {"p": "0.9"})],
)  # fmt: skip
def test_takacs_agrees_with_the_phase_type_queue(quantity, keys):
    keys = keys | {"arrival": "erlang(3, 2)", "service": "exponential(1)"}
    assert_same_digits(value(quantity, **keys), evaluate("PH/PH/1", quantity, **keys).text)


def test_takacs_in_heavy_traffic_tends_to_kingman():
    found = value("mean_wait", "deterministic(1/3)", f"exponential(1 + 1/{10**60})", servers=3)
    assert_close(found, mpmath.fdiv(10**60, 6, dps=60))


@pytest.mark.parametrize(("servers", "load"), [(2, 1), (7, 3), (300, 200), (40, 1)])
def test_crommelin_agrees_with_pollaczeks_series(servers, load):
    with mpmath.workdps(50):
        chance = wait = mpmath.mpf(0)
        for n in range(1, 1000):
            beyond = mpmath.gammainc(n * servers, 0, n * load, regularized=True)
            further = mpmath.gammainc(n * servers + 1, 0, n * load, regularized=True)
            chance, wait = chance + beyond / n, wait + beyond - further * servers / load
            if beyond < chance * 1e-35:
                break
        chance = -mpmath.expm1(-chance)
    laws = f"exponential({load})", "deterministic(1)"
    assert_close(value("wait_probability", *laws, servers=servers), chance)
    assert_close(value("waiting_tail", *laws, servers=servers, x="1e-40"), chance)
    assert_close(value("mean_wait", *laws, servers=servers), wait)


def test_the_distributions_of_crommelin_give_its_means():
    laws = {"arrival": "exponential(1)", "service": "deterministic(1)", "servers": 3, "digits": 15}
    nodes, weights = mpmath.gauss_quadrature(8, "legendre01")
    points = [(k + float(t), w) for k in range(7) for t, w in zip(nodes, weights, strict=True)]
    integral = sum(w * value("waiting_tail", **laws, x=x).mpf for x, w in points)
    assert_close(value("mean_wait", **laws), integral, 10)
    number = sum(i * value("pmf", **laws, i=i).mpf for i in range(25))
    assert_close(value("mean_number", **laws), number, 12)


def test_a_quantile_of_crommelin_inverts_its_cdf():
    laws = {"arrival": "exponential(45)", "service": "deterministic(2)", "servers": 100}
    x = value("sojourn_quantile", **laws, p="0.999")
    assert_close(value("sojourn_tail", **laws, x=x.text), mpmath.fdiv(1, 1000, dps=60), 27)
    assert value("waiting_cdf", **laws, x="1e9").text == "1." + "0" * 29


def test_erlang_arrivals_to_one_server_wait_as_in_crommelin():
    found = value("mean_wait", "erlang(30, 27)", "deterministic(1)")
    assert_same_digits(
        found, value("mean_wait", "exponential(27)", "deterministic(1)", servers=30).text
    )


@pytest.mark.parametrize(
    "arrival",
    ["deterministic(1.5)", "uniform(1, 2)", "lognormal(0, 1)", "weibull(2, 1.5)", "pareto(0.8, 1)",
     "quasi_exponential(0.3, 0.4)", "mixture([1/3, 2/3], [deterministic(0), gamma(2.5, 1)])"],
)  # fmt: skip
def test_the_cauchy_integral_agrees_with_takacs(arrival):
    expected = by_cauchy_integral(arrival, "exponential(1)")
    assert_same_digits(value("mean_wait", arrival, "exponential(1)"), expected)


@pytest.mark.parametrize(
    "service",
    ["uniform(1, 2)", "lognormal(0, 1)", "weibull(0.7, 1)", "weibull(3, 1)", "pareto(2.5, 1)",
     "phase_type([1, 0, 0], [[-9, 9, 0], [0, -9, 9], [6, 0, -9]])"],
)  # fmt: skip
def test_the_cauchy_integral_agrees_with_pollaczek_and_khinchine(service):
    expected = by_cauchy_integral("exponential(1/2)", service)
    assert_same_digits(value("mean_wait", "exponential(1/2)", service), expected)


def test_a_tiny_chance_of_waiting_agrees_with_spitzers_series():
    with mpmath.workdps(50):
        terms = (mpmath.gammainc(2.5 * n, 200 * n, regularized=True) / n for n in (1, 2))
        expected = sum(terms)
    assert_close(
        value("wait_probability", "deterministic(100)", "gamma(2.5, 2)", digits=15), expected, 14
    )


def test_bounded_laws_agree_with_spitzers_series():
    def beyond(n, k):
        """E max(S_n, 0)^k, by the law of Irwin and Hall."""
        terms = (
            (-1) ** j * math.comb(n, j) * Fraction(n - 5 * j, 5) ** (n + k)
            for j in range(n // 5 + 1)
        )
        return sum(terms) / math.factorial(n + k)

    wait, chances = (sum(beyond(n, k) / n for n in range(1, 130)) for k in (1, 0))
    found = value("mean_wait", "deterministic(4/5)", "uniform(0, 1)")
    assert found.guarantee == "certified"
    assert abs(Fraction(found.text) / wait - 1) < 1e-28
    with mpmath.workdps(50):
        chance = -mpmath.expm1(-mpmath.mpf(chances.numerator) / chances.denominator)
    assert_close(value("wait_probability", "uniform(0, 1)", "deterministic(1/5)"), chance)


@pytest.mark.parametrize(
    ("arrival", "service", "servers"),
    [
        ("uniform(0, 3)", "uniform(1/2, 3/2)", 1),
        ("lognormal(0, 0.5)", "lognormal(-0.5, 0.4)", 1),
        ("deterministic(1)", "lognormal(-0.5, 0.5)", 1),
        ("erlang(8, 4)", "pareto(4.5, 1)", 1),
        ("lognormal(-1, 0.5)", "exponential(1)", 4),
    ],
)
def test_simulation_witnesses_the_value(arrival, service, servers):
    keys = {"arrival": arrival, "service": service, "servers": servers}
    estimate = simulate("G/G/m", "mean_wait", arrivals=100_000, seed=1, exact=False, **keys)
    found = float(value("mean_wait", digits=6, **keys))
    assert abs(estimate.estimate - found) < 2 * estimate.half_width < found / 2


def test_a_walk_on_a_lattice_is_the_gamblers_ruin():
    """Steps of 1/2 up or down make the wait a geometric number of them."""
    service = "mixture([3/5, 2/5], [deterministic(1/2), deterministic(3/2)])"
    assert value("wait_probability", "deterministic(1)", service).text == "0." + "6" * 29 + "7"
    assert value("mean_wait", "deterministic(1)", service).text == "1." + "0" * 29


def test_the_true_value_of_the_example_of_snipas_and_valakevicius():
    laws = "gamma(1.5, 1.6)", "lognormal(-0.9, 0.9)"
    # The mean wait among the expected cases, by Little's law.
    expected = mpmath.fdiv(102774807655596605940111676122 * 16, 15 * 10**29, dps=60)
    assert_close(found := value("mean_queue", *laws), expected)
    assert f"{found:.4f}" == "1.0963"


def test_what_follows_from_the_structure_is_exact():
    assert value("mean_wait", "deterministic(1)", "deterministic(3)", servers=3).fraction == 0
    assert value("sojourn_quantile", "uniform(2, 3)", "uniform(1, 4)", servers=2, p=1).fraction == 4
    assert value("utilization", "uniform(0, 2)", "gamma(1.5, 1)", servers=2) == Fraction(3, 4)
    assert value("mean_wait", "gamma(1.5, 0.1)", "pareto(2, 1)").text == "inf"


@pytest.mark.parametrize(
    ("quantity", "arrival", "service", "keys"),
    [
        ("mean_wait", "erlang(2, 2)", "uniform(0, 2)", {"servers": 2}),
        ("mean_wait", "uniform(0, 2)", "gamma(1.5, 2)", {"buffer": 3}),
        ("waiting_cdf", "uniform(0, 2)", "gamma(1.5, 2)", {"x": 1}),
        ("pmf", "uniform(0, 2)", "gamma(1.5, 2)", {"i": 1}),
        ("mean_wait", "deterministic(3)", "pareto(5, 1)", {}),
        ("mean_wait", "pareto(1.9, 1)", "lognormal(-1, 0.5)", {}),
        ("start_interval_correlation", "erlang(2, 1)", "exponential(1)", {}),
    ],
)
def test_other_cases_are_left_to_simulation(quantity, arrival, service, keys):
    with pytest.raises(InputError, match="only simulate serves"):
        value(quantity, arrival, service, **keys)
    laws = {"arrival": arrival, "service": service}
    assert simulate("G/G/m", quantity, arrivals=5000, seed=1, **laws, **keys).half_width > 0


def test_an_overloaded_queue_is_refused():
    with pytest.raises(InputError, match="unstable"):
        value("mean_wait", "deterministic(1/2)", "exponential(1)", servers=2)


@pytest.mark.parametrize("quantity", [q.name for q in MODEL.quantities if q.formula])
def test_the_formulas_agree_with_the_values(quantity):
    keys = {"x": 2} if quantity.startswith("waiting_") else {}
    for laws in (
        {"arrival": "deterministic(3/2)", "service": "exponential(4/5)"},
        {"arrival": "exponential(1/3)", "service": "deterministic(3/2)"},
        {"arrival": "gamma(1.5, 1)", "service": "exponential(4/5)"},
    ):
        written = formula("G/G/m", quantity, **laws, **keys)
        with mpmath.workdps(40):
            roots = [value("wait_probability", **laws).mpf for _ in written.symbols]
            assert_close(value(quantity, **laws, **keys), written.function()(*roots))


def test_the_root_does_not_take_the_name_of_a_parameter():
    written = formula(
        "G/G/m", "mean_queue", arrival="lognormal(0, sigma)", service="exponential(1)"
    )
    assert [symbol.name for symbol in written.symbols] == ["sigma", "sigma_0"]


def test_the_cauchy_integral_serves_a_quasi_exponential_law_with_many_components():
    laws = "exponential(1)", "quasi_exponential(1, 0.95)"
    assert by_cauchy_integral(*laws) == value("mean_wait", *laws, digits=12).text


def test_a_nearly_constant_service():
    """The value comes from a separate program."""
    found = value("mean_wait", "erlang(2, 1.94)", "lognormal(0, 0.01)", digits=15)
    assert found.text == "7.99162513685415"
