"""Events: the one description of transitions, for finite chains and for symbolic states alike."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from symq.deferred import sympy
from symq.errors import InputError, error_context, quoted
from symq.markov.arithmetic import is_rational
from symq.syntax.numbers import is_infinity, is_sympy, read_number, write_number
from symq.syntax.parser import parse
from symq.syntax.tokens import tokenize
from symq.syntax.tree import Node, name

USE_EQ = "Python makes `n == 0` False for a SymPy symbol; write Eq(n, 0)"
_RESERVED = ("oo", "True", "False")


@dataclass(frozen=True)
class Event:
    """Where `when` holds, the event happens at `rate` and sets the variables in `then`.

    Every expression is a text, a number or a SymPy expression, and reads the state before the
    event. A variable or an index is a name or a SymPy symbol.

    Parameters:
        name: what `Chain.throughput` and error messages call the event.
        when: the condition under which it can happen. In SymPy write `Eq(n, 0)` and `Ne(n, 0)`,
            since Python makes `n == 0` a plain False.
        rate: 0 or more; at 0 the event does not happen.
        weight: in place of a rate. The event is then immediate: it happens at once, and competes
            with other immediate events in proportion to its weight.
        then: the new value of each variable that changes.
        each: the first and last value of each index of a family, which has one event for every
            whole value between them.

    >>> batch = Event("batch", rate="lam/3", then={"n": "n + size"}, each={"size": (1, 3)})
    """

    name: str
    _: KW_ONLY
    when: object = True
    rate: object = None
    weight: object = None
    then: Mapping[Any, object] = field(default_factory=dict)
    each: Mapping[Any, Sequence[object]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with error_context(self.label):
            if (self.rate is None) == (self.weight is None):
                raise InputError("give either a rate or, for an immediate event, a weight")
            if not isinstance(self.then, Mapping):
                raise InputError('write `then` as a table, such as { n = "n + 1" }')
            if not isinstance(self.each, Mapping) or not all(map(is_span, self.each.values())):
                raise InputError('write `each` as a table of ranges, such as { size = [1, "B"] }')
        if self.when is False and any(map(is_symbol, self.then)):
            warnings.warn(f"{self.label} never happens: `when` is False. {USE_EQ}", stacklevel=3)

    @property
    def label(self) -> str:
        """The event as error messages name it."""
        return f"event {quoted(self.name)}"

    @property
    def immediate(self) -> bool:
        """Whether the event has a weight, and so takes no time."""
        return self.weight is not None

    @property
    def _is_step(self) -> bool:
        """Whether time is discrete, so that the rate is a probability for each step."""
        return False


@dataclass(frozen=True, eq=False)
class Jumps(Event):
    """The event that sets the one variable of a chain from i to j at the rate `rows[i][j]`."""

    rows: Sequence[Mapping[int, Any]] = field(kw_only=True, repr=False)
    discrete: bool = field(default=False, kw_only=True)
    note: str = field(default="", kw_only=True)  # for the values at a time

    @property
    def _is_step(self) -> bool:
        return self.discrete

    def sympy_rates(self) -> set[Any]:
        """The rates that are not rational."""
        return {rate for row in self.rows for rate in row.values() if not is_rational(rate)}


@dataclass(frozen=True)
class Command(Event):
    """A command of a PRISM model, or several that synchronise, whose rates are the `factors`.

    In discrete time it is one of so many `choices`, which are equally likely, and the probabilities
    of each of its commands have one of the `totals`.
    """

    factors: Sequence[Node] = field(kw_only=True, repr=False)
    choices: Node | None = field(default=None, kw_only=True, repr=False)
    totals: Sequence[Node] = field(default=(), kw_only=True, repr=False)

    @property
    def _is_step(self) -> bool:
        return self.choices is not None


def read_events(events: Iterable[Event]) -> tuple[Event, ...]:
    if isinstance(events, Iterable):
        read = tuple(events)
        if all(isinstance(event, Event) for event in read):
            return read
    raise InputError("give the events as a list, as in [Event(...), Event(...)]")


def parts_of(events: Iterable[Event]) -> Iterator[object]:
    """Every name and expression that the events hold."""
    for event in events:
        yield from (event.when, event.rate, event.weight, *event.then, *event.then.values())
        for index, span in event.each.items():
            yield from (index, *span)
        if isinstance(event, Jumps):
            yield from event.sympy_rates()


def is_tuple(raw: Any, length: int) -> bool:
    """Whether `raw` is a list, a tuple or a SymPy Tuple of this length."""
    return isinstance(raw, sympy.Tuple if is_sympy(raw) else list | tuple) and len(raw) == length


def is_span(raw: object) -> bool:
    return is_tuple(raw, 2)


def read_name(raw: Any) -> str:
    """A name as expressions spell it: `λ` is `lambda`. A SymPy symbol may have any other too."""
    text = str(raw.name if is_symbol(raw) else raw)
    try:
        tokens = tokenize(text)
    except InputError:
        tokens = []
    is_plain = len(tokens) == 2 and tokens[0].kind == "name"
    text = tokens[0].text if is_plain else text
    if text in _RESERVED or not (is_plain or is_symbol(raw)):
        raise InputError(f"{quoted(raw)} cannot be a name; use letters, then digits or _")
    return text


def read_tree(raw: object) -> Node:
    """The tree of a text, a number or a truth value."""
    if isinstance(raw, Node):
        return raw
    if isinstance(raw, str | bool):
        return parse(str(raw))
    if is_infinity(raw):
        return name("oo")
    return parse(write_number(read_number(raw)))


def is_symbol(raw: object) -> bool:
    return getattr(raw, "is_Symbol", False) is True
