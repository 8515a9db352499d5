"""Any finite Markov chain, described by events in a TOML file."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from symq.errors import InputError, quoted
from symq.markov import Chain, read_chain
from symq.markov.events import read_tree
from symq.models.declaration import Key, Keys, Model, Quantity, one_at_a_time, read_keys
from symq.numeric.value import Value
from symq.syntax.numbers import is_sympy

if TYPE_CHECKING:
    from symq.printing.closed_form import ClosedForm


def _path(raw: object) -> str | Chain:
    if isinstance(raw, Chain):
        return raw
    if not isinstance(raw, str | os.PathLike):
        raise InputError(f"expected the path of a TOML file, found {quoted(raw)}")
    return os.fsdecode(raw)


FILE = Key("file", "the TOML file with the parameters, the state and the events", "f", _path)


def _build(file: str | Chain, **parameters: object) -> Chain:
    chain = file if isinstance(file, Chain) else read_chain(file)
    return chain.with_parameters(**parameters) if parameters else chain


def _unless_sympy(read: Callable[[object], object]) -> Callable[[object], object]:
    """A SymPy object is left for the chain to read, since it may hold the chain's own symbols."""
    return lambda raw: raw if is_sympy(raw) else read(raw)


def _formula(write: Callable[..., Any], *arguments: Key) -> Callable[[Keys], ClosedForm]:
    def formula(keys: Keys) -> ClosedForm:
        from symq.models.chain.formulas import closed_form

        return closed_form(write, FILE, arguments, keys)

    return formula


def _measure(
    value: Callable[..., Value], write: Callable[..., Any], meaning: str, symbol: str, key: Key
) -> Quantity:
    values = one_at_a_time(lambda chain, digits, **keys: value(chain, digits=digits, **keys))
    return Quantity(value.__name__, meaning, symbol, values, _formula(write, key), (key,))


MODEL = Model(
    name="chain",
    summary="a finite continuous-time Markov chain, described by events in a TOML file",
    parameters=(FILE,),
    build=_build,
    quantities=(
        _measure(
            Chain.mean,
            Chain.mean_formula,
            "long-run average of an expression",
            r"\mathrm{E}\,X",
            Key(
                "of",
                "an expression in the variables, such as a + b",
                "X",
                _unless_sympy(read_tree),
            ),
        ),
        _measure(
            Chain.probability,
            Chain.probability_formula,
            "long-run fraction of the time in which a condition holds",
            r"\mathrm{P}(A)",
            Key(
                "of",
                "a condition on the variables, such as a == 0",
                "A",
                _unless_sympy(read_tree),
            ),
        ),
        _measure(
            Chain.throughput,
            Chain.throughput_formula,
            "how often an event happens per unit of time",
            r"\Theta",
            Key("event", "the name of an event in the file", "e", str),
        ),
        Quantity(
            "generator",
            "the matrix of rates, with the states in increasing order",
            "Q",
            formula=_formula(Chain.generator),
        ),
        Quantity(
            "balance_equations",
            "flow out = flow in, for each state",
            "P",
            formula=_formula(Chain.balance_equations),
        ),
    ),
    conventions=(
        "Any other key sets the file's parameter of that name.",
        "Every expression of an event reads the state before the event.",
        "With several closed classes, the long run is that from the start state.",
        "In a formula, a parameter that is left out and only enters rates stays a symbol.",
    ),
    example='symq eval chain mean file=examples/tandem.toml K1=12 K2=12 of="a + b"',
    open_keys=True,
    user_names=lambda keys: _build(**read_keys([FILE], keys)).parameters,
)
