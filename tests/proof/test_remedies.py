"""A claim that is not proved names the assumption that would mend it."""

import pytest

import symq


@pytest.mark.parametrize(
    ("claim", "assumptions", "remedy"),
    [
        ("E[X*Y] = E[X]*E[Y]", "X random, Y random, E[X^2] < oo, E[Y^2] < oo", "X, Y independent"),
        ("Limit(f(x), x, 0) = f(0)", "f function", "f continuous"),
        ("Derivative(f(x)^2, x) = 2*f(x)*Derivative(f(x), x)", "f continuous", "f smooth"),
        ("Limit((1 - E[exp(-s*X)])/s, s, 0) = E[X]", "X random", "Expectation(X) < oo"),
    ],
)
def test_the_missing_assumption_is_named_and_suffices(claim, assumptions, remedy):
    decision = symq.prove(claim, assumptions)
    assert decision.verdict != "proved"
    assert decision.holds_if == remedy
