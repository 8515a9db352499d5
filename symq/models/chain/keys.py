"""The keys of the model `chain`."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from symq.errors import InputError, quoted
from symq.markov import Chain, read_chain
from symq.markov.events import read_tree
from symq.markov.expressions import State
from symq.markov.questions import Time, read_time
from symq.models.declaration import Key, Keys, read_keys
from symq.syntax.numbers import is_sympy, read_integer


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


FILE = Key("file", "the events in TOML, a PRISM model, or a generator in Matrix Market", "f", _path)
EXPRESSION = Key("of", "an expression in the variables, such as a + b", "X", _tree)
CONDITION = Key("of", "a condition on the variables, such as a == 0", "A", _tree)
EVENT = Key("event", "the name of an event in the file", "e", str)
STATE = Key(
    "state",
    "one state, such as a=0, b=1; a row for each if left out",
    "s",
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


def state_text(variables: Sequence[str], state: State) -> str:
    return ", ".join(f"{name}={value}" for name, value in zip(variables, state, strict=True))


def state_from(variables: Sequence[str], entries: Sequence[tuple[str, int]] | None) -> State:
    """The state that the key `state` names."""
    if entries and len(entries) == len(variables):
        named = {name or own: value for own, (name, value) in zip(variables, entries, strict=True)}
        if named.keys() == set(variables):
            return tuple(named[name] for name in variables)
    example = state_text(variables, (0,) * len(variables))
    raise InputError(f'give state with a number for each variable, as in state="{example}"')


def parameter_names(keys: Keys) -> Collection[str]:
    """Those of the chain. A file is read once for all the cases that name it."""
    if isinstance(files := keys.get(FILE.name), tuple):  # a range of files
        return {name for file in files for name in parameter_names({FILE.name: file})}
    source = read_keys([FILE], keys)[FILE.name]
    if isinstance(source, str):
        with suppress(OSError, ValueError):  # to read the file gives the better message
            found = os.stat(os.path.expanduser(source))
            return _names_in_file(source, (found.st_ino, found.st_size, found.st_ctime_ns))
    return tuple(chain_of(source).parameters)


@lru_cache(maxsize=16)
def _names_in_file(path: str, version: object) -> tuple[str, ...]:
    return tuple(read_chain(path).parameters)
