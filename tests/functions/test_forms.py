"""What the form of an expression shows, by the records of its functions."""

import pytest

from symq.proof.trusted.instances import forms
from symq.syntax.parser import parse
from symq.syntax.vocabulary import checked_expression


@pytest.mark.parametrize(
    ("text", "is_total", "is_real", "is_smooth"),
    [
        ("erfc(x)*cosh(x)^2/3", True, True, True),
        ("1/(1 + exp(x))", False, True, True),
        ("2^x", True, True, False),
        ("Abs(x)", False, True, False),
        ("digamma(x)", False, True, False),
        ("hyper([1], [2], x)", False, True, False),
        ("hyper([1, 1], [2], x)", False, False, False),
        ("LambertW(x)", False, False, False),
        ("Piecewise((LambertW(x), x > 0), (0, True))", False, True, False),
        ("Piecewise((0, x > 0), (LambertW(x), True))", False, False, False),
        ("Piecewise((Integral(sqrt(x), (x, -1, 0)), x > 0))", False, False, False),
        ("Sum((-2)^k, (k, 0, x))", False, True, False),
        ("Integral((-2)^k, (k, 0, x))", False, False, False),
        ("(-2)^x", False, False, False),
        ("exp(I*x)", False, False, False),
    ],
)
def test_what_a_form_shows(text, is_total, is_real, is_smooth):
    node = checked_expression(parse(text))
    assert forms.is_total(node, "smooth", real=True) == is_total
    assert forms.is_real_where_defined(node) == is_real
    assert forms.is_smooth_where_defined(node, ()) == is_smooth
