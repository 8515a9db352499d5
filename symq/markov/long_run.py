"""What is asked of a chain, as a problem for the methods that derive long-run formulas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

from symq.errors import InputError, error_context, quoted
from symq.markov.arithmetic import Number, add_all, multiply
from symq.markov.derived.argument import Script
from symq.markov.derived.flows import Path
from symq.markov.derived.setting import Sample
from symq.markov.derived.solution import DIGITS, Problem, solution_of, stability_of
from symq.markov.events import Event, is_symbol, read_name, read_tree
from symq.markov.expressions import State
from symq.markov.irrational import to_expression
from symq.markov.names import is_condition, names_in
from symq.markov.symbolic import rate_conditions
from symq.markov.unbounded.cells import Cells
from symq.printing.closed_form import ClosedForm
from symq.syntax.numbers import is_sympy
from symq.syntax.symbolic import read_expression
from symq.syntax.tree import Node, fresh_name, name

_SECONDS = 10
_BORDER = "symq does not decide the case that both sides are equal."


def closed_form(chain: Any, quantity: str, of: Any, z: object = None) -> ClosedForm:
    """The mean, probability, throughput or generating function, with its roots and conditions.

    Without bounds, `solution_of(mean_problem(chain, of))` also has the equations of the roots.
    """
    questions = chain._questions
    arguments = (of, argument_of(chain, z)) if quantity == "generating_function" else (of,)
    question = getattr(questions, quantity)(*arguments)  # refuses what makes no sense
    if not questions.unbounded:
        return ClosedForm(question.formulas()[0], conditions=conditions_of(chain))
    if quantity == "generating_function":
        return transform_form(chain, *arguments)
    if quantity == "throughput":
        return solution_of(throughput_problem(chain, of)).form
    return solution_of(
        mean_problem(chain, questions.indicator(of) if quantity == "probability" else of)
    ).form


def stability_form(chain: Any) -> ClosedForm:
    if not chain._questions.unbounded:
        return ClosedForm(sympy.true, conditions=conditions_of(chain))
    condition, positivity, is_sharp = stability_of(mean_problem(chain, 1), compare=True)
    remarks = () if is_sharp or condition == sympy.true else (_BORDER,)
    return ClosedForm(condition, conditions=positivity, remarks=remarks)


def conditions_of(chain: Any) -> tuple[sympy.Basic, ...]:
    if not chain._questions.unbounded:
        return rate_conditions(chain._space)
    condition, positivity, _ = stability_of(mean_problem(chain, 1), compare=False)
    return tuple(x for x in (*positivity, *sympy.And.make_args(condition)) if x != sympy.true)


def script_of(chain: Any, of: Any) -> Script:
    """The derivation of a mean or a probability."""
    title = f"The long-run {'probability' if _is_condition(of) else 'mean'} of {of}"
    of = chain._questions.indicator(of) if _is_condition(of) else of
    return solution_of(mean_problem(chain, of)).script(title.replace("`", "'"))


def mean_problem(chain: Any, of: Any) -> Problem:
    """A name that the chain lacks may be the base of a power, as in z^n."""
    known = {*chain.variables, *chain.parameters, "pi"}
    tree = chain._parameters.including(of).expression(of)
    powers = (part.args for part in tree.walk() if part.head == "^")
    bases = [
        x.text for x, power in powers if x.head == "name" and names_in(power) & {*chain.variables}
    ]
    new = of.free_symbols if is_sympy(of) else map(sympy.Symbol, bases)
    chain = _including(chain, [symbol for symbol in new if read_name(symbol) not in known])
    earning, values = chain._questions.expression(of), chain._parameters.values
    z = next((values[base] for base in bases if is_symbol(values.get(base))), None)

    def value(sample: Sample) -> Any:
        return _at(chain, sample).mean(of, DIGITS, time_limit=_seconds(chain))

    return Problem(_cells(chain), _symbols(chain) - {z}, z, lambda state, _: earning(state), value)


def throughput_problem(chain: Any, event: str | Event) -> Problem:
    events = chain._questions.events_named(event)

    def reward(state: State, paths: Sequence[Path]) -> Number:
        return add_all(multiply(x.rate, sum(map(events.__contains__, x.events))) for x in paths)

    def value(sample: Sample) -> Any:
        return _at(chain, sample).throughput(event, DIGITS, time_limit=_seconds(chain))

    return Problem(_cells(chain), _symbols(chain), None, reward, value)


def transform_form(chain: Any, of: Any, z: sympy.Expr) -> ClosedForm:
    """The mean of z to the power `of`. It is found for a new symbol, in whose place z is put."""
    chain._questions.expression(of)  # refuses what is no expression
    base = argument_of(chain, None)
    power = base**of if is_sympy(of) else Node("^", (name(base.name), read_tree(of)))
    form = solution_of(mean_problem(_including(chain, [base]), power)).form.replaced({base: z})
    if sympy.false in (condition.doit() for condition in form.conditions):
        raise InputError(f"the formula does not hold at z = {quoted(z)}; use eval")
    return form


def argument_of(chain: Any, z: object) -> sympy.Expr:
    """That of a generating function. A name that is no parameter is a symbol."""
    if z is None:
        taken = {*chain.variables, *chain.parameters}
        return sympy.Symbol(fresh_name("z", taken) if "z" in taken else "z")
    with error_context("z"):
        return to_expression(chain._questions.constant(read_expression(z)))


def _is_condition(of: Any) -> bool:
    return not isinstance(of, sympy.Expr) if is_sympy(of) else is_condition(read_tree(of))


def _including(chain: Any, symbols: Sequence[sympy.Symbol]) -> Any:
    """The chain with more parameters, each of which stands for itself."""
    return (
        type(chain)(*chain._arguments({symbol: symbol for symbol in symbols})) if symbols else chain
    )


def _cells(chain: Any) -> Cells:
    unbounded = chain._questions.unbounded
    return unbounded.cells if unbounded else Cells(chain._dynamics, {})


def _seconds(chain: Any) -> int | None:
    """For a certified value, which is slow only with several counters."""
    return _SECONDS if len(_cells(chain).counters) > 1 else None


def _symbols(chain: Any) -> set[sympy.Symbol]:
    values = chain._parameters.values
    return {symbol for key in chain._parameters.symbolic for symbol in values[key].free_symbols}


def _at(chain: Any, sample: Sample) -> Any:
    values = chain._parameters.values
    return chain.with_parameters(
        {key: values[key].xreplace(sample) for key in chain._parameters.symbolic}
    )
