import mpmath
import pytest
from flint import arb, fmpq

from symq.numeric.precision import to_mpf, working_precision
from symq.numeric.special import _gamma_integral, _gamma_series, lower_gamma, upper_gamma


@pytest.mark.parametrize("bits", [100, 900])
@pytest.mark.parametrize("ratio", [fmpq(1, 1000), fmpq(9, 10), 1, fmpq(11, 10), 30])
@pytest.mark.parametrize("shape", [fmpq(1, 1000), fmpq(5, 2), fmpq(64), fmpq(1001, 10), fmpq(700)])
def test_incomplete_gamma_functions_enclose_tightly(shape, ratio, bits):
    with working_precision(bits):
        balls = lower_gamma(shape, shape * ratio), upper_gamma(shape, shape * ratio)
    with working_precision(2 * bits):
        a, x = to_mpf(shape), to_mpf(shape * ratio)
        for ball, span in zip(balls, [(0, x), (x, mpmath.inf)], strict=True):
            assert ball.contains(arb(mpmath.gammainc(a, *span, regularized=True)))
            assert ball.rel_accuracy_bits() > bits - 24


@pytest.mark.parametrize("bits", [100, 700])
def test_large_shapes_obey_the_recurrence(bits):
    shape, x = fmpq(10**6), fmpq(990_000)
    with working_precision(bits):
        step = lower_gamma(shape, x) - lower_gamma(shape + 1, x)
        assert step.overlaps(arb(x) ** shape * arb(-x).exp() / arb(shape + 1).gamma())
        assert step.rel_accuracy_bits() > bits - 24


@pytest.mark.parametrize("deviations", [-40, -1, 0, 3, 10**6])
def test_vast_shapes_obey_the_recurrence(deviations):
    shape = fmpq(10**30)
    x = shape + deviations * 10**15
    with working_precision(200):
        if deviations < 0:
            step = lower_gamma(shape, x) - lower_gamma(shape + 1, x)
        else:
            step = upper_gamma(shape + 1, x) - upper_gamma(shape, x)
    with working_precision(400):
        assert step.overlaps((shape * arb(x).log() - x - arb(shape + 1).lgamma()).exp())
    assert step.rel_accuracy_bits() > 120


@pytest.mark.parametrize("x", [99_000, 99_999, 100_000, 100_500])
def test_the_integral_and_the_series_agree(x):
    with working_precision(150):
        balls = (method(fmpq(10**5), arb(x)) for method in (_gamma_integral, _gamma_series))
        for integrated, summed in zip(*balls, strict=True):
            assert integrated.overlaps(summed)
            assert integrated.rel_accuracy_bits() > 140
