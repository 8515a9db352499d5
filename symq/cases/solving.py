"""The value of a key at which a quantity meets a target, at one point or on a grid."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from symq.cases.case import respelt
from symq.cases.ranges import expand_grid, mark_arrays, ranged_keys, read_bracket, read_question
from symq.errors import read_named
from symq.models.declaration import Key, Model, Quantity
from symq.models.solving.equation import Unknown, solution
from symq.numeric.precision import DEFAULT_DIGITS, read_digits
from symq.syntax.numbers import read_number

if TYPE_CHECKING:
    from symq.markov import Chain

TARGET = Key("target", "the value that the quantity is to meet", "T", read_number)


def solve(
    model: "str | Chain",
    quantity: str,
    /,
    for_: str,
    target: object,
    *,
    between: object = None,
    whole: bool | None = None,
    digits: int = DEFAULT_DIGITS,
    **keys: object,
) -> Any:
    """The `Value` of the key `for_` at which the quantity equals `target`.

    For a whole-number key it is the least at which the quantity has reached or passed the target.
    `whole` says whether the key is one, if its own kind is not wanted. `model`, `quantity`,
    `digits` and `keys` are as in `evaluate`, and `target` may be a range too. `for_` may also be a
    name inside the text of a key, as r is in `service="gamma(2, r)"`. The search goes from 0 up,
    or `between` two numbers.

    The value is `certified` by a bracket, `exact` if it is whole or a fraction that hits the
    target, and `estimated` if the quantity is. Unless a theorem makes the quantity monotone in the
    key, it is surveyed first, and a note says so.

    >>> solve("M/M/c", "wait_probability", for_="servers", target=0.2, load=10).text
    '14'
    >>> solve("M/M/1", "mean_sojourn", "arrival_rate", 5, service_rate=1).fraction
    Fraction(4, 5)

    Raises InputError if the target cannot be met, or the quantity is not monotone and needs
    `between`; and PrecisionError if the digits cannot be backed in time.
    """
    declared, wanted, given = read_question(model, quantity, keys)
    unknown = read_unknown(declared, wanted, for_, between, whole)
    given = {key: raw for key, raw in given.items() if raw is not None}
    targets = mark_arrays(declared, replace(wanted, arguments=(TARGET,)), {TARGET.name: target})
    digits = read_digits(digits)
    values = [
        solution(declared, wanted, point, unknown, read_target(each[TARGET.name]), digits)
        for point in expand_grid(given)
        for each in expand_grid(targets)
    ]
    return values if ranged_keys(given) or ranged_keys(targets) else values[0]


def read_unknown(
    model: Model, quantity: Quantity, name: object, between: object, whole: bool | None
) -> Unknown:
    (spelt,) = respelt({str(name).strip(): None}, model.keys(quantity))
    bracket = None if between is None else read_named("between", read_bracket, between)
    return Unknown(spelt, bracket, whole)


def read_target(raw: object) -> Fraction:
    return read_named(TARGET.name, read_number, raw)
