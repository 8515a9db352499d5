"""What backs a formula. A model's is matched against the general formulas of its `Proofs`."""

import re
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any, Literal, NamedTuple

import sympy

from symq.laws import Law
from symq.laws.parametrized import Moments
from symq.laws.reading import read_law, read_law_or_tail
from symq.laws.symbolic import to_expressions
from symq.models.declaration import Keys, Model, list_of
from symq.models.priority import read_flag
from symq.models.proofs import PARTS, Proof, Proofs
from symq.models.registry import find_model
from symq.printing.closed_form import ClosedForm
from symq.printing.plain import plain_text
from symq.syntax.numbers import read_items
from symq.syntax.symbolic import read_expression

_LAWS = ("law", "service", "arrival")
_GENERAL_FAMILY = {"erlang": "gamma"}
# What these keys mean where they are left out and the formula has no symbol for them.
_IMPLIED = {"buffer": sympy.oo, "servers": sympy.S.One, "preemptive": False}

_Values = dict[sympy.Symbol, sympy.Expr]


class NamedStep(NamedTuple):
    derivation: str
    label: str


@dataclass(frozen=True)
class Backing:
    """The grounds for a formula; see `Formula.backing`."""

    kind: Literal["derivation", "step", "algebra", "none"]
    text: str
    steps: tuple[NamedStep, ...] = ()
    conditions: tuple[sympy.Basic, ...] = ()

    def __str__(self) -> str:
        return self.text


_UNPROVED = Backing("none", "No derivation proves this formula.")


def proofs_of(model: Model) -> Proofs:
    return import_module(model.proofs).PROOFS if model.proofs else Proofs()


def backing_of(model: Model, quantity: str, given: Keys, form: ClosedForm) -> Backing:
    """What backs `form`, which is the formula of the quantity for the keys that were given."""
    if special := model.special:
        model, given = special.for_formula(model.quantity(quantity), given)
        if model is not special.general:  # such as Erlang B for any service law
            return _UNPROVED
    if (proofs := proofs_of(model)).rows:
        keys = _in_standard_keys(model, quantity, given, form)
        name, keys = proofs.borrowed(keys) or (model.name, keys)
        if found := _proofs(name, quantity, keys):
            return _proved(*found, form, has_law="service" in keys)
    if proofs.by_algebra:
        return Backing("algebra", f"Computed by exact algebra from {proofs.by_algebra}.")
    return _UNPROVED


def _proved(rows: list[Proof], only: list[sympy.Basic], form: ClosedForm, has_law: bool) -> Backing:
    main, *parts = dict.fromkeys(NamedStep(row.derivation, row.label) for row in rows)
    stated = {form.expanded(x).canonical for x in form.conditions if x.is_Relational}
    more = tuple(dict.fromkeys(x for x in only if x.canonical not in stated))
    words = [f"{plain_text(x.lhs, {})} {x.rel_op} {plain_text(x.rhs, {})}" for x in more]
    if rows[0].any_law and not has_law:
        words.append(rows[0].any_law)
    scope = f" for {' and '.join(words)}" if words else ""
    text = f"Proved{scope} in step '{main.label}' of `symq check {main.derivation}`."
    for derivation in dict.fromkeys(part.derivation for part in parts):
        labels = " and ".join(f"'{part.label}'" for part in parts if part.derivation == derivation)
        text += f" For this law, see also {labels} of `symq check {derivation}`."
    return Backing("derivation", text, (main, *parts), more)


def _in_standard_keys(model: Model, quantity: str, given: Keys, form: ClosedForm) -> Keys:
    """Keys that say the same in the terms of the proofs, with none left out."""
    declared = [key.name for key in model.keys(model.quantity(quantity))]
    keys: dict[str, Any] = {name: _IMPLIED[name] for name in _IMPLIED if name in declared}
    keys |= {name: sympy.Symbol(name) for name in _symbol_names(form) if name in declared}
    # A symbol that a given value brought in, as in x=t, need not stand for the key of its name.
    borrowed = {word for raw in given.values() for word in words_in(raw)} - {"servers"}
    keys = {name: value for name, value in keys.items() if name not in borrowed}
    for name, raw in given.items():
        keys[name] = read_law_or_tail(raw, symbols=True) if name in _LAWS else raw
    if "services" in keys:
        keys["services"] = list_of(partial(read_law, symbols=True))(keys["services"])
    if "preemptive" in keys:
        keys["preemptive"] = read_flag(keys["preemptive"])
    keys.pop("time_limit", None)
    if "capacity" in keys:
        capacity, servers = map(read_expression, (keys.pop("capacity"), keys.get("servers", 1)))
        keys["buffer"] = capacity if capacity.is_infinite else capacity - servers
    if "load" in declared and "arrival_rate" in keys:
        rate = read_expression(keys.pop("arrival_rate"))
        keys["load"] = rate / read_expression(keys.get("service_rate", 1))
    if read_expression(keys.get("patience_rate", 1)) == 0:
        del keys["patience_rate"]
    if quantity == "arrivals_per_service":  # the buffer has no part in it
        keys.pop("buffer", None)
    return keys


