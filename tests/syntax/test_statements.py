"""Probabilities, orders of growth and declarations, and what they are short for."""

import pytest

import symq
from symq.printing.latex import latex_statement
from symq.proof.claims.scope import Scope
from symq.proof.run.proving import read_claim
from symq.syntax.sentences import plain_statement
from symq.syntax.statements import write_statement


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("P[X > x] = 0", "E[Indicator(X > x)] = 0"),
        ("P(X > 1, Y < 2) = 0", "E[Indicator(X > 1 and Y < 2)] = 0"),
        ("P[X > 2 | X > 1] = 0", "E[Indicator(X > 2)*Indicator(X > 1)]/E[Indicator(X > 1)] = 0"),
        ("P[(X > 2 | Y > 1)] = 0", "E[Indicator(X > 2 or Y > 1)] = 0"),
        ("E[X | Y > 1] = 0", "E[X*Indicator(Y > 1)]/E[Indicator(Y > 1)] = 0"),
        ("Var(X) = Cov(X, Y)", "E[X^2] - E[X]^2 = E[X*Y] - E[X]*E[Y]"),
        ("f = g + O(x^2) as x -> 0", "f - g = O(x^2) as x -> 0"),
        ("f = g*(1 + o(x)) as x -> 1-", "f - g*1 = o(g*x) as x -> 1-"),
        ("f ~ g as n → ∞", "f - g = o(g) as n -> oo"),
        ("x^k = o(1) as x -> 0^+ for k in 1..oo", "x^k = o(1) as x -> 0 for k in 1..oo"),
        ("x + O(x^3) = o(1) as x -> 0", "(x = o(1) as x -> 0) and (x^3 = o(1) as x -> 0)"),
    ],
)
def test_a_statement_is_short_for_its_definition(text, meaning):
    assert plain_statement(read_claim(text, "X, Y random")[1].statement) == meaning
    scope = Scope().assuming("X, Y random")[0]
    written = scope.reading(text)[1]
    assert scope.reading(write_statement(written))[1] == written
    assert latex_statement(written)


@pytest.mark.parametrize(
    ("text", "assume", "message"),
    [
        ("x = O(x)", "", "say where"),
        ("x ~ x", "", "say where"),
        ("x = x as x -> 0", "", "needs O"),
        ("1 = exp(O(x)) as x -> 0", "", "added and multiplied"),
        ("x < O(x) as x -> 0", "", "one equation"),
        ("x > 0", "X, Y independent", "no random variable"),
        ("x > 0", "A matrix(1.5, 2)", "no size"),
        ("x > 0", "A matrix", "rows and columns"),
    ],
)
def test_a_mistake_is_named(text, assume, message):
    with pytest.raises(symq.InputError, match=message):
        read_claim(text, assume)


@pytest.mark.parametrize("function", ["O", "o", "P", "Var", "ones", "eye", "det"])
def test_a_function_of_the_user_keeps_its_name(function):
    statement = read_claim(f"{function}(1) = 2", f"{function} function")[1].statement
    assert statement.args[0].applies(function)
