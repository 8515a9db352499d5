from fractions import Fraction

import mpmath
import pytest
from flint import fmpq
from support import assert_same_digits

from symq import PrecisionError, evaluate, formula
from symq.models.mg1 import MODEL, delays, far_tail, level_crossing, limited, waiting
from symq.numeric.precision import rational, working_precision

PACKETS = "mixture([0.6, 0.1, 0.3], [deterministic(64), deterministic(576), deterministic(1500)])"


def test_a_weibull_wait_to_fifty_digits():
    value = evaluate(
        "M/G/1", "waiting_cdf", arrival_rate=1, service="weibull(2, 1)", x=1, digits=50
    )
    assert value.text == "0.25915923992043278446235178592275102432083709179957"


@pytest.mark.parametrize(("shape", "x"), [("0.37", 9), ("1.5", 6), ("7", 2)])
def test_the_weibull_series_agrees_with_inversion(shape, x):
    keys = {"arrival_rate": "1/5", "service": f"weibull({shape}, 1.1)"}
    value = evaluate("M/G/1", "waiting_cdf", x=x, digits=12, **keys)
    assert value.guarantee == "certified"
    with working_precision(100):
        assert_same_digits(
            waiting.Time(MODEL.system(keys), False).inverted(fmpq(x), 12), value.text
        )


def value(quantity, rate, service, **keys):
    return evaluate("M/G/1", quantity, arrival_rate=rate, service=service, **keys)


def time_of(rate, service, with_service, **keys):
    return waiting.Time(
        MODEL.system({"arrival_rate": rate, "service": service, **keys}), with_service
    )


@pytest.mark.parametrize(
    ("service", "x"),
    [
        ("deterministic(1)", "1"),
        ("deterministic(1)", "3.5"),
        ("uniform(1/2, 2)", "2"),
        ("gamma(1.5, 2)", "0.3"),
        ("erlang(3, 2)", "4"),
        ("pareto(1.5, 1/2)", "0.75"),
        ("pareto(2.5, 1)", "2.5"),
        ("weibull(2, 1)", "1.5"),
        ("lognormal(0, 0.5)", "2"),
        ("mixture([1/2, 1/2], [deterministic(1), exponential(2)])", "1"),
        ("mixture([1/2, 1/2], [deterministic(0), deterministic(1)])", "1.5"),
        ("mixture([1/2, 1/2], [deterministic(1), gamma(1.5, 2)])", "1"),
    ],
)
def test_the_sojourn_and_the_wait_satisfy_the_equation_of_takacs(service, x):
    """W' = rate (W - T), with the slope from the right."""
    x, step = Fraction(x), Fraction(1, 10**8)
    here, next_ = (
        Fraction(value("waiting_cdf", "1/2", service, x=t, digits=16).text) for t in (x, x + step)
    )
    found = value("sojourn_cdf", "1/2", service, x=x, digits=8)
    assert abs(Fraction(found.text) - here + 2 * (next_ - here) / step) < 1e-6


@pytest.mark.parametrize("kind", ["waiting", "sojourn"])
@pytest.mark.parametrize(
    ("rate", "service", "x"),
    [("1/2", "deterministic(1)", 740), ("1e-6", "deterministic(1)", "60.5"),
     ("1/2", "erlang(2, 2)", 1300), ("1/10", "uniform(0, 2)", 60), ("1/2", "gamma(1.5, 2)", 100)],
)  # fmt: skip
def test_a_far_tail_is_the_same_by_inversion(kind, rate, service, x):
    queue = MODEL.system({"arrival_rate": rate, "service": service})
    found = value(f"{kind}_tail", rate, service, x=x, digits=15)
    assert found.guarantee == "certified"
    assert 0 < found.mpf < 1e-25
    with working_precision(100):
        inversion = far_tail.inversion(queue, rational(Fraction(x)), kind == "sojourn", 15)
        assert_same_digits(inversion.value(15), found.text)


def test_a_far_gamma_tail_follows_cramer_and_lundberg():
    with mpmath.workdps(50):
        decay = mpmath.findroot(lambda t: ((2 / (2 - t)) ** 1.5 - 1) / t - 1, 0.4)
        slope = 0.75 * (2 / (2 - decay)) ** 2.5
        expected = mpmath.nstr(0.25 / (slope - 1) * mpmath.exp(-2300 * decay), 30)
    assert "e-40" in expected
    assert_same_digits(value("waiting_tail", 1, "gamma(1.5, 2)", x=2300), expected)


@pytest.mark.parametrize(
    ("rate", "service", "x", "expected"),
    [
        ("1/800", PACKETS, 3000, "0.151674763387887870232839210784"),
        ("0.1", "gamma(0.5, 0.5)", 2000, "1.12752808246996867975352591681e-423"),
        ("0.01", "gamma(0.1, 0.1)", 25000, "2.18329301132e-1091"),
    ],
)  # fmt: skip
def test_tails_at_a_kink_and_beside_a_branch_point(rate, service, x, expected):
    """The values come from a separate program."""
    digits = len(expected.partition("e")[0].replace(".", "").lstrip("0"))
    assert_same_digits(value("waiting_tail", rate, service, x=x, digits=digits), expected)


