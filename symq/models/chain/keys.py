"""The keys of the model `chain`."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from symq.errors import InputError, quoted
from symq.markov import Chain, read_chain
from symq.markov.events import Command, Jumps, read_tree
from symq.markov.expressions import State
from symq.markov.questions import Time, read_time
from symq.markov.rules import state_text
from symq.models.declaration import Key, Keys, read_keys
from symq.syntax.numbers import is_sympy, read_integer

_FIRST_QUANTITIES = ("mean", "probability", "throughput", "generator", "balance_equations")
_TIMELESS = ("hitting_time", "generator", "balance_equations")


def _path(raw: object) -> str | Chain:
    if isinstance(raw, Chain):
        return raw
    if not isinstance(raw, str | os.PathLike):
        raise InputError(f"expected the path of a file, or in Python a Chain, found {quoted(raw)}")
    return os.fsdecode(raw)


def _tree(raw: object) -> object:
    """A SymPy object is left for the chain to read, since it may hold the chain's own symbols."""
    return raw if is_sympy(raw) else read_tree(raw)


def _entries(raw: object) -> tuple[tuple[str, int], ...]:
    """The numbers of a state, each with its variable's name, which may be empty."""
    if isinstance(raw, list | tuple):
        return tuple(("", read_integer(number)) for number in raw)
    parts = (part.rpartition("=") for part in re.sub(r"[][()\s]", "", str(raw)).split(","))
    return tuple((name, read_integer(number)) for name, _, number in parts)


def _optional(name: str, meaning: str, read: Callable[[object], object]) -> Key:
    return Key(name, meaning, rf"\mathit{{{name}}}", read, optional=True, gives_way=True)


FILE = Key(
    "file",
    "the events in TOML, a PRISM model, or a matrix in Matrix Market",
    r"\mathrm{file}",
    _path,
)
EXPRESSION = Key("of", "an expression in the variables, such as a + b", "X", _tree)
CONDITION = Key("of", "a condition on the variables, such as a == 0", "A", _tree)
POINT = Key("z", "the argument of the generating function", "z", _tree, optional=True)
EVENT = Key("event", "the name of an event in the file", "e", str)
STATE = Key(
    "state",
    "one state, such as a=0, b=1; a row for each if left out",
    r"\mathrm{state}",
    _entries,
    optional=True,
    label="state",
)
UNTIL = _optional("until", "a condition that ends the total when it first holds", _tree)
BEFORE = _optional("before", "a condition that must not have held earlier", _tree)
TIMES = (
    _optional("t", "time after the start; the long run if left out", read_time),
    _optional("time", "the same as t, for a chain that has a parameter t", read_time),
)


def chain_of(source: str | Chain) -> Chain:
    return source if isinstance(source, Chain) else read_chain(source)


def take_time(arguments: Keys) -> tuple[Time, dict[str, Any]]:
    """The time among arguments that have been read, and the others."""
    others = dict(arguments)
    times = [time for key in TIMES if (time := others.pop(key.name, None)) is not None]
    if len(times) > 1:
        raise InputError("both t and time are given; give one")
    return (times[0] if times else None), others


def state_from(variables: Sequence[str], entries: Sequence[tuple[str, int]] | None) -> State:
    """The state that the key `state` names."""
    if entries and len(entries) == len(variables):
        named = {name or own: value for own, (name, value) in zip(variables, entries, strict=True)}
        if named.keys() == set(variables):
            return tuple(named[name] for name in variables)
    example = state_text(variables, (0,) * len(variables))
    raise InputError(f'give state with a number for each variable, as in state="{example}"')


def taken_keys(quantity: str, keys: Keys) -> dict[str, list[str]]:
    """Which of t, time, until and before set a parameter, each with a note if that may surprise.

    One that is spelt exactly so always does. The first release had no time, and took a parameter
    in any letter case; so t still sets T in all that could be asked then.
    """
    taken: dict[str, list[str]] = {}
    for key in (key.name for key in (*TIMES, UNTIL, BEFORE) if keys.get(key.name) is not None):
        names, is_of_events = _outline(keys)
        rivals = [name for name in names if name.casefold() == key and name not in keys]
        if key in names:
            taken[key] = []
        elif not rivals or key in (UNTIL.name, BEFORE.name):
            continue
        elif is_of_events and quantity in _FIRST_QUANTITIES:
            note = f"{key} sets the parameter {rivals[0]}; for the time write "
            note += "time=" if key == "t" else "t="
            taken[key] = [] if quantity in _TIMELESS else [note]
        elif quantity in _TIMELESS:
            raise InputError(f"{quantity} takes no time; for the parameter write {rivals[0]}=")
    return taken


def parameter_names(keys: Keys) -> Collection[str]:
    return _outline(keys).parameters


class _Outline(NamedTuple):
    parameters: tuple[str, ...]
    is_of_events: bool  # and so neither a PRISM model nor a matrix

    @classmethod
    def of(cls, chain: Chain) -> "_Outline":
        return cls(tuple(chain.parameters), not isinstance(chain.events[0], Command | Jumps))


def _outline(keys: Keys) -> _Outline:
    """A file is read once for all the cases that name it."""
    if isinstance(files := keys.get(FILE.name), tuple):  # a range of files
        each = [_outline({FILE.name: file}) for file in files]
        names = tuple(name for one in each for name in one.parameters)
        return _Outline(names, any(one.is_of_events for one in each))
    source = read_keys([FILE], keys)[FILE.name]
    if isinstance(source, str):
        with suppress(OSError, ValueError):  # to read the file gives the better message
            found = os.stat(os.path.expanduser(source))
            return _outline_of_file(source, (found.st_ino, found.st_size, found.st_ctime_ns))
    return _Outline.of(chain_of(source))


@lru_cache(maxsize=16)
def _outline_of_file(path: str, version: object) -> _Outline:
    return _Outline.of(read_chain(path))
