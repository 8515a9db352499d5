"""How a model is declared. `eval`, `formula`, `plot`, `compare` and `models` all read this."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, TypeVar

from symq.errors import InputError, InputWarning, SymqError, error_context, quoted, unknown_name
from symq.numeric.time_limit import read_time_limit
from symq.numeric.value import Value
from symq.syntax.numbers import is_list, read_integer, read_items, read_number

if TYPE_CHECKING:
    from symq.printing.closed_form import ClosedForm

T = TypeVar("T")
Keys = Mapping[str, Any]
Outcome = Value | SymqError
Values = Callable[[Any, Sequence[Keys], int], Iterable[Outcome]]
Formula = Callable[[Keys], "ClosedForm"]

# What the usual letters of the field stand for, the closest first.
_SYNONYMS = {
    **dict.fromkeys(("lambda", "lam", "λ"), ("arrival_rate", "arrival_rates", "arrival", "rates")),
    **dict.fromkeys(("mu", "μ"), ("service_rate", "service_rates", "service")),
    **dict.fromkeys(("rho", "ρ"), ("load", "arrival_rate", "arrival")),
    **dict.fromkeys(("c", "m"), ("servers",)),
    **dict.fromkeys(("theta", "θ"), ("patience_rate",)),
    "service_level": ("waiting_cdf",),
}


def synonyms(name: object) -> tuple[str, ...]:
    """The keys or quantities that may be meant by a name which a model does not have."""
    return _SYNONYMS.get(str(name).strip().casefold(), ())


@dataclass(frozen=True)
class Key:
    """A parameter of a model or an argument of a quantity."""

    name: str
    meaning: str
    symbol: str  # LaTeX
    read: Callable[[object], Any]
    default: object = None  # as a user would type it
    optional: bool = False  # may be left out although it has no default; it is then None
    label: str = ""  # for an axis or an argument of generated code; see `label_of`
    gives_way: bool = False  # to a parameter that the user named; see `Model.taken_keys`


# Every model takes this key. One that declares it gives it a default.
TIME_LIMIT = Key("time_limit", "processor seconds for a computation", r"t_{\max}", read_time_limit)


@dataclass(frozen=True)
class Rows:
    """Where the argument `key` is left out, each of its values gets a row.

    `of(system)` gives those values, which are tuples of numbers, each with its text.
    """

    key: str
    of: Callable[[Any], Mapping[tuple[int, ...], str]]


@dataclass(frozen=True)
class Quantity:
    """Something that a model can compute, write as a formula, or both.

    `values(system, arguments, digits)` gets all the argument sets that are wanted of one
    system, so that a range is one computation; what it has yielded outlasts a time limit.
    `formula(keys)` gets the keys as the user gave them, for they may hold symbols; those left
    out stay symbols. A table has `rows`.
    """

    name: str
    meaning: str
    symbol: str  # LaTeX
    values: Values | None = None
    formula: Formula | None = None
    arguments: tuple[Key, ...] = ()
    label: str = ""  # for an axis; see `label_of`
    rows: Rows | None = None
    is_insensitive: bool = False  # the service law matters only through its mean


@dataclass(frozen=True)
class SpecialCase:
    """How a model with a Kendall name stands to the `general` one, whose systems it builds."""

    general: Model
    fixed: Collection[str]  # the keys that the name sets
    for_formula: Callable[[Quantity, Keys], tuple[Model, Keys]]  # who writes it, with what keys
    describes: Callable[[Keys], bool]  # whether the general model's keys make exactly this case
    build_insensitive: Callable[..., Any]  # as `Model.build`, but a rate may stand for any service


@dataclass(frozen=True)
class Model:
    """A queueing system. `build(**parameters)` checks the parameters against one another.

    `simulator` and `proofs` name modules, which are imported only when they are needed.
    """

    name: str
    summary: str
    parameters: tuple[Key, ...]
    build: Callable[..., Any]
    quantities: tuple[Quantity, ...]
    conventions: tuple[str, ...]
    example: str  # a command line
    simulator: str = ""  # has `QUANTITIES` and `experiment`; see `simulation/experiment.py`
    proofs: str = ""  # has `PROOFS`; see `proofs.py`
    open_keys: bool = False  # keys that are not declared go to `build` unread
    user_names: Callable[[Keys], Collection[str]] = lambda parameters: ()  # those keys' names
    is_count: Callable[[Keys, str], bool] = lambda parameters, name: False  # one of those keys
    # The keys that would be arguments and set one of those instead, each with any notes on that.
    taken_keys: Callable[[str, Keys], Mapping[str, Sequence[str]]] = lambda quantity, keys: {}
    special: SpecialCase | None = None

    @property
    def family(self) -> str:
        """The name of the model whose systems this one builds."""
        return self.special.general.name if self.special else self.name

    def quantity(self, name: object) -> Quantity:
        for quantity in self.quantities:
            if quantity.name == str(name).strip().casefold():
                return quantity
        known = (quantity.name for quantity in self.quantities)
        raise unknown_name(f"{self.name} quantity", name, known, synonyms(name))

    def keys(self, quantity: Quantity) -> tuple[Key, ...]:
        return (*self.parameters, *quantity.arguments, *(() if self.open_keys else (TIME_LIMIT,)))

    def split_keys(self, quantity: Quantity, given: Keys) -> tuple[dict[str, Any], dict[str, Any]]:
        """Sort keys into parameters and arguments, still unread. None means left out."""
        parameter_names = [key.name for key in self.parameters]
        taken = self.taken_keys(quantity.name, given)
        for note in (note for notes in taken.values() for note in notes):
            warnings.warn(note, InputWarning, stacklevel=1)
        argument_names = [key.name for key in quantity.arguments if key.name not in taken]
        parameters, arguments = {}, {}
        for name, raw in given.items():
            if raw is None:
                continue
            if name in argument_names:
                arguments[name] = raw
            elif name in (*parameter_names, TIME_LIMIT.name) or self.open_keys:
                parameters[name] = raw
            else:
                kind = f"key of {self.name} {quantity.name}"
                raise unknown_name(kind, name, parameter_names + argument_names, synonyms(name))
        return parameters, arguments

    def take_time_limit(self, parameters: Keys, default: object) -> tuple[Keys, float]:
        """The keys for `system`, and the limit: that among `parameters`, or else `default`."""
        name, others = TIME_LIMIT.name, dict(parameters)
        is_given = name in parameters and name not in self.user_names(parameters)
        limit = others.pop(name) if is_given else default
        if limit is not None and any(key.name == name for key in self.parameters):
            others[name] = limit
        return others, read_time_limit(limit)

    def system(self, parameters: Keys, quantity: Quantity | None = None) -> Any:
        """With an insensitive `quantity`, the system may be right for that one only."""
        build = self.build
        if self.special and quantity and quantity.is_insensitive:
            build = self.special.build_insensitive
        return build(**{**parameters, **read_keys(self.parameters, parameters)})


def label_of(declared: Key | Quantity) -> str:
    """By default, the meaning without the remark that follows a semicolon."""
    return declared.label or declared.meaning.partition(";")[0]


def read_keys(keys: Iterable[Key], given: Keys) -> dict[str, Any]:
    """Read each declared key; an error names the key."""
    values = {}
    for key in keys:
        raw = given.get(key.name, key.default)
        if raw is None and not key.optional:
            raise missing(key)
        with error_context(key.name):
            values[key.name] = None if raw is None else key.read(raw)
    return values


def missing(key: Key) -> InputError:
    return InputError(f"{key.name} is missing; add {key.name}=... ({key.meaning})")


def lazy_formula(function: str, quantity: str) -> Formula:
    """`Quantity.formula` from `function(quantity, keys)`, which is named as `module:function`.

    Its module is imported only for a formula, so that `symq eval` starts without SymPy.
    """
    return lambda keys: resolve_name(function)(quantity, keys)


def one_at_a_time(value: Callable[..., Value]) -> Values:
    """`Quantity.values` from `value(system, digits, **arguments)`."""

    def values(system: Any, arguments: Sequence[Keys], digits: int) -> Iterator[Outcome]:
        for keys in arguments:
            try:
                yield value(system, digits, **keys)
            except SymqError as error:
                yield error

    return values


def positive_number(raw: object) -> Fraction:
    if (value := read_number(raw)) <= 0:
        raise InputError(f"{quoted(raw)} is not positive; give a number above 0")
    return value


def nonnegative_number(raw: object) -> Fraction:
    if (value := read_number(raw)) < 0:
        raise InputError(f"{quoted(raw)} is negative; give 0 or more")
    return value


def integer_from(least: int, most: int | None = None) -> Callable[[object], int]:
    def read(raw: object) -> int:
        value = read_integer(raw)
        if value < least or (most is not None and value > most):
            span = f"{least} or more" if most is None else f"from {least} to {most:,}"
            raise InputError(f"{quoted(raw)} is out of range; give a whole number {span}")
        return value

    return read


def list_of(read: Callable[[object], T]) -> Callable[[object], tuple[T, ...]]:
    """The reader of a list whose entries `read` takes. A lone entry is a list of one."""

    def read_all(raw: object) -> tuple[T, ...]:
        entries = []
        for place, item in enumerate(read_items(raw) if is_list(raw) else [raw], 1):
            with error_context(f"entry {place}"):
                entries.append(read(item))
        if not entries:
            raise InputError("the list is empty; give at least one entry")
        return tuple(entries)

    return read_all
