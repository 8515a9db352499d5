"""What the steps of one computation share: the assumptions on the rates, and named roots."""

from __future__ import annotations

import random
from collections.abc import Collection
from functools import cached_property

import sympy

from symq.errors import InputError, NoMethodError, quoted
from symq.markov.derived.algebra import Algebra, Poly
from symq.markov.derived.argument import Argument, text
from symq.markov.derived.flows import Flows

Sample = dict[sympy.Symbol, sympy.Rational]
_SAMPLES = 3
_TRIALS = 150
_LIGHT_LOAD = 30  # divides the arrival rates, since a value in several counters is slow to certify
# How far a sampled rate may be from 1, and by what factor it must meet the conditions.
_SEARCHES = ((3, 2), (10, 1.5), (100, 1.2), (10_000, 1))


class Setting:
    """`conditions` say that the rates are positive, and `stability` that there is a long run.

    The reward `is_transform` if it has a power of `z`.
    """

    def __init__(
        self, flows: Flows, rates: Collection[sympy.Symbol], z: sympy.Symbol | None
    ) -> None:
        self.flows, self.rates = flows, sorted(rates, key=sympy.default_sort_key)
        self.argument = Argument(symbol.name for symbol in (*flows.variables, *rates, z) if symbol)
        self.is_transform = z is not None
        self.z = z or sympy.Symbol(self.argument.fresh("z", "x", "s"))
        counters = {flows.variables[place]: least for place, least in flows.thresholds.items()}
        parts = [*flows.rates(), *flows.rewards.values()]
        self.algebra = Algebra(parts, self.z, counters)
        used = sympy.Tuple(*parts).free_symbols
        self.conditions: list[sympy.Basic] = [rate > 0 for rate in self.rates if rate in used]
        self.stability: list[sympy.Basic] = []
        self.definitions: list[tuple[sympy.Symbol, sympy.Expr]] = []
        self.root_facts: list[sympy.Basic] = []
        self.obstacle = ""  # why no derivation can be written
        self.argument.given(lambda: ", ".join(map(text, self.conditions)))
        for rate in (*flows.rates(), *flows.stays()):
            self._require_positive(rate, counters)

    def require(self, positive: Poly) -> sympy.Basic:
        """Assume that this is positive. The condition is false if it cannot be."""
        condition = self.algebra.assume_positive(positive)
        if condition not in (sympy.true, sympy.false, *self.conditions):
            self.conditions.append(condition)
        return condition

    @cached_property
    def samples(self) -> list[Sample]:
        """Unrelated rates that meet the conditions, with room to spare so that values are quick."""
        draws, found = random.Random(0), list[Sample]()
        light = self._arrival_rates() if len(self.flows.thresholds) > 1 else set()
        for spread, room in _SEARCHES:
            for _ in range(_TRIALS):
                sample = {
                    rate: sympy.Rational(f"{spread ** draws.uniform(-1, 1):.3g}")
                    / (_LIGHT_LOAD if rate in light else 1)
                    for rate in self.rates
                }
                sides = ((x.lts.xreplace(sample), x.gts.xreplace(sample)) for x in self.conditions)
                if all(room * less < more for less, more in sides):
                    found.append(sample)
                    if len(found) == _SAMPLES or not sample:
                        return found
        raise NoMethodError(
            f"symq found no rates with {quoted(sympy.And(*self.conditions), 200)}, so it cannot "
            "compare a formula with a certified value"
        )

    def _arrival_rates(self) -> set[sympy.Symbol]:
        """The symbols of the jumps that add to the total of the counters."""
        symbols: set[sympy.Symbol] = set()
        for source, row in self.flows.jumps.items():
            for target, rate in row.items():
                if sympy.Add(*(target[i] - source[i] for i in self.flows.thresholds)).is_positive:
                    symbols |= rate.free_symbols
        return symbols

    def _require_positive(self, rate: sympy.Expr, counters: dict[sympy.Symbol, int]) -> None:
        if any(power.exp.has(*counters) for power in rate.atoms(sympy.Pow, sympy.exp)):
            raise NoMethodError(
                f"no formula covers the rate {quoted(rate)}, which has a counter in an exponent; "
                "use eval"
            )
        if rate.has(self.z):
            raise NoMethodError(
                f"{self.z} is a rate and the base of a power; use generating_function"
            )
        top, bottom = self.algebra.fraction(rate)
        parts = [top * bottom]
        if not self.algebra.sign(parts[0]) and (varying := rate.free_symbols & counters.keys()):
            shifted = self.algebra.expression(parts[0]).subs({x: x + counters[x] for x in varying})
            parts = self.algebra.numerators(sympy.Poly(shifted, *varying).coeffs())
        if sympy.false in map(self.require, parts):
            raise InputError(f"the rate {quoted(rate)} is not positive; change it or its guard")
