import mpmath
import pytest

from symq.numeric.collocation import gauss, lobatto


@pytest.mark.parametrize(("build", "points"), [(gauss, 6), (lobatto, 7)])
def test_a_rule_and_its_nesting_are_exact_up_to_their_degree(build, points):
    nodes, (*partial, whole) = build(points, 100)
    with mpmath.workprec(120):

        def power(k):
            return [(1 + u) ** k for u in nodes]

        assert abs(mpmath.fdot(whole, power(11)) * 12 / 2**12 - 1) < 1e-30
        assert abs(mpmath.fdot(whole, power(12)) * 13 / 2**13 - 1) > 1e-9
        # The inner integrand is past the degree that the partial integrals get right.
        inner = [mpmath.fdot(row, power(8)) for row in partial]
        outer = mpmath.fdot(whole, [a * b for a, b in zip(inner, power(2), strict=True)])
        assert abs(outer * 9 * 12 / 2**12 - 1) < 1e-30
