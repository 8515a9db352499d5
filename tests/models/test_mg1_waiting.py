import pytest
from flint import fmpq
from support import assert_same_digits

from symq import evaluate
from symq.models.mg1 import MODEL, waiting
from symq.numeric.precision import working_precision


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
        assert_same_digits(waiting.inverted(MODEL.system(keys), fmpq(x), 12), value.text)
