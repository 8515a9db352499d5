"""Events: the one description of transitions, for finite chains and for symbolic states alike."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field

from symq.errors import InputError, quoted
from symq.syntax.numbers import is_infinity, read_number, write_number
from symq.syntax.parser import parse
from symq.syntax.tokens import tokenize
from symq.syntax.tree import Node, name

_RESERVED = ("oo", "True", "False")


@dataclass(frozen=True)
class Event:
    """Where `when` holds, the event happens at `rate` and sets the variables in `then`.

    Every expression is a text, a number or a SymPy expression, and reads the state before the
    event. An event with a `weight` in place of a rate is immediate: it happens at once, and
    competes with other immediate events in proportion to its weight. `each` makes a family,
    with one event for every whole value of an index from its first to its last.

    >>> batch = Event("batch", rate="lam/3", then={"n": "n + size"}, each={"size": (1, 3)})
    """

    name: str
    _: KW_ONLY
    when: object = True
    rate: object = None
    weight: object = None
    then: Mapping[str, object] = field(default_factory=dict)
    each: Mapping[str, Sequence[object]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with blame(self.label):
            if (self.rate is None) == (self.weight is None):
                raise InputError("give either a rate or, for an immediate event, a weight")
            if not isinstance(self.then, Mapping):
                raise InputError('write `then` as a table, such as { n = "n + 1" }')
            if not isinstance(self.each, Mapping) or not all(map(is_span, self.each.values())):
                raise InputError('write `each` as a table of ranges, such as { size = [1, "B"] }')

    @property
    def label(self) -> str:
        return f"event {quoted(self.name)}"

    @property
    def immediate(self) -> bool:
        return self.weight is not None


@contextmanager
def blame(place: str) -> Iterator[None]:
    """Put `place` before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def is_span(raw: object) -> bool:
    return isinstance(raw, list | tuple) and len(raw) == 2


def read_name(raw: object) -> str:
    """A name as expressions spell it: `λ` is `lambda`."""
    try:
        tokens = tokenize(str(raw))
    except InputError:
        tokens = []
    if len(tokens) != 2 or tokens[0].kind != "name" or tokens[0].text in _RESERVED:
        raise InputError(f"{quoted(raw)} cannot be a name; use letters, then digits or _")
    return tokens[0].text


def read_tree(raw: object) -> Node:
    """The tree of a text, a number, a truth value or a SymPy expression."""
    if isinstance(raw, Node):
        return raw
    if isinstance(raw, str | bool):
        return parse(str(raw))
    if is_infinity(raw):
        return name("oo")
    if is_sympy(raw):
        from symq.syntax.symbolic import from_sympy

        return from_sympy(raw)
    return parse(write_number(read_number(raw)))


def is_sympy(raw: object) -> bool:
    """Whether `raw` is a SymPy object, found without importing SymPy."""
    return hasattr(raw, "free_symbols")
