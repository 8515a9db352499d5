"""Claims built at random, whose truth is known from how they were built or by exact arithmetic."""

import random
from fractions import Fraction

import pytest

import symq

POINT = {"x": Fraction(2, 3), "y": Fraction(5, 2), "n": Fraction(3)}
ASSUME = ["0 < x < 1", "y > 1", "n integer", "n >= 1"]


def positive(rng, depth):
    """An expression that is positive under ASSUME, and its value at POINT."""
    if depth == 0:
        atom = rng.choice(["x", "y", "n", "2", "3"])
        return atom, POINT.get(atom) or Fraction(atom)
    (a, u), (b, v) = positive(rng, depth - 1), positive(rng, rng.randrange(depth))
    return rng.choice(
        [
            (f"({a} + {b})", u + v),
            (f"({a}*{b})", u * v),
            (f"({a}/{b})", u / v),
            (f"({a})^n", u**3),
            (f"Max({a}, {b})", max(u, v)),
        ]
    )


def identity(rng):
    """Two equal expressions, and their value at POINT."""
    (a, u), (b, v) = positive(rng, 2), positive(rng, 1)
    return rng.choice(
        [
            (f"({a} + {b})^2", f"({a})^2 + 2*{a}*{b} + ({b})^2", (u + v) ** 2),
            (f"exp(log({a}) - log({b}))", f"{a}/{b}", u / v),
            (f"sqrt(({a})^2*({b})^2)", f"{a}*{b}", u * v),
            (f"Sum({a} + k*{b}, (k, 1, n))", f"n*{a} + n*(n + 1)/2*{b}", 3 * u + 6 * v),
            (f"Sum({a}/(1 + {b})^k, (k, 1, oo))", f"{a}/{b}", u / v),
            (f"Integral({a}*exp(-t*{b}), (t, 0, oo))", f"{a}/{b}", u / v),
            (f"Limit(({a}*t + 1)/({b}*t + 2), t, oo)", f"{a}/{b}", u / v),
            (f"Subs(Derivative({a}*t^2, t), t, {b})", f"2*{a}*{b}", 2 * u * v),
        ]
    )


@pytest.mark.parametrize("seed", range(40))
def test_an_identity_is_never_refuted(seed):
    left, right, _ = identity(random.Random(seed))
    assert symq.prove(f"{left} = {right}", ASSUME, timeout=2).verdict != "refuted"


@pytest.mark.parametrize("seed", range(60))
def test_a_mutant_that_is_false_at_a_point_is_never_proved(rules_prove, seed):
    rng = random.Random(seed)
    left, right, value = identity(rng)
    other, size = positive(rng, 1)
    mutant, changed = rng.choice(
        [
            (f"({right})*(1 + {other})", value * (1 + size)),
            (f"{right} + 1e-80", value + Fraction(1, 10**80)),
            (f"-({right})", -value),
            (f"{right} + KroneckerDelta(n, 3)", value + 1),
            (f"{right} + Indicator(x = 2/3)*{other}", value + size),
        ]
    )
    relation = rng.choice(["=", ">=" if changed > value else "<="])
    assert not rules_prove(f"{left} {relation} {mutant}", ASSUME)
