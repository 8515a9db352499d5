"""A model's closed form, a user's expression or a checked step, as SymPy, LaTeX or code."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy

from symq.errors import InputError, quoted, unknown_name
from symq.export.backing import Backing, NamedStep, backing_of, shown, words_in
from symq.models.declaration import Keys, label_of
from symq.models.registry import find_model, name_model
from symq.numeric.time_limit import run_limited
from symq.printing.aligned import aligned
from symq.printing.closed_form import ClosedForm
from symq.printing.code.for_c import CPrinter
from symq.printing.code.for_mpmath import MpmathPrinter
from symq.printing.code.for_numpy import NumpyPrinter
from symq.printing.code.python import PythonPrinter
from symq.printing.code.routine import Argument, Routine, inputs_of
from symq.printing.plain import plain_text

TARGETS = ("latex", "sympy", "mpmath", "numpy", "c")
_LIBRARIES: dict[str, type[PythonPrinter]] = {"mpmath": MpmathPrinter, "numpy": NumpyPrinter}
# Of the signs that a symbol is known to have, the first says the most.
_SIGNS = {
    "positive": sympy.Gt, "negative": sympy.Lt, "nonnegative": sympy.Ge, "nonpositive": sympy.Le,
    "nonzero": sympy.Ne,
}  # fmt: skip
_UNBACKED = Backing("none", "Nothing backs this formula: it is an expression as it was given.")
_REARRANGED = "This code rearranges the formula for double precision, and no step proves that."


class _Key(NamedTuple):
    """What a formula shows of a key. Without the key's reader, a formula can be pickled."""

    symbol: str
    label: str
    default: object


@dataclass(frozen=True)
class _Subject:
    """What a formula is the value of."""

    name: str = "value"  # of the generated function
    summary: str = "The value of an expression."
    left: str | sympy.Basic = ""  # LaTeX, or an expression
    keys: Mapping[str, _Key] = field(default_factory=dict)  # those that the model declares
    given: Keys = field(default_factory=dict)
    backing: Backing = _UNBACKED


