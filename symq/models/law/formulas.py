"""The formulas of a law by itself."""

from collections.abc import Callable

import sympy

from symq.errors import unknown_name
from symq.laws.reading import read_symbolic_law
from symq.laws.symbolic import SymbolicLaw
from symq.models.closed_form import Parts, open_conditions, symbolic_key
from symq.models.declaration import Keys, missing
from symq.models.law import MODEL
from symq.printing.closed_form import ClosedForm


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    (key,) = MODEL.quantity(quantity).arguments
    if quantity == "parameter":
        if left_out := [each for each in (*MODEL.parameters, key) if each.name not in keys]:
            raise missing(left_out[0])
        return _written(keys, lambda law: _parameter(law, str(keys[key.name]).strip()))
    x = symbolic_key(key, keys)
    domain = x >= 0 if quantity == "moment" else x.is_extended_nonpositive or x > 0
    return _written(keys, lambda law: law.at(quantity, x), domain)


def _parameter(law: SymbolicLaw, name: str) -> sympy.Expr:
    if name not in law.parameters:
        raise unknown_name("parameter of the law", name, law.parameters)
    return law.parameters[name]


def _written(
    keys: Keys, expression: Callable[[SymbolicLaw], sympy.Expr], domain: object = True
) -> ClosedForm:
    parts = Parts()
    law = read_symbolic_law(keys.get("law"), parts.name)
    in_domain = open_conditions((sympy.S(domain), "the argument is negative; give 0 or more"))
    conditions, value = (*law.conditions, *in_domain), expression(law)
    whole = sympy.Tuple(value, *parts.definitions)
    terms = (term for total in whole.atoms(sympy.Add) for term in total.args)
    cancels = any(term.could_extract_minus_sign() for term in terms)
    return ClosedForm(value, parts.definitions, conditions, cancels=cancels, meanings=law.meanings)
