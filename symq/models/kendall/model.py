"""The declaration of the model that a Kendall name stands for."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from symq.deferred import sympy
from symq.errors import InputError, error_context
from symq.laws import read_law
from symq.laws.reading import read_law_or_tail
from symq.models.declaration import (
    Key,
    Keys,
    Model,
    Quantity,
    SpecialCase,
    integer_from,
    label_of,
    nonnegative_number,
    positive_number,
)
from symq.models.kendall.keys import BY_RATE, LAW_WORDS, OWN_KEYS, TIMES, Translation, example_law
from symq.models.kendall.notation import Notation
from symq.models.queue import COUNT, INSENSITIVE

_SERVERS = Key("servers", "number of servers", "m", integer_from(1))
_OF_A_MAP = ("Q", "d", "rates", "N", "D0", "D1", "method")
_OF_THE_EXPANSION = ("term", "term_transform", "kolmogorov_distance")
_COMPARED = ("servers", "buffer", "capacity", "patience_rate")


def kendall_model(notation: Notation, find: Callable[[str], Model]) -> Model:
    """`find` gives a general model by its name."""
    general = find(_general_name(notation))
    # Erlang's loss formulas hold for any service law, and M/M/m is the model that writes them.
    is_loss = (notation.arrival.family, notation.room, general.name) == ("M", "none", "G/G/m")
    writer = find("M/M/m") if is_loss else general
    parameters = tuple(_parameters(notation, general))

    def build(is_insensitive: bool, /, **keys: Any) -> Any:
        given = {name: value for name, value in keys.items() if value is not None}
        translation = Translation(notation, given, is_insensitive=is_insensitive)
        return general.system(translation.keys_for(general.name))

    def for_formula(quantity: Quantity, keys: Keys) -> tuple[Model, Keys]:
        return writer, _formula_keys(notation, parameters, writer, quantity, keys)

    def written(quantity: Quantity) -> Quantity:
        write = writer.quantity(quantity.name).formula
        if write is None or (is_loss and not quantity.is_insensitive):
            return replace(quantity, formula=None)
        return replace(quantity, formula=lambda keys: write(for_formula(quantity, keys)[1]))

    def describes(keys: Keys) -> bool:
        try:
            system = general.system(keys)
            if model.system(model.split_keys(model.quantities[0], keys)[0]) != system:
                return False
        except InputError:
            return False
        is_limited = notation.room == "open" and getattr(system, "buffer", None) is not None
        return not is_limited and bool(getattr(system, "patience_rate", 0)) == bool(
            notation.has_patience
        )

    model = Model(
        name=notation.name,
        summary=f"a Kendall name for a case of {general.name}",
        parameters=parameters,
        build=partial(build, False),
        quantities=tuple(map(written, _quantities(notation, general, writer))),
        conventions=(
            "A key that the name sets may be left out, and must not contradict it.",
            "load is arrival_rate / service_rate, not divided by the number of servers.",
            f"symq models {general.name} gives the methods' limits and conventions.",
        ),
        example=_example(notation),
        simulator=general.simulator,
        special=SpecialCase(
            general, _fixed(notation), for_formula, describes, partial(build, True)
        ),
    )
    return model


def _general_name(notation: Notation) -> str:
    if notation.has_infinite_servers:
        return "MAP/G/inf"
    if notation.arrival.family == "MAP":
        return "MAP/PH/c"
    if notation.arrival.family == notation.service.family == "M":
        return "M/M/m"
    return "M/G/1" if (notation.arrival.family, notation.servers) == ("M", 1) else "G/G/m"


def _fixed(notation: Notation) -> set[str]:
    fixed = {"servers"} if notation.servers else set()
    if notation.room in ("none", "unlimited") or notation.capacity:
        fixed |= {"buffer", "capacity"}
    return fixed | ({"patience_rate"} if notation.has_patience is False else set())


def _parameters(notation: Notation, general: Model) -> Iterator[Key]:
    has_map = notation.arrival.family == "MAP"
    rate = nonnegative_number if general.name == "M/M/m" else positive_number
    optional = partial(Key, optional=True)
    if not has_map:
        yield optional("load", "offered load in erlangs", r"\rho", rate)
        yield optional("arrival_rate", "arrivals per unit of time", r"\lambda", rate)
    yield optional(
        "service_rate", "service rate of one server; 1 if left out", r"\mu", positive_number
    )
    sides = notation.arrival, notation.service
    for name in dict.fromkeys(side.order for side in sides if isinstance(side.order, str)):
        yield optional(name, "number of phases of the Erlang law", name, integer_from(1))
    for name, symbol, side in zip(("arrival", "service"), "AB", sides, strict=True):
        if side.family != "MAP":
            meaning = f"{LAW_WORDS[side.family]} law of the {TIMES[name]}"
            meaning += f", in place of {name}_rate" * (side.family in BY_RATE)
            is_tail = notation.has_infinite_servers and name == "service"
            yield optional(name, meaning, symbol, read_law_or_tail if is_tail else read_law)
    for key in (*[_SERVERS] * (general.name == "M/G/1"), *general.parameters):
        if key.name in _fixed(notation):
            yield optional(key.name, "set by the name", key.symbol, key.read, label=label_of(key))
        elif key.name == "servers":
            yield replace(key, default=None)
        elif key.name not in OWN_KEYS and (has_map or key.name not in _OF_A_MAP):
            yield key


def _quantities(notation: Notation, general: Model, writer: Model) -> Iterator[Quantity]:
    shared = {quantity.name for quantity in writer.quantities}.difference(
        _OF_THE_EXPANSION if notation.arrival.family == "M" else ()
    )
    has_no_queue = notation.has_infinite_servers or notation.room == "none"
    for quantity in (quantity for quantity in general.quantities if quantity.name in shared):
        if notation.arrival.family != "M" or not has_no_queue:
            yield quantity
        else:
            has_order = notation.has_infinite_servers and quantity.name == "pmf"
            plain = _without_order(quantity) if has_order else quantity
            yield replace(plain, is_insensitive=quantity.name in INSENSITIVE)


def _without_order(pmf: Quantity) -> Quantity:
    """With Poisson arrivals the first term of the expansion is the exact law."""
    values = pmf.values
    assert values is not None
    return replace(
        pmf,
        meaning="probability of i customers",
        values=lambda system, arguments, digits: values(
            system, [{**keys, "order": None} for keys in arguments], digits
        ),
        arguments=(COUNT,),
    )


def _formula_keys(
    notation: Notation, declared: tuple[Key, ...], writer: Model, quantity: Quantity, keys: Keys
) -> Keys:

    from symq.models.closed_form import symbolic_key

    given = dict(keys)
    for key in (key for key in declared if key.name in keys):
        if key.name in ("arrival", "service"):
            with error_context(key.name):
                given[key.name] = read_law_or_tail(keys[key.name], symbols=True)
        elif key.name in (*OWN_KEYS, *_COMPARED):
            given[key.name] = symbolic_key(key, keys)
    translation = Translation(notation, given, sympy.Symbol, is_insensitive=quantity.is_insensitive)
    return translation.keys_for(writer.name)


def _example(notation: Notation) -> str:
    keys = []
    for side, rate in (("arrival", 1), ("service", 2)):
        process = getattr(notation, side)
        if process.family == "MAP":
            keys += ["Q=[[-1,1],[2,-2]]", "rates=[1,2]"]
        elif process.family in BY_RATE:
            keys += [
                f"{side}_rate={rate}",
                *[f"{process.order}=3"] * isinstance(process.order, str),
            ]
        else:
            keys.append(f"{side}={example_law(process, rate)}")
    keys += ["servers=1"] * (notation.servers is None and not notation.has_infinite_servers)
    keys += ["buffer=5"] * (notation.room == "limited" and notation.capacity is None)
    keys += ["patience_rate=1"] * bool(notation.has_patience)
    is_solved = notation.service.family == "M" and notation.room in ("open", "unlimited")
    is_solved |= not {notation.arrival.family, notation.service.family} & {"D", "G"}
    is_general = _general_name(notation) in ("G/G/m", "MAP/PH/c")
    command = "simulate" if is_general and not is_solved else "eval"
    return shlex.join(["symq", command, notation.name, "mean_number", *dict.fromkeys(keys)])
