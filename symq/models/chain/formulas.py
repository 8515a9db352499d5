"""What a chain writes in its rates, with the assumptions that it rests on."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import sympy

from symq.errors import InputError
from symq.markov import Chain, long_run
from symq.markov.chain import cells_of
from symq.markov.events import is_symbol, read_name
from symq.markov.expressions import compared_names
from symq.markov.names import Names, names_in
from symq.models.chain import MODEL
from symq.models.chain.keys import FILE, TIMES, chain_of, state_from, take_time, taken_keys
from symq.models.declaration import Keys, read_keys
from symq.printing.closed_form import ClosedForm
from symq.syntax.numbers import is_infinity
from symq.syntax.tree import Node, chained, name, number


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    """The formula for the chain in the file, with symbols where they can be."""
    chain = chain_of(read_keys([FILE], keys)[FILE.name])
    taken = taken_keys(quantity, {**keys, FILE.name: chain})
    arguments = [key for key in MODEL.quantity(quantity).arguments if key.name not in taken]
    names = {key.name for key in (FILE, *arguments)}
    parameters = {name: raw for name, raw in keys.items() if name not in names}
    if any(key in arguments and not is_infinity(keys.get(key.name, "inf")) for key in TIMES):
        raise InputError("a value at a time is not rational in the rates; use eval")
    read = take_time(read_keys(arguments, keys))[1]
    chain = symbolic_chain(chain, [x for x in read.values() if isinstance(x, Node)], parameters)
    form = _form(chain, quantity, read)
    remarks = (
        [f"A state is ({', '.join(chain.variables)})."]
        if all(x is None for x in read.values()) and quantity != "stability"
        else []
    )
    if fixed := [
        f"{name} = {raw}"
        for name, raw in chain.parameters.items()
        if not (is_symbol(raw) and read_name(raw) == name)
    ]:
        remarks.append(f"With {', '.join(fixed)}.")
    return replace(form, remarks=(*remarks, *form.remarks))


def symbolic_chain(chain: Chain, asked: Iterable[Node], parameters: Keys) -> Chain:
    """With symbols for the rates, except those that are given or that a question compares."""
    trees = (Names(names_in(tree)).value(tree) for tree in asked)
    return chain.with_symbols([x for tree in trees for x in compared_names(tree)], **parameters)


def _form(chain: Chain, quantity: str, read: dict[str, Any]) -> ClosedForm:
    if quantity == "stability":
        return long_run.stability_form(chain)
    if quantity in ("mean", "probability", "throughput", "generating_function"):
        return long_run.closed_form(chain, quantity, *read.values())
    if quantity == "distribution" and read["state"] is not None and cells_of(chain):
        values = zip(chain.variables, state_from(chain.variables, read["state"]), strict=True)
        equations = [Node("=", (name(variable), number(value))) for variable, value in values]
        return long_run.closed_form(chain, "probability", chained("and", equations))
    written = (_WRITERS.get(quantity) or getattr(Chain, f"{quantity}_formula"))(chain, **read)
    expression = sympy.Tuple(*written) if isinstance(written, list) else written
    return ClosedForm(expression, conditions=chain.conditions())


def _distribution_formula(chain: Chain, state: Any) -> Any:
    """One state's probability, or an equation for each."""
    law = chain.stationary_formulas()
    if state is not None:
        return law.get(state_from(chain.variables, state), sympy.S.Zero)
    return [sympy.Eq(sympy.Function("P")(*one), p, evaluate=False) for one, p in law.items()]


# The quantities that `Chain` has no method `<quantity>_formula` for.
_WRITERS: dict[str, Callable[..., Any]] = {
    "distribution": _distribution_formula,
    "generator": Chain.generator,
    "balance_equations": Chain.balance_equations,
}