class Formula:
    """An expression with its conditions, ready to be typeset or run. `formula` makes one.

    Every target is written from the one expression, so they cannot drift apart.

    >>> erlang_b = formula("M/M/m", "loss_probability", buffer=0)
    >>> erlang_b.symbols
    (load, servers)
    """

    def __init__(self, form: ClosedForm, subject: _Subject) -> None:
        self._subject = subject
        free = sorted(form.everything().free_symbols, key=sympy.default_sort_key)
        assumed = (c for symbol in free if symbol.is_Symbol for c in _assumed(symbol))
        known = (c for c in (*form.conditions, *assumed) if c is not sympy.true)
        self._form = replace(form, conditions=tuple(dict.fromkeys(known)))

    @cached_property
    def expression(self) -> sympy.Expr:
        """The formula with its named parts written in, in the symbols that were given.

        >>> a = sympy.Symbol("a", positive=True)
        >>> formula("M/M/m", "loss_probability", load=a, servers=1, buffer=0).expression.subs(a, 3)
        3/4
        """
        return self._form.expanded()

    @cached_property
    def conditions(self) -> tuple[sympy.Basic, ...]:
        """What the symbols must satisfy, their own assumptions included.

        >>> formula(sympy.sqrt(sympy.Symbol("n", integer=True, positive=True))).conditions
        (n > 0, Contains(n, Integers))
        """
        return tuple(map(self._form.expanded, self._form.conditions))

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The free symbols, in the order in which the generated functions take them.

        >>> formula("M/M/m", "mean_queue", servers=2).symbols
        (load, buffer)
        """
        return tuple(argument.source for argument in self._arguments if not argument.arity)

    @property
    def backing(self) -> Backing:
        """What backs the formula. It prints as a sentence, and has these attributes:

        - `kind`: "derivation" if a bundled one proves it, "step" if it is your own checked step,
          "algebra" if it was solved exactly for your system, and otherwise "none".
        - `steps`: pairs `(derivation, label)`, the formula's own first and then those of its law.
        - `conditions`: what the steps assume beyond the formula's conditions.

        >>> formula("M/M/m", "wait_probability", buffer="inf").backing.steps[0].label
        'wait_probability, unlimited'
        """
        return self._subject.backing

    def latex(self) -> str:
        r"""An `aligned` block for display mathematics; it needs amsmath and amssymb.

        A comment in it gives the `backing`.

        >>> formula(1 / sympy.Symbol("lam")).latex().splitlines()[1]
        '&\\frac{1}{\\lambda}'
        """
        notation = {name: key.symbol for name, key in self._subject.keys.items()}
        notation |= self._form.notation
        return aligned(self._subject.left, self._form, notation, self.backing.text)

    def function(self, library: str = "mpmath") -> Callable[..., Any]:
        """The function that `text(library)` writes, made by `sympy.lambdify`.

        With `mpmath` it follows `mp.dps` at each call: it repeats with more digits until two
        results agree, or raises ArithmeticError. With `numpy` it works in doubles, on arrays too.
        Neither result is certified. Raises InputError for what the library cannot express.

        >>> float(formula("M/M/m", "loss_probability", buffer=0).function()(load=1, servers=2))
        0.2
        """
        if library not in _LIBRARIES:
            raise unknown_name("library", library, _LIBRARIES)
        return _LIBRARIES[library].function(self._routine(library))

    def text(self, to: str = "latex") -> str:
        """The formula for `latex` or `sympy`, or a standalone function for `mpmath`, `numpy`, `c`.

        `to` names the target. No name or other text from the user becomes code. Raises InputError
        for what the target cannot express.

        >>> formula(sympy.Symbol("x") / 2).text("c").splitlines()[-2].strip()
        'return 0.5*x;'
        """
        if to == "latex":
            return self.latex()
        if to == "sympy":
            return plain_text(self.expression)
        if to not in TARGETS:
            raise unknown_name("target", to, TARGETS)
        return (CPrinter if to == "c" else _LIBRARIES[to]).source(self._routine(to))

    def __repr__(self) -> str:
        return f"Formula({self.text('sympy')})"

    def _sympy_(self) -> sympy.Basic:
        return self.expression

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def _routine(self, target: str) -> Routine:
        form, subject = self._form, self._subject
        if not isinstance(form.expression, sympy.Expr) or form.expression.is_Matrix:
            raise InputError(f"{subject.name} is not a number; use latex or sympy for it")
        functions = [argument.source for argument in self._arguments if argument.arity]
        if twice := [function for function in functions if functions.count(function) > 1]:
            raise InputError(f"{quoted(twice[0])} has calls of different lengths; use two names")
        backing = [self.backing.text]
        if form.for_floats and target != "mpmath":
            form = replace(form.for_floats, conditions=form.conditions)
            backing += [_REARRANGED] * bool(self.backing.steps)
        form = replace(form, remarks=(*form.remarks, *backing))
        fixed = tuple(f"{name} = {shown(value)}" for name, value in subject.given.items())
        return Routine(subject.name, subject.summary, fixed, self._arguments, form)

    @cached_property
    def _arguments(self) -> tuple[Argument, ...]:
        """Keys in their declared order, other symbols by name, functions, keys with a default."""
        parts = {symbol for symbol, _ in self._form.definitions}
        # A step may be checked under conditions on symbols that its right side lacks.
        shown = self._form.everything() if self._subject.keys else self._form.expression
        inputs = [x for x in inputs_of(shown) if x.source not in parts]
        places = {name: place for place, name in enumerate(self._subject.keys)}
        inputs.sort(key=lambda x: math.inf if x.arity else places.get(x.source.name, len(places)))
        return tuple(sorted(map(self._explained, inputs), key=lambda x: x.default is not None))

    def _explained(self, argument: Argument) -> Argument:
        name, given = argument.source.name, self._subject.given
        if name in self._form.meanings or argument.arity:
            return replace(argument, meaning=self._form.meanings.get(name, "a function"))
        if isinstance(argument.source, sympy.IndexedBase):
            return replace(argument, meaning="an array, indexed from 0")
        if (key := self._subject.keys.get(name)) and name not in given:
            default = key.default if isinstance(key.default, int) else None
            return replace(argument, meaning=key.label, default=default)
        homes = [key for key, value in given.items() if name in words_in(value)]
        return replace(argument, meaning=f"as in {' and '.join(homes)}" if homes else "a parameter")


def formula(source: object, quantity: str | None = None, /, **keys: object) -> Formula:
    """A `Formula` for a quantity of a model, for a SymPy expression, or for a checked step.

    `source` is the model, as a name or a `Chain`, the expression or the step.

    `formula(model, quantity, **keys)` is the closed form of that quantity. A key that is left
    out stays a symbol, and one may be given a name or a SymPy expression. Past the key
    `time_limit`, in processor seconds, it raises PrecisionError.

    >>> formula("M/M/m", "loss_probability", servers=1, buffer=0).expression
    load/(load + 1)

    `formula(expression)` is the expression as it stands. What its symbols assume of themselves
    becomes the conditions.

    >>> k, n = sympy.symbols("k n", integer=True)
    >>> int(formula(sympy.Sum(k**2, (k, 1, n))).function()(n=3))
    14

    `formula(step)` is the right side of the equation of a `Step` or a `Decision`, with the
    assumptions under which it was checked as conditions. Unless the step is proved, every target
    but `sympy` says what it rests on.

    Raises InputError for bad input, for a quantity that has no closed form, and for a step that
    is refuted or unknown.
    """
    name, given = name_model(source, keys) if quantity is not None else (None, keys)
    if isinstance(name, str) and quantity is not None:
        return model_formula(name, quantity, given)
    if isinstance(source, str):
        raise InputError("give a model and a quantity; an expression is a SymPy object, not text")
    if quantity is not None or keys:
        raise InputError("only a model takes a quantity and keys; put values in with subs")
    if not isinstance(source, sympy.Basic | sympy.MatrixBase | numbers.Real):
        return _of_step(source)
    expression = sympy.sympify(source, strict=True)
    if isinstance(expression, sympy.Lambda):
        raise InputError("a Lambda is a function; call it on symbols to get an expression")
    if expression.has(sympy.zoo):
        raise InputError(f"{quoted(expression)} is undefined; check its denominators")
    if isinstance(expression, sympy.Eq):
        return Formula(ClosedForm(expression.rhs), _Subject(left=expression.lhs))
    return Formula(ClosedForm(expression), _Subject())


def model_formula(model: str, quantity: str, keys: Keys, time_limit: object = None) -> Formula:
    """The closed form of a quantity. The key `time_limit` goes before the argument."""
    declared = find_model(model)
    wanted = declared.quantity(quantity)
    if (write := wanted.formula) is None:
        command = "eval" if wanted.values else "simulate"
        raise InputError(f"{declared.name} {wanted.name} has no closed form; use {command}")
    parameters, arguments = declared.split_keys(wanted, keys)
    given, seconds = declared.take_time_limit(parameters | arguments, time_limit)

    def backed_form() -> tuple[ClosedForm, Backing]:
        form = write(given)
        # A name in a text, and a key that is left out, mean the user's symbol of that name.
        own = {sympy.Symbol(symbol.name): symbol for symbol in _symbols_in(given.values())}
        if own := {plain: symbol for plain, symbol in own.items() if plain != symbol}:
            form = form.replaced(own)
        return form, backing_of(declared, wanted.name, given, form)

    form, backing = run_limited(seconds, backed_form)
    summary = f"{declared.name} {wanted.name}: {wanted.meaning}."
    known = {
        key.name: _Key(key.symbol, label_of(key), key.default)
        for key in (*declared.parameters, *wanted.arguments)
        if not key.gives_way
    }
    return Formula(form, _Subject(wanted.name, summary, wanted.symbol, known, given, backing))


def _of_step(step: object) -> Formula:
    from symq.proof.report.report import Step
    from symq.proof.run.proving import Decision

    if not isinstance(step, Step | Decision):
        raise InputError(f"{quoted(step)} is no model, SymPy expression, step or decision")
    title = f"step {step.label}" if isinstance(step, Step) else "the claim"
    if step.verdict in ("refuted", "unknown") or (isinstance(step, Step) and step.erratum):
        state = step.verdict if step.verdict in ("refuted", "unknown") else "an erratum"
        raise InputError(
            f"{title} is {state}, so it has no checked formula; for an unchecked one, pass the "
            "right side of its relation"
        )
    relation = step.relation
    if not isinstance(relation, sympy.core.relational.Relational):
        raise InputError(f"{title} is not one equation or inequality, so it has no right side")
    remarks = [] if step.verdict == "proved" else [f"This is {step.verdict}, and is not proved."]
    if isinstance(step, Step) and step.cites and step.verdict != "cited":
        remarks.append(f"It rests on what is cited in {', '.join(step.cites)}.")
    if not isinstance(relation, sympy.Eq):
        remarks.append("It is the right side of an inequality.")
    form = ClosedForm(relation.rhs, conditions=tuple(step.assumptions), remarks=tuple(remarks))
    summary = f"The right side of {title}: {plain_text(relation, {})}."
    left = relation.lhs if isinstance(relation, sympy.Eq) else ""
    steps = (NamedStep("", step.label),) if isinstance(step, Step) else ()
    backing = Backing("step", f"It comes from {title}, whose verdict is {step.verdict}.", steps)
    return Formula(form, _Subject(summary=summary, left=left, backing=backing))


def _symbols_in(values: Iterable[object]) -> Iterator[sympy.Symbol]:
    for value in values:
        if isinstance(value, sympy.Basic | sympy.MatrixBase):
            yield from (x for x in value.free_symbols if type(x) is sympy.Symbol)
        elif isinstance(value, list | tuple):
            yield from _symbols_in(value)


def _assumed(symbol: sympy.Symbol) -> list[sympy.Basic]:
    """What a symbol assumes of itself. SymPy would reduce these conditions to True."""
    signs = [kind for name, kind in _SIGNS.items() if getattr(symbol, f"is_{name}")]
    conditions = [kind(symbol, 0, evaluate=False) for kind in signs[:1]]
    wholes = [symbol] * bool(symbol.is_integer)
    wholes += [symbol / 2] * bool(symbol.is_even) + [(symbol + 1) / 2] * bool(symbol.is_odd)
    return conditions + [sympy.Contains(x, sympy.Integers, evaluate=False) for x in wholes]
