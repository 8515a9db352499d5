"""A chain as the model of a claim: its long-run law, in values and in formulas."""

import pickle
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from random import Random
from typing import Any, TypeVar

from symq.deferred import sympy
from symq.errors import InputError, NoMethodError, PrecisionError, SymqError, TimeLimitError
from symq.markov.arithmetic import enclose, is_rational
from symq.markov.events import read_tree
from symq.markov.parameters import Parameters
from symq.markov.quantities import Quantities
from symq.numeric.time_limit import run_limited
from symq.proof.claims.judgement import Point
from symq.proof.claims.model import Derived, Model
from symq.syntax.scoping import Definition
from symq.syntax.tree import CONSTANTS, Node, name, number

T = TypeVar("T")
DIGITS = 12
_PATH_STEPS = 200


@dataclass(frozen=True)
class ChainModel(Model):
    pickled: str  # the chain, in a form that the cache can read

    def bounds(self, kernel: Node, values: Point, seconds: float) -> tuple[Fraction, Fraction]:
        known = _known_means(self.pickled, tuple(sorted(values.items())))
        if kernel not in known:
            known[kernel] = _within(seconds, lambda: _bounds(self._chain(values), kernel))
        return known[kernel]

    def load(self, values: Point) -> float:
        """The mean distance from the start along one short path."""
        dynamics, random, total = self._chain(values)._dynamics, Random(0), 0
        state, moves_from = dynamics.start, cache(dynamics.moves)
        for _ in range(_PATH_STEPS):
            if moves := moves_from(state):
                rates = [float(enclose(move.rate)) for move in moves]
                state = random.choices(moves, rates)[0].target
            total += sum(abs(x - y) for x, y in zip(state, dynamics.start, strict=True))
        return total / _PATH_STEPS

    def formula(self, kernel: Node, constants: Point, seconds: float) -> Derived:
        from symq.markov.model_formulas import derived  # values do not wait for SymPy

        return _within(seconds, lambda: derived(self._symbolic(constants), kernel))

    def stability(self, constants: Point, seconds: float) -> Node:
        from symq.markov.model_formulas import stability

        return _within(seconds, lambda: stability(self._symbolic(constants)))

    def _chain(self, values: Mapping[str, Node | None]) -> Any:
        return _with_values(self.pickled, tuple(sorted(values.items())))

    def _symbolic(self, constants: Point) -> Any:
        if general := sorted(self.constants.keys() - constants.keys()):
            raise InputError(f"symq derives formulas only for one value of {general[0]} at a time")
        return self._chain({**constants, **dict.fromkeys(self.rates)})


def _within(seconds: float, compute: Callable[[], T]) -> T:
    """A refusal keeps its cause and loses its remedy, which is meant for other commands."""
    try:
        return run_limited(max(seconds, 1e-3), compute)
    except TimeLimitError:
        raise TimeLimitError("the time ran out") from None
    except SymqError as error:
        kind = PrecisionError if isinstance(error, PrecisionError) else NoMethodError
        raise kind(str(error).rpartition("; ")[0] or str(error)) from None


@lru_cache(256)
def _known_means(*_: object) -> dict[Node, tuple[Fraction, Fraction]]:
    """One table for each chain and its values. A time limit costs more than a look into it."""
    return {}


def _bounds(chain: Quantities, kernel: Node) -> tuple[Fraction, Fraction]:
    if (found := chain.mean(kernel, DIGITS).interval) is None:
        raise PrecisionError(f"the mean of {kernel} has no certified finite value")
    return found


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
