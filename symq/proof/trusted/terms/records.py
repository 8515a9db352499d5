"""The formulas in the record of a function, as terms."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import sympy

from symq.functions import TABLE, Function
from symq.proof.trusted.terms.atoms import (
    NONZERO,
    ONE,
    SIGNS,
    ZERO,
    Floor,
    Question,
    RGamma,
    Term,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.symbolic import apply_node, inert_function
from symq.syntax.tree import Node
from symq.syntax.vocabulary import record_formula

MAX_SHIFT = 60
Names = Mapping[str, Term]


def atom_class(record: Function) -> Callable[..., Term]:
    kind: Callable[..., Term]
    kind = inert_function(record.name) if record.opaque else getattr(sympy, record.name)
    return kind


def record_of(term: Term) -> Function | None:
    record = TABLE.get(type(term).__name__)
    if record and type(term) is atom_class(record) and len(term.args) == len(record.letters):
        return record
    return None


def shift_of(argument: Term) -> int:
    """The whole number to take from `argument` so that its constant part lies in (0, 1]."""
    shift = int(argument.as_coeff_Add()[0].ceiling()) - 1
    return shift if abs(shift) <= MAX_SHIFT else 0


def names_of(atom: Term) -> dict[str, Term]:
    """What the letters in the record of the atom's function stand for."""
    constant, rest = atom.args[0].as_coeff_Add()
    lead = -ONE if (constant if rest == ZERO else rest).could_extract_minus_sign() else ONE
    names = dict(zip(TABLE[type(atom).__name__].letters, atom.args, strict=True))
    return names | {"y": atom, "shift": ONE * shift_of(atom.args[0]), "lead": lead}


def term_of(formula: str | Node, names: Names) -> Term:
    """Nothing is checked: the record vouches that the formula is defined."""
    node = record_formula(formula) if isinstance(formula, str) else formula
    if node.head == "name":
        return sympy.pi if node.text == "pi" else names[node.text]
    args = [term_of(arg, names) for arg in node.args]
    if node.is_call("floor", "gamma"):
        return Floor(*args) if node.text == "floor" else 1 / RGamma(*args)
    if node.head == "^":
        return args[0] ** args[1]
    return atom_class(TABLE[node.text])(*args) if node.head == "call" else apply_node(node, args)


def questions(condition: str | Node, names: Names) -> Iterator[Question]:
    """The signs that relations ask for, if `and` joins them."""
    node = record_formula(condition) if isinstance(condition, str) else condition
    if node.head == "and":
        for part in node.args:
            yield from questions(part, names)
    elif node.head != "name":
        yield term_of(node.args[0], names) - term_of(node.args[1], names), SIGNS[node.head]


def holds(condition: str, names: Names, context: Context) -> bool:
    """A condition that excludes single points is worth a case split, so it may leave a doubt."""
    return all(
        context.ask(term, signs) if signs == NONZERO else context.holds(term, signs)
        for term, signs in questions(condition, names)
    )


def require(condition: str, names: Names, context: Context) -> None:
    for question in questions(condition, names):
        context.require(*question)


def first_case(cases: Mapping[str, str], names: Names, context: Context) -> str | None:
    return next((case for when, case in cases.items() if holds(when, names, context)), None)