@pytest.mark.parametrize("with_service", [False, True])
@pytest.mark.parametrize("x", [fmpq(1), fmpq(7, 2)])
def test_the_sum_over_atoms_agrees_with_level_crossing(with_service, x):
    service = "mixture([0.2, 0.5, 0.3], [deterministic(0), deterministic(1), deterministic(1.5)])"
    time = time_of("0.7", service, with_service)
    with working_precision(100):
        found = time.cdf(12, Fraction(str(x)))
        assert found.guarantee == "certified"
        assert_same_digits(level_crossing.cdf(time.queue, x, with_service, 12), found.text)


@pytest.mark.parametrize(("x", "digits"), [(10**270, 30), (10**20, 15)])
def test_a_far_power_tail_is_that_of_one_long_service(x, digits):
    with mpmath.workdps(50):
        expected = mpmath.nstr(2 * mpmath.mpf(x) ** -1.5, digits, strip_zeros=False)
    assert_same_digits(value("sojourn_tail", "1/2", "pareto(2.5, 1)", x=x, digits=digits), expected)


@pytest.mark.parametrize(("service", "x"), [("lognormal(0, 1)", 10**20), ("weibull(2, 1)", 500)])
def test_a_tail_that_is_out_of_reach_is_refused(service, x):
    with pytest.raises(PrecisionError, match="too small"):
        value("waiting_tail", "1/2", service, x=x, digits=3)


@pytest.mark.parametrize("rate", ["1/2", "1/100"])
def test_a_far_quasi_exponential_tail_is_that_of_its_first_components(rate):
    """The components that are left out have a weight of 1e-24."""
    weights = ["999999/10^6", "999999/10^12", "999999/10^18", "1/10^18"]
    close = f"hyperexponential([{', '.join(weights)}], [1, 2, 3, 4])"
    expected = value("waiting_tail", rate, close, x=2000, digits=15)
    found = value("waiting_tail", rate, "quasi_exponential(1, 1e-6)", x=2000, digits=15)
    assert_same_digits(found, expected.text)


@pytest.mark.parametrize("kind", ["waiting", "sojourn"])
@pytest.mark.parametrize(
    ("service", "p", "guarantee"),
    [("uniform(0, 2)", "0.9", "certified"), ("erlang(2, 2)", "0.999999", "certified"),
     ("lognormal(-0.5, 0.5)", "0.8", "estimated")],
)  # fmt: skip
def test_a_quantile_inverts_the_tail(kind, service, p, guarantee):
    x = value(f"{kind}_quantile", "1/2", service, p=p, digits=10)
    assert x.guarantee == guarantee
    tail = value(f"{kind}_tail", "1/2", service, x=x.text, digits=10)
    assert abs(Fraction(tail.text) / (1 - Fraction(p)) - 1) < 1e-7


def test_quantiles_at_atoms_and_ends():
    keys = {"rate": "1/2", "service": "deterministic(1)"}
    assert value("waiting_quantile", p="1/2", **keys).fraction == 0
    assert value("sojourn_quantile", p="1/4", **keys).text == "1." + "0" * 29
    assert value("sojourn_quantile", p=1, **keys).text == "inf"
    assert value("sojourn_quantile", p=1, buffer=3, **keys).fraction == 4


@pytest.mark.parametrize("with_service", [False, True])
@pytest.mark.parametrize(
    ("service", "buffer", "x"),
    [("erlang(2, 1)", 1, 2), ("erlang(3, 2)", 30, 40), ("deterministic(1)", 12, fmpq(21, 2))],
)
def test_a_limited_queue_is_the_same_by_inversion(with_service, service, buffer, x):
    time = time_of(1, service, with_service, buffer=buffer)
    with working_precision(100):
        found = time.cdf(12, Fraction(str(x)))
        assert found.guarantee == "certified"
        assert_same_digits(time.inverted(fmpq(x), 12), found.text)


@pytest.mark.parametrize("buffer", [0, 1, 6, "inf"])
@pytest.mark.parametrize("quantity", ["wait_probability", "mean_sojourn", "utilization"])
def test_the_service_quantities_agree_with_the_phase_type_queue(quantity, buffer):
    keys = {"service": "erlang(3, 4)", "buffer": buffer}
    expected = evaluate("PH/PH/1", quantity, arrival="exponential(1)", **keys)
    assert_same_digits(value(quantity, 1, **keys), expected.text)
    written = formula("M/G/1", quantity, arrival_rate=1, **keys)
    for library in ("mpmath", "numpy"):
        assert float(written.function(library)()) == pytest.approx(float(expected), rel=1e-12)


