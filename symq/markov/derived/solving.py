"""Solve for one long-run mean. The formula is the last line of the argument."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import sympy

from symq.errors import InputError, NoMethodError
from symq.markov.derived.algebra import Algebra, Fraction, Poly, lowest, too_large
from symq.markov.derived.argument import signed_product, text
from symq.markov.derived.method import FewStates, Method
from symq.markov.derived.networks import Network
from symq.markov.derived.one_counter import OneCounter
from symq.markov.derived.setting import Setting
from symq.markov.derived.system import ONE, Equation, Form, Row, System, row_of, stated
from symq.numeric.rational_functions import generators_of
from symq.printing.closed_form import ClosedForm

MAX_TERMS = 1_500  # of a formula
_ANSWER_KIND = 1_000  # in `Ranks`; above all others


def stable_method(setting: Setting) -> Method:
    """The method for the chain. From here on, the `setting` assumes that the chain is stable."""
    kinds: dict[int, type[FewStates | OneCounter]] = {0: FewStates, 1: OneCounter}
    method = kinds.get(len(setting.flows.thresholds), Network)(setting)
    setting.stability = list(map(setting.require, method.falling_speeds()))
    return method


def solved(setting: Setting) -> ClosedForm:
    """The long-run mean of the reward."""
    algebra, argument, method = setting.algebra, setting.argument, stable_method(setting)
    if sympy.false in setting.stability:
        raise InputError("the chain is unstable: far out, its counter does not fall on average")
    method.introduce()
    if setting.is_transform:
        argument.given(f"0 < {setting.z} < 1", is_late=True)
    form, meaning = method.target()
    form = {unknown: c for unknown, c in form.items() if algebra.tidy(c) != 0}
    answer = sympy.Symbol(argument.fresh("L", "Q", "V"))
    system = _settled(method, answer, form, meaning)
    row, sources = system.value(answer)
    found = -row.get(ONE, algebra.one * 0), row[answer]
    top, bottom = algebra.shortened(*_cancelled(found, method.removable(), algebra))
    if sum(len(factor) for side in (top, bottom) for factor, _ in side.factor()[1]) > MAX_TERMS:
        raise too_large()
    expression = _with_one_exponential(algebra.quotient(top, bottom))
    if (top, bottom) != lowest(*found):
        statement, why = (
            f"{answer} = {text(expression)}",
            "Simplify {0} by the equations of the roots.",
        )
        sources = (argument.late_step(statement, why, sources + system.nonzero(bottom)),)
    sources[0].is_shown = True
    conditions = [*setting.conditions, *_where_defined(expression, bottom, method)]
    if setting.is_transform:
        has_integral = any(value.has(sympy.Integral) for _, value in setting.definitions)
        conditions += [setting.z >= (0 if has_integral else -1), setting.z <= 1]
    return ClosedForm(expression, tuple(setting.definitions), tuple(conditions))


def _settled(method: Method, answer: sympy.Symbol, form: Form, meaning: str) -> System:
    """A system in which the answer is known. Each stage is tried with the normalisation."""
    setting, argument = method.setting, method.setting.argument
    system = System(setting.algebra, method.ranks, argument)
    method.ranks[answer] = _ANSWER_KIND, 0
    row = row_of({answer: ONE} | {x: -c for x, c in form.items()}, setting.algebra)
    for stage in method.stages(form):
        for equation in stage:
            system.add(equation)
        mark, trial = argument.mark(), system.copy()
        if _concludes(trial, method, answer, row, meaning):
            return trial
        argument.forget(mark)
    _concludes(system, method, answer, row, meaning)
    for equation in method.closings(system, form):
        system.add(equation)
        if system.is_known(answer):
            return system
    raise NoMethodError(f"symq has no formula for this: {method.failure}; use eval")


def _concludes(
    system: System, method: Method, answer: sympy.Symbol, row: Row, meaning: str
) -> bool:
    """Add the meaning of the answer, and then normalise."""
    argument = method.setting.argument
    argument.let(answer.name, meaning, "The quantity to find is")
    statement = partial(stated, row, [answer], method.setting.algebra)
    line = argument.late_step(statement, "In terms of the sums above,", method.premises_of(row))
    system.add(Equation(row, (line,)))
    system.add(method.normalisation())
    return system.is_known(answer)


def _with_one_exponential(product: sympy.Expr) -> sympy.Expr:
    factors = sympy.Mul.make_args(product)
    if len(powers := [factor for factor in factors if isinstance(factor, sympy.exp)]) < 2:
        return product
    exponent = sympy.factor(sympy.Add(*(power.exp for power in powers)))
    return signed_product(sympy.exp(exponent), *(x for x in factors if x not in powers))


def _cancelled(fraction: Fraction, divisors: list[Poly], algebra: Algebra) -> Fraction:
    top, bottom = fraction
    for divisor in divisors:
        while bottom.degrees()[algebra.z] > 0 and not top.is_zero():
            above, below = (algebra.divide(side, divisor, algebra.z) for side in (top, bottom))
            if not (algebra.is_zero(above[1]) and algebra.is_zero(below[1])):
                break
            top, bottom = lowest(above[0] * below[2], below[0] * above[2])
    return top, bottom


def _where_defined(formula: sympy.Expr, bottom: Poly, method: Method) -> Iterator[sympy.Basic]:
    """The formula is continuous in the rates, so it holds wherever no denominator is 0."""
    algebra = method.setting.algebra
    z, doubtful = algebra.variable(algebra.z), []
    for factor, _ in bottom.factor()[1]:
        if factor.degrees()[algebra.z] <= 0:
            doubtful += algebra.vanishing(factor)
        elif method.repeats and factor not in (z, z - 1, 1 - z):
            # No root is left in the disc, so it vanishes there only if it does throughout.
            doubtful += algebra.vanishing(factor.subs({algebra.z: 0}))
        elif not algebra.is_signed_in_disc(factor):
            doubtful.append(factor)
    # An exponent, or the argument of a function, may have a denominator of its own.
    powers = (power for part, _ in generators_of(formula) for power in part.atoms(sympy.Pow))
    for power in sorted(set(powers), key=sympy.default_sort_key):
        if power.exp.is_negative and power.base.free_symbols.issubset(method.setting.rates):
            doubtful += algebra.vanishing(algebra.fraction(power.base)[0])
    for factor in dict.fromkeys(map(algebra.expression, doubtful)):
        yield sympy.Ne(factor, 0, evaluate=False)
