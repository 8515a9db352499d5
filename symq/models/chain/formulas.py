"""What a chain writes in its rates, with the assumptions that it rests on."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from symq.errors import InputError
from symq.markov.events import is_symbol, read_name
from symq.markov.expressions import compared_names
from symq.markov.names import Names, names_in
from symq.models.chain.keys import FILE, TIMES, chain_of, take_time, taken_keys
from symq.models.declaration import Key, Keys, read_keys
from symq.printing.closed_form import ClosedForm
from symq.syntax.numbers import is_infinity
from symq.syntax.tree import Node


def closed_form(
    quantity: str, write: Callable[..., Any], arguments: Sequence[Key], keys: Keys
) -> ClosedForm:
    """`write(chain, **arguments)` for the chain in the file, with symbols where they can be."""
    chain = chain_of(read_keys([FILE], keys)[FILE.name])
    taken = taken_keys(quantity, {**keys, FILE.name: chain})
    arguments = [key for key in arguments if key.name not in taken]
    names = {key.name for key in (FILE, *arguments)}
    parameters = {name: raw for name, raw in keys.items() if name not in names}
    if any(key in arguments and not is_infinity(keys.get(key.name, "inf")) for key in TIMES):
        raise InputError("a value at a time is not rational in the rates; use eval")
    read = take_time(read_keys(arguments, keys))[1]
    trees = [Names(names_in(tree)).value(tree) for tree in read.values() if isinstance(tree, Node)]
    compared = [name for tree in trees for name in compared_names(tree)]
    chain = chain.with_symbols(compared, **parameters)
    conditions = chain.conditions()
    written = write(chain, **read)
    remarks = (
        [f"A state is ({', '.join(chain.variables)})."]
        if all(x is None for x in read.values())
        else []
    )
    if fixed := [
        f"{name} = {raw}"
        for name, raw in chain.parameters.items()
        if not (is_symbol(raw) and read_name(raw) == name)
    ]:
        remarks.append(f"With {', '.join(fixed)}.")
    expression = sympy.Tuple(*written) if isinstance(written, list) else written
    return ClosedForm(expression, conditions=conditions, remarks=tuple(remarks))