def test_an_infinite_mean_fills_a_limited_queue():
    keys = {"rate": 1, "service": "pareto(1/2, 1)", "buffer": 1}
    assert value("utilization", **keys).fraction == 1
    assert value("mean_sojourn", **keys).text == "inf"
    none = value("arrivals_per_service", i=0, **keys)
    assert float(value("wait_probability", **keys)) == pytest.approx(1 - float(none))


def test_a_full_queue_keeps_the_ripples_of_a_law_with_two_peaks():
    """Two sums that stop before the frequency 4 pi of the ripples agree on 0.561."""
    service = "mixture([1/2, 1/2], [gamma(8000.5, 8000), gamma(12000.5, 8000)])"
    found = value("waiting_cdf", 3, service, buffer=25, x=31.1, digits=3)
    queue = time_of(3, service, False, buffer=25).queue
    with working_precision(60):
        keeping_all = limited.inversion(queue, fmpq(311, 10), False, frequency=fmpq(40))
        assert found.text == keeping_all.value(3).text == "0.560"


def test_a_row_of_kinks_in_a_full_queue_is_not_smoothed_away():
    """The sum over the binomial law of the services gives 0.5604, and smoothing 0.5631."""
    service = "mixture([1/2, 1/2], [deterministic(1), deterministic(3/2)])"
    assert value("waiting_cdf", 3, service, buffer=25, x=31.1, digits=4).text == "0.5604"
    with pytest.raises(PrecisionError, match="kink"), working_precision(60):
        time_of(3, service, False, buffer=25).inverted(fmpq(311, 10), 4)


UNIFORM_AS_A_TAIL = "from_tail(Piecewise((1, x < 1), (2 - x, x < 2), (0, True)), x)"
HALF_CONSTANT = "mixture([1/2, 1/2], [deterministic(1), {}])"


@pytest.mark.parametrize("x", ["1", "1.0001", "0.5"])
@pytest.mark.parametrize(
    ("service", "tail", "guarantee"),
    [
        ("uniform(1, 2)", lambda t: min(1, max(2 - t, 0)), "certified"),
        (UNIFORM_AS_A_TAIL, lambda t: min(1, max(2 - t, 0)), "estimated"),
        ("pareto(2.5, 1)", lambda t: min(1, t**-2.5), "estimated"),
        (
            HALF_CONSTANT.format("gamma(1.5, 2)"),
            lambda t: ((t < 1) + mpmath.gammainc(1.5, 2 * t, regularized=True)) / 2,
            "estimated",
        ),
    ],
)
def test_the_wait_for_one_place_at_and_near_a_kink(service, tail, guarantee, x):
    """Each service admits one customer, who waits past x if they come x before its end."""
    found = value("waiting_tail", "0.7", service, buffer=1, x=x, digits=15)
    with mpmath.workdps(25):
        rate, x = mpmath.mpf("0.7"), mpmath.mpf(x)
        ends = [x, *(end for end in (1, 2) if end > x), mpmath.inf]
        expected = mpmath.quad(lambda t: rate * mpmath.exp(-rate * (t - x)) * tail(t), ends)
        assert abs(found.mpf / expected - 1) < 1e-15
    assert found.guarantee == guarantee


@pytest.mark.parametrize("with_service", [False, True])
@pytest.mark.parametrize(("buffer", "x"), [(2, 1), (3, 2), (5, 3), (5, fmpq(7, 2))])
def test_the_sum_over_kinks_gives_the_formula_for_a_constant_service(with_service, buffer, x):
    time = time_of(2, "deterministic(1)", with_service, buffer=buffer)
    pieces = time.queue.service.polynomial_tail()
    with working_precision(100):
        ball = limited.piecewise_cdf(time.queue, pieces, fmpq(x), with_service)()
        assert ball.overlaps(1 - limited.deterministic_tail(time.queue, fmpq(x) - with_service))
    assert ball.rad() < 1e-25


@pytest.mark.parametrize("with_service", [False, True])
@pytest.mark.parametrize(("buffer", "x"), [(1, 1), (3, 2), (6, 3)])
def test_polynomials_and_split_inversions_agree_at_a_kink(with_service, buffer, x):
    queue = time_of(1, HALF_CONSTANT.format("erlang(2, 3)"), with_service, buffer=buffer).queue
    with working_precision(100):
        first, second = (
            way.cdf(queue, fmpq(x), with_service, 15) for way in (level_crossing, delays)
        )
    assert_same_digits(first, second.text)


@pytest.mark.parametrize("with_service", [False, True])
def test_the_sum_over_kinks_agrees_with_inversion_between_them(with_service):
    time = time_of(1, "uniform(1, 2)", with_service, buffer=6)
    with working_precision(100):
        assert_same_digits(time.inverted(fmpq(9, 2), 12), time.cdf(12, Fraction(9, 2)).text)
