"""A quantity of a model as a function of one unknown, and the solution for a target."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from flint import fmpq

from symq.errors import InputError, SymqError, unknown_name
from symq.models.declaration import TIME_LIMIT, Key, Keys, Model, Quantity, read_keys, synonyms
from symq.models.evaluation import require_values, run_computation
from symq.models.mmm import staffing
from symq.models.mmm.system import MAX_SERVERS
from symq.models.registry import find_model
from symq.models.solving import monotonicity
from symq.models.solving.curve import Curve, Domain
from symq.models.solving.search import Search
from symq.numeric.precision import GUARD_BITS, bits_for, rational, to_fraction, working_precision
from symq.numeric.value import Value
from symq.syntax.parser import parse
from symq.syntax.tree import free_names, number, substitute

_PROBABILITIES = (
    *("pmf", "cdf", "tail", "probability", "hitting_probability", "utilization", "service_level"),
    *("loss_probability", "wait_probability", "abandon_probability", "arrivals_per_service"),
    *("waiting_cdf", "waiting_tail", "sojourn_cdf", "sojourn_tail"),
    *("start_interval_cdf", "start_interval_joint_cdf"),
)


@dataclass(frozen=True)
class Unknown:
    """What to solve for. With `is_whole` None, the key decides."""

    name: str
    bracket: tuple[Fraction, Fraction] | None = None
    is_whole: bool | None = None


def solution(
    model: Model,
    quantity: Quantity,
    given: Keys,
    unknown: Unknown,
    target: Fraction,
    digits: int,
    time_limit: object = None,
) -> Value:
    """The value of the unknown at which the quantity meets the target, within one time limit."""
    given, seconds = model.take_time_limit(given, time_limit)
    compute = partial(_solutions, model.name, quantity.name, given, unknown, target, digits)
    found: list[Value] = []
    run_computation(seconds, given, compute, found.append)
    return found[0]


def _solutions(
    name: str, quantity: str, given: Keys, unknown: Unknown, target: Fraction, digits: int
) -> Iterator[Value]:
    """It takes names and raw keys only, so that it can be sent to another process."""
    model = find_model(name)
    equation = _Equation(model, model.quantity(quantity), given, unknown.name)
    yield equation.solve(unknown, target, digits)


class _Equation:
    """The unknown is a key, a parameter of a chain, or a name inside the text of other keys."""

    def __init__(self, model: Model, quantity: Quantity, given: Keys, name: str) -> None:
        self.model, self.quantity, self.given, self.name = model, quantity, given, name
        self.values = require_values(model, quantity)
        self.declared = {key.name: key for key in model.keys(quantity)}
        self.holders: list[str] = []
        if name == TIME_LIMIT.name and name in self.declared:
            raise InputError("time_limit has no bearing on a value; solve for another key")
        if name in given:
            raise InputError(f"{name} is to be found, so it takes no value; remove {name}=...")
        if model.special and name in model.special.fixed:
            raise InputError(f"the name {model.name} sets {name}; use {model.family}")
        if name not in self.declared and not model.open_keys:
            self.holders = [key for key, raw in given.items() if _put_in(raw, name, 1) != raw]
            if not self.holders:
                numeric = (key.name for key in self.declared.values() if _kind(key))
                kind = f"key of {model.name} {quantity.name}"
                raise unknown_name(kind, name, numeric, synonyms(name))
        self.is_argument = name in self._split(fmpq(1))[1]
        self._system_at: Callable[[fmpq], Any] = lru_cache(maxsize=1)(
            lambda x: model.system(self._split(x)[0], quantity)
        )

    def solve(self, unknown: Unknown, target: Fraction, digits: int) -> Value:
        is_whole = self._is_whole()
        domain = _domain(unknown, is_whole if unknown.is_whole is None else unknown.is_whole)
        # The least whole number would count as having passed it. A real key gets the true range.
        if domain.is_whole and self.quantity.name in _PROBABILITIES and not 0 <= target <= 1:
            raise InputError(
                f"{self.quantity.name} is a probability; give a target from 0 to 1, as 0.8 for 80%"
            )
        most_digits = 2 * digits + 2 * len(str(target.denominator)[:4000]) + 100
        curve = Curve(self._measure, rational(target), domain, most_digits)
        search = Search(curve, self.quantity.name, self.name, digits)
        system, family = self._system(curve.start(self._guesses(curve.target))), self.model.family
        if self.is_argument:
            direction = monotonicity.in_argument(self.quantity.name, self.name)
        else:
            direction = monotonicity.in_parameter(
                family, self.quantity.name, self.name, system, self.given
            )
        if self.holders or not direction:
            return search.surveyed()
        return search.monotone(direction)

    def _guesses(self, target: fmpq) -> list[fmpq]:
        """Staffing is the most common question, and has good first guesses."""
        if (self.model.family, self.name) == ("M/M/m", "servers"):
            with suppress(InputError):  # the search will meet it again
                arguments = read_keys(self.quantity.arguments, self._split(fmpq(1))[1])
                queue = self._system(fmpq(MAX_SERVERS))
                return list(
                    map(fmpq, staffing.guesses(queue, self.quantity.name, arguments, target))
                )
        return []

    def _is_whole(self) -> bool:
        if self.holders:
            return any(_kind(self.declared[key]) == "whole" for key in self.holders)
        if self.model.open_keys and (not self.is_argument or self.name in ("t", "time")):
            return self.model.is_count(self.given, self.name)
        if not (kind := _kind(self.declared[self.name])):
            raise InputError(
                f"{self.name} is not one number; write a name inside it, as in "
                "service='gamma(2, r)' or rates='[a, 1]', and solve for that name"
            )
        return kind == "whole"

    def _split(self, x: fmpq) -> tuple[Keys, Keys]:
        value = int(x.p) if x.q == 1 else to_fraction(x)
        changes = {key: _put_in(self.given[key], self.name, value) for key in self.holders}
        return self.model.split_keys(
            self.quantity, {**self.given, **(changes or {self.name: value})}
        )

    def _system(self, x: fmpq) -> Any:
        return self._system_at(fmpq(1) if self.is_argument else x)

    def _measure(self, x: fmpq, digits: int) -> Value:
        with working_precision(bits_for(digits) + GUARD_BITS):
            arguments = read_keys(self.quantity.arguments, self._split(x)[1])
            (outcome,) = self.values(self._system(x), [arguments], digits)
        if isinstance(outcome, SymqError):
            raise outcome
        return outcome


def _kind(key: Key) -> str | None:
    """What the key's reader makes of a number: "whole", "real", or None if it takes none."""
    with suppress(InputError):
        read = key.read(1)
        while isinstance(read, tuple):  # a lone entry that stands for a list
            read = read[0]
        if isinstance(read, int | Fraction | fmpq):
            return "whole" if isinstance(read, int) else "real"
    return None


def _put_in(raw: Any, name: str, value: Fraction | int) -> Any:
    """A key's text, or its list of texts, with a number in the place of a name."""
    if isinstance(raw, list):
        return [_put_in(item, name, value) for item in raw]
    if isinstance(raw, str):
        with suppress(InputError):
            if name in free_names(tree := parse(raw)):
                return str(substitute(tree, {name: number(value)}))
    return raw


def _domain(unknown: Unknown, is_whole: bool) -> Domain:
    if unknown.bracket is None:
        return Domain(is_whole, None)
    low, high = map(rational, unknown.bracket)
    if is_whole:
        low, high = fmpq(low.ceil()), fmpq(high.floor())
    if low >= high:
        kind = "whole numbers" if is_whole else "numbers"
        raise InputError(f"between holds fewer than two {kind}; give the lower end first")
    return Domain(is_whole, (low, high))
