"""A law by itself: its moments, distribution, transform and parameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from flint import fmpq

from symq.errors import PrecisionError
from symq.laws import Law
from symq.laws.reading import read_law
from symq.models.declaration import (
    Key,
    Keys,
    Model,
    Outcome,
    Quantity,
    integer_from,
    lazy_formula,
    nonnegative_number,
    one_at_a_time,
)
from symq.numeric.precision import Scalar, certify, infinite_value, rational
from symq.numeric.value import Value
from symq.syntax.numbers import read_number

MAX_MOMENT = 1000

_LAW = Key("law", "a law such as gamma(1.5, 1.6)", "B", read_law)
_ORDER = Key("k", "order of the moment", "k", integer_from(0, MAX_MOMENT))
_TIME = Key("x", "a time", "x", read_number)
_POINT = Key("s", "argument of the transform", "s", nonnegative_number)
_NAME = Key("name", "name of a parameter that is a single number", r"\mathrm{name}", str)


def with_guarantee_of(laws_of: Callable[[Any], Sequence[Law]], quantity: Quantity) -> Quantity:
    """The quantity, with no stronger a guarantee than that of the laws in its system."""
    if (values := quantity.values) is None:
        return quantity

    def labelled(system: Any, arguments: Sequence[Keys], digits: int) -> Iterator[Outcome]:
        is_estimated = any(law.guarantee == "estimated" for law in laws_of(system))
        for outcome in values(system, arguments, digits):
            if is_estimated and isinstance(outcome, Value):
                outcome = replace(outcome, guarantee="estimated")
                if outcome.text == "inf" and any(
                    law._has_unproved_heavy_tail() for law in laws_of(system)
                ):
                    outcome = PrecisionError(
                        "the value seems infinite, but samples of a Python function cannot show "
                        "that; give the tail as text or as a SymPy expression"
                    )
            yield outcome

    return replace(quantity, values=labelled)


def _moment(law: Law, digits: int, k: int) -> Value:
    return certify(lambda: law.moment(k), digits) if law.has_moment(k) else infinite_value(digits)


def _parameter(law: Law, digits: int, name: str) -> Value:
    return certify(lambda: law.parameter(name.strip()), digits)


def _function_of_time(name: str, meaning: str, symbol: str, key: Key) -> Quantity:
    def value(law: Law, digits: int, **argument: Fraction) -> Value:
        function: Callable[[fmpq], Scalar] = getattr(law, name)
        return certify(lambda: function(rational(argument[key.name])), digits)

    return Quantity(name, meaning, symbol, one_at_a_time(value), _formula(name), (key,))


_formula = partial(lazy_formula, "symq.models.law.formulas:closed_form")


_QUANTITIES = (
    Quantity(
        "moment",
        "mean of the k-th power; inf if it is infinite",
        r"\mathrm{E}\,S^k",
        one_at_a_time(_moment),
        _formula("moment"),
        (_ORDER,),
    ),
    _function_of_time("cdf", "probability of at most x", r"\mathrm{P}(S \le x)", _TIME),
    _function_of_time("tail", "probability of more than x", r"\mathrm{P}(S > x)", _TIME),
    _function_of_time("density", "derivative of the cdf", "b(x)", _TIME),
    _function_of_time("laplace", "mean of exp(-s S)", r"\mathrm{E}\,e^{-sS}", _POINT),
    Quantity(
        "parameter",
        "a parameter of the law or fit",
        r"\theta",
        one_at_a_time(_parameter),
        _formula("parameter"),
        (_NAME,),
    ),
)

MODEL = Model(
    name="law",
    summary="A law of service or interarrival times, or a three-moment fit.",
    parameters=(_LAW,),
    build=lambda law: law,
    quantities=tuple(with_guarantee_of(lambda law: [law], quantity) for quantity in _QUANTITIES),
    conventions=(
        "Laws: exponential(rate), deterministic(value), uniform(low, high), erlang(order, rate), "
        "gamma(shape, rate), lognormal(mu, sigma), weibull(shape, scale), pareto(shape, scale), "
        "hyperexponential(probabilities, rates), phase_type(alpha, T), quasi_exponential(rate, A).",
        "Arguments may be named. Rates, shapes, scales and sigma are positive; "
        "0 <= low < high; 0 < A <= 1; probabilities add up to exactly 1.",
        "The Pareto tail is (scale/x)^shape, and the Weibull tail exp(-(x/scale)^shape).",
        "mixture(probabilities, laws) mixes any laws. from_tail(expression, x) and "
        "from_density(expression, x) are laws of your own, whose values are estimated.",
        "The fits coxian2(...) and erlang_mixture(...) take a law or moments(m1, m2, m3).",
    ),
    example="symq eval law moment law='gamma(1.5, 1.6)' k=2",
    proofs="symq.models.law.proofs",
)
