"""What `formula` makes of checked steps and of other sources."""

import math
import pickle

import pytest
import sympy

import symq
from symq import InputError


def test_a_proved_claim_is_exported_in_its_symbols_and_under_its_assumptions():
    r, k = sympy.Symbol("r", positive=True), sympy.Symbol("k", integer=True)
    claim = sympy.Eq(sympy.Sum(r**k, (k, 0, sympy.oo)), 1 / (1 - r))
    formula = symq.formula(symq.prove(claim, [r < 1]))
    assert formula.expression == claim.rhs
    assert {str(condition) for condition in formula.conditions} == {"r > 0", "r < 1"}
    assert formula.function()(0.75) == 4
    assert all(math.isnan(formula.function("numpy")(outside)) for outside in (-0.5, 2))
    assert r"\sum" in formula.latex()


def test_a_step_takes_its_own_symbols_and_says_what_it_rests_on():
    derivation = symq.Derivation("M/M/1")
    derivation.given("0 < lam < mu", "n integer", "n > 0")
    derivation.let("rho = lam/mu")
    derivation.cite("Little", "W = rho/(1 - rho)/lam", "Little's law")
    derivation.step("(2)", "W = 1/(mu - lam)", uses=["Little"])
    derivation.step("(3)", "rho = mu/lam")
    report = symq.check(derivation)
    wait = symq.formula(report["(2)"])
    assert wait.function()(lam=1, mu=3) == 0.5
    with pytest.raises(ValueError, match="domain"):
        wait.function()(lam=3, mu=1)
    assert all("cited in Little" in wait.text(target) for target in ("latex", "numpy", "c"))
    assert "not proved" in symq.formula(report["Little"]).text("mpmath")
    with pytest.raises(InputError, match="refuted"):
        symq.formula(report["(3)"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["x + 1"], "not text"),
        ([("x",)], "no model"),
        ([sympy.Symbol("x"), "pmf"], "only a model"),
        ([symq.Decision("x = 1", "unknown", "")], "unknown"),
    ],
)
def test_what_is_no_source_of_a_formula(arguments, cause):
    with pytest.raises(InputError, match=cause):
        symq.formula(*arguments)


def test_a_denominator_that_sympy_cancels_stays_among_the_conditions():
    assert symq.formula(symq.prove("x/x*y = y", "x != 0")).conditions == (
        sympy.Ne(sympy.Symbol("x"), 0),
    )


def test_sympy_takes_a_formula_for_its_expression():
    rho = sympy.Symbol("rho", positive=True)
    mean = symq.formula("M/M/m", "mean_number", load=rho, servers=1, buffer="inf")
    assert sympy.simplify((1 - rho) * mean) == rho


@pytest.mark.parametrize("model", ["M/M/m", "M/G/1"])
def test_a_formula_can_be_pickled(model):
    formula = symq.formula(model, "loss_probability", buffer=1)
    assert pickle.loads(pickle.dumps(formula)).text("numpy") == formula.text("numpy")
