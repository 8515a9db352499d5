"""A long-run formula of a chain in the user's symbols, compared with certified values."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import mpmath
import sympy

from symq.errors import NoMethodError, SymqError, quoted
from symq.markov.derived.argument import Script, is_plain
from symq.markov.derived.flows import Reward, flows_of
from symq.markov.derived.setting import Sample, Setting
from symq.markov.derived.solving import solved, stable_method
from symq.markov.unbounded.cells import Cells
from symq.numeric.precision import working_precision
from symq.numeric.value import Value
from symq.printing.closed_form import ClosedForm
from symq.printing.code.for_mpmath import MpmathPrinter
from symq.printing.code.routine import Routine, inputs_of
from symq.syntax.tree import fresh_name

DIGITS = 12  # of a comparison
_COMPARISONS = 2
_POINTS = (sympy.Rational(2, 7), sympy.Rational(7, 9))  # values of z


class Problem(NamedTuple):
    """The long-run mean of a `reward`, in a chain whose rates have these `symbols`.

    `z` is the variable of a generating function. `value` takes a number for it and for each
    symbol, and gives the certified mean to `DIGITS` digits.
    """

    cells: Cells
    symbols: Collection[sympy.Symbol]
    z: sympy.Symbol | None
    reward: Reward
    value: Callable[[Sample], Value]


@dataclass(frozen=True)
class Solution:
    """A formula, with the argument that found it.

    `form.expression` holds under `form.conditions`: the symbols and rates are positive, the chain
    is stable, and no denominator is 0. It may have named roots. `form.definitions` gives their
    values, and `root_facts` the equations and bounds that single them out.
    """

    form: ClosedForm
    root_facts: tuple[sympy.Basic, ...]
    _setting: Setting

    def script(self, title: str) -> Script:
        if self._setting.obstacle:
            raise NoMethodError(
                f"symq has the formula, but no derivation: {self._setting.obstacle}"
            )
        return self._setting.argument.script(title)


class Stability(NamedTuple):
    """Where the rates meet `positivity`, the chain has a long run under the `condition`.

    It has none otherwise. Unless that `is_sharp`, symq does not know where both sides are equal.
    """

    condition: sympy.Basic
    positivity: tuple[sympy.Basic, ...]
    is_sharp: bool


def solution_of(problem: Problem) -> Solution:
    setting, own = _setting(problem)
    form = solved(setting)
    function = _function(form)
    for sample, point in zip(setting.samples[:_COMPARISONS], _POINTS, strict=False):
        sample = sample | ({setting.z: point} if problem.z else {})
        value = _certified(problem, sample, own)
        with working_precision(64):
            found = function(sample)
            if not abs(found - value.mpf) <= abs(value.mpf) * mpmath.mpf(10) ** (2 - DIGITS):
                raise NoMethodError(
                    f"the formula that symq found gives {mpmath.nstr(found, DIGITS)} at "
                    f"{_described(sample)}, where the certified value is {value.text}; use eval"
                )
    facts = tuple(fact.xreplace(own) for fact in setting.root_facts)
    return Solution(form.replaced(own), facts, setting)


def stability_of(problem: Problem, *, compare: bool) -> Stability:
    """With `compare`, a certified value must show that there is a long run at some such rates."""
    setting, own = _setting(problem)
    positivity = tuple(condition.xreplace(own) for condition in setting.conditions)
    is_sharp = stable_method(setting).repeats
    if compare and sympy.false not in setting.stability:
        _certified(problem, setting.samples[0], own)
    return Stability(sympy.And(*setting.stability).xreplace(own), positivity, is_sharp)


def _setting(problem: Problem) -> tuple[Setting, dict[sympy.Symbol, sympy.Expr]]:
    """The setting has plain symbols with names that a claim can have. The table leads back."""
    flows = flows_of(problem.cells, problem.reward)
    own = [*sorted(problem.symbols, key=sympy.default_sort_key), *filter(None, [problem.z])]
    symbols = [*own, *flows.variables]
    taken, plain = {symbol.name for symbol in symbols}, {}
    for symbol in symbols:
        name = symbol.name if is_plain(symbol.name) else fresh_name("x", taken)
        taken.add(name)
        plain[symbol] = sympy.Symbol(name)
    rates = [plain[symbol] for symbol in problem.symbols]
    setting = Setting(flows.replaced(plain), rates, plain.get(problem.z))
    if renamed := [
        f"`{new}` for {quoted(old.name)}" for old, new in plain.items() if old.name != new.name
    ]:
        setting.argument.remark(f"Write {', '.join(renamed)}.")
    return setting, {plain[symbol]: symbol for symbol in own}


def _certified(problem: Problem, sample: Sample, own: Mapping[sympy.Symbol, sympy.Expr]) -> Value:
    try:
        return problem.value({own[rate]: value for rate, value in sample.items()})
    except SymqError as error:
        raise NoMethodError(
            f"a formula is shown only if it agrees with a certified value, and at "
            f"{_described(sample)} there is none: {error}"
        ) from None


def _function(form: ClosedForm) -> Callable[[Sample], mpmath.mpf]:
    """The generated code, so that the comparison tests it too."""
    parts = {symbol for symbol, _ in form.definitions}
    inputs = tuple(x for x in inputs_of(form.everything()) if x.source not in parts)
    function = MpmathPrinter.function(Routine("value", "", (), inputs, form))

    def at(sample: Sample) -> mpmath.mpf:
        try:
            return function(*(sample[x.source] for x in inputs))
        except (ArithmeticError, ValueError):
            return mpmath.nan

    return at


def _described(sample: Sample) -> str:
    return ", ".join(f"{rate} = {value}" for rate, value in sample.items()) or "these rates"
