import pytest
from flint import acb, arb

from symq.numeric.collocation import fejer
from symq.numeric.precision import working_precision


@pytest.mark.parametrize("n", [8, 12, 64])
def test_the_partial_integrals_are_exact_up_to_their_degree(n):
    rule = fejer(n, 200)
    with working_precision(220):
        values = [((1 + u) / 2) ** (n - 2) for u in rule.nodes]
        for u, found in zip(rule.nodes, rule.partial_integrals(values), strict=True):
            assert abs(found - ((1 + u) / 2) ** (n - 1) * 2 / (n - 1)) < 1e-58
        assert abs(rule.integral(list(map(acb, values))) * (n - 1) - 2) < 1e-57
        assert rule.error(values) < 1e-58


@pytest.mark.parametrize("jump", [-0.9999, -0.3, 0.01, 0.9999])
def test_the_estimate_of_the_error_covers_a_jump_anywhere(jump):
    rule = fejer(32, 64)
    values = [arb(int(u < jump)) for u in rule.nodes]
    assert abs(rule.partial_integrals(values)[-1] - (1 + jump)) < rule.error(values)
