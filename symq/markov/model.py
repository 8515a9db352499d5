"""A chain as the model of a claim: its long-run law, in values and in formulas."""

import pickle
import re
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from symq.deferred import sympy
from symq.errors import InputError, PrecisionError
from symq.markov.arithmetic import is_rational
from symq.markov.events import read_tree
from symq.markov.parameters import Parameters
from symq.markov.quantities import Quantities
from symq.numeric.time_limit import run_limited
from symq.proof.claims.judgement import Point
from symq.proof.claims.model import Derived, Model
from symq.syntax.scoping import Definition
from symq.syntax.tree import CONSTANTS, Node, free_names, name, number

DIGITS = 15


@dataclass(frozen=True)
class ChainModel(Model):
    pickled: str  # the chain, in a form that the cache can read

    def bounds(self, kernel: Node, values: Point, seconds: float) -> tuple[Fraction, Fraction]:
        chain: Quantities = _with_values(self.pickled, tuple(values.items()))
        if (found := chain.mean(kernel, DIGITS, time_limit=max(seconds, 1e-3)).interval) is None:
            raise PrecisionError(f"the mean of {kernel} has no certified finite value")
        return found

    def formula(
        self, kernel: Node, constants: Point, taken: Collection[str], seconds: float
    ) -> Derived:
        from symq.markov.long_run import closed_form
        from symq.syntax.from_sympy import from_sympy
        from symq.syntax.symbolic import to_sympy

        chain = self._symbolic(constants)
        of = to_sympy(kernel) if free_names(kernel) - set(self.variables) else kernel
        form = run_limited(max(seconds, 1e-3), lambda: closed_form(chain, "mean", of))
        own = sympy.Tuple(*chain.conditions()).free_symbols | dict(form.definitions).keys()
        if any(x.rel_op != "!=" and x.free_symbols - own for x in form.conditions):
            raise InputError(f"the formula for {kernel} holds only in a range of its own symbols")
        return Derived(from_sympy(form.expanded()))

    def stability(self, constants: Point, seconds: float) -> Node:
        from symq.syntax.from_sympy import from_sympy

        return from_sympy(sympy.And(*self._symbolic(constants).conditions()))

    def _symbolic(self, constants: Point) -> Any:
        if general := sorted(self.constants.keys() - constants.keys()):
            raise InputError(f"the model has formulas only for one value of {general[0]}")
        return _with_values(self.pickled, (*constants.items(), *((x, None) for x in self.rates)))


@lru_cache(256)
def _with_values(pickled: str, values: tuple[tuple[str, Node | None], ...]) -> Any:
    """The steps of a derivation ask about the same rates. None stands for a symbol."""
    given = {key: sympy.Symbol(key, positive=True) if x is None else x for key, x in values}
    return pickle.loads(bytes.fromhex(pickled)).with_parameters(given)


def chain_model(chain: Any, parameters: Parameters, free: Collection[str]) -> ChainModel:
    """`free` are the parameters that enter only the rates."""
    if reserved := sorted({*chain.variables, *parameters.definitions}.intersection(CONSTANTS)):
        raise InputError(f"{reserved[0]} is a constant in a claim; rename it in the chain")
    rates: dict[str, Node] = {}
    constants: dict[str, Node | None] = {}
    abbreviations = parameters.abbreviations()
    for key, value in parameters.values.items():
        own = read_tree(str(value)) if is_rational(value) else None
        if key in free and (own is None or value > 0):
            rates[key] = own or number(1)
        elif key not in abbreviations:
            constants[key] = own
    abbreviations = {key: x for key, x in abbreviations.items() if key not in rates}
    names = {*chain.variables, *parameters.values, *abbreviations}
    for key in sorted(names):
        for other in _spellings(key) - names:
            abbreviations.setdefault(other, abbreviations.get(key, name(key)))
    defined = tuple(Definition(key, (), abbreviations[key]) for key in sorted(abbreviations))
    return ChainModel(chain.variables, rates, constants, defined, pickle.dumps(chain).hex())


def _spellings(key: str) -> set[str]:
    """How a name may be read from LaTeX: lam1 as lambda_1."""
    typeset = re.sub(r"^lam(?=_?\d*$)", "lambda", key)
    return {typeset, re.sub(r"(?<=[A-Za-z])(?=\d+$)", "_", typeset)}