def _proofs(name: str, quantity: str, keys: Keys) -> tuple[list[Proof], list[sympy.Basic]] | None:
    """The rows that prove a formula and its law's parts, and what is left open of their `only`."""
    proofs = proofs_of(model := find_model(name))
    candidates = (row for row in proofs.rows if row.quantity == quantity)
    covering = ((x, only) for x in candidates if (only := _covered(model, x, keys)) is not None)
    row, conditions = next(covering, (None, []))
    if row is None or not row.label:
        return None
    rows, laws = [row], keys.get(proofs.law_key, ())
    for law, part in product(laws if isinstance(laws, tuple) else [laws], row.parts):
        part_model, part_quantity, key, others = PARTS[part]
        time = {"x": keys["x"]} if part == "cdf" and "x" in keys else {}
        if not (found := _proofs(part_model, part_quantity, {key: law, **others, **time})):
            return None
        rows, conditions = rows + found[0], conditions + found[1]
    return rows, conditions


def _covered(model: Model, row: Proof, keys: Keys) -> list[sympy.Basic] | None:
    """If the keys make a case of the row's general formula, what they leave open of its `only`."""
    proofs = proofs_of(model)
    free = {*proofs.any_value, proofs.law_key} if row.parts else {*proofs.any_value}
    values: _Values = {}
    for name in row.keys.keys() - free:
        if not _matches(name, row.keys[name], keys.get(name), values):
            return None
    if not row.label:
        return []
    write = model.quantity(row.quantity).formula
    assert write is not None
    general = write(row.keys)
    for name in keys.keys() - row.keys.keys() - free:
        if name not in _symbol_names(general) or not _matches(name, name, keys[name], values):
            return None
    try:
        conditions = [general.expanded(x).xreplace(values) for x in general.conditions]
    except TypeError:  # the values make a side of a condition undefined
        return None
    only = [condition.xreplace(values) for condition in row.only]
    return None if sympy.false in conditions + only else [x for x in only if x is not sympy.true]


def _matches(key: str, pattern: object, raw: Any, values: _Values) -> bool:
    """Whether a key's value has the form of the pattern. `values` gets those of its symbols."""
    if raw is None:  # a list that is left out has the length of those that are given
        return isinstance(pattern, list)
    if isinstance(pattern, list):
        pairs = zip(pattern, items := read_items(raw), strict=False)
        return len(pattern) == len(items) and all(_matches(key, *x, values) for x in pairs)
    if key in ("name", "preemptive"):
        return str(raw).strip() == str(pattern)
    if key in _LAWS:
        return _same_form(read_law_or_tail(pattern, symbols=True), raw, values)
    return _same_form(read_expression(pattern), read_expression(raw), values)


def _same_form(pattern: Any, value: Any, values: _Values) -> bool:
    if isinstance(pattern, Law | Moments):
        return _GENERAL_FAMILY.get(value.name, value.name) == pattern.name and _same_form(
            to_expressions(pattern.arguments), to_expressions(value.arguments), values
        )
    if isinstance(pattern, tuple):
        pairs = zip(pattern, value, strict=False)
        return len(pattern) == len(value) and all(_same_form(*pair, values) for pair in pairs)
    if pattern.is_Symbol and not value.has(sympy.oo):
        values[pattern] = value
        return pattern.is_integer is not False or value.is_integer is False
    return bool(pattern == value)


def shown(value: object) -> str:
    try:
        return str(value)
    except ValueError:  # Python refuses to print very long integers
        return "a very long number"


def words_in(value: object) -> list[str]:
    """The names, and other words, in the value of a key."""
    return re.findall(r"\w+", shown(value))


def _symbol_names(form: ClosedForm) -> set[str]:
    return {symbol.name for symbol in form.everything().free_symbols if not symbol.is_Dummy}
