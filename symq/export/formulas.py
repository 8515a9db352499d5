"""The closed form of any declared quantity, as SymPy, LaTeX or code."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symq.errors import InputError, unknown_name
from symq.export.code.for_c import CTranslator
from symq.export.code.for_mpmath import MpmathTranslator
from symq.export.code.for_numpy import NumpyTranslator
from symq.export.code.names import Names
from symq.export.code.python import PythonTranslator, compiled
from symq.export.code.routine import Argument, Routine
from symq.export.formula_latex import is_scalar, typeset
from symq.export.plain import plain_text
from symq.models.closed_form import ClosedForm
from symq.models.declaration import Keys, Model, Quantity
from symq.models.registry import find_model

TARGETS = ("latex", "sympy", "mpmath", "numpy", "c")
_PYTHON: dict[str, type[PythonTranslator]] = {"mpmath": MpmathTranslator, "numpy": NumpyTranslator}


class Formula:
    """A quantity in closed form. `formula` makes one."""

    def __init__(self, model: Model, quantity: Quantity, keys: Keys, form: ClosedForm) -> None:
        self._model, self._quantity, self._given, self._form = model, quantity, keys, form
        self._keys = {key.name: key for key in (*model.parameters, *quantity.arguments)}

    @cached_property
    def expression(self) -> sympy.Expr:
        """The formula with its named parts written in."""
        return self._form.expanded()

    @cached_property
    def conditions(self) -> tuple[sympy.Basic, ...]:
        """What the symbols must satisfy."""
        return tuple(map(self._form.expanded, self._form.conditions))

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The free symbols, in the order in which the generated functions take them."""
        return tuple(argument.source for argument in self._arguments() if not argument.arity)

    def latex(self) -> str:
        """An `aligned` block for display mathematics; it needs amsmath and amssymb."""
        notation = {name: key.symbol for name, key in self._keys.items()}
        return typeset(self._quantity.symbol, self._form, {**notation, **self._form.notation})

    def function(self, library: str = "mpmath") -> Callable[..., Any]:
        """The function that `text(library)` writes, ready to call: `mpmath` or `numpy`."""
        if library not in _PYTHON:
            raise unknown_name("library", library, _PYTHON)
        return compiled(_PYTHON[library], self._routine)

    def text(self, to: str = "latex") -> str:
        """The formula for one of `TARGETS`; for the last three, a standalone function."""
        if to == "latex":
            return self.latex()
        if to == "sympy":
            return plain_text(self.expression)
        if to == "c":
            return CTranslator(Names()).source(self._routine)
        if to in _PYTHON:
            return _PYTHON[to](Names()).source(self._routine)
        raise unknown_name("target", to, TARGETS)

    def __repr__(self) -> str:
        return f"Formula({self.text('sympy')})"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    @cached_property
    def _routine(self) -> Routine:
        if not is_scalar(self._form.expression):
            raise InputError(f"{self._quantity.name} is not a number; use latex or sympy for it")
        summary = f"{self._model.name} {self._quantity.name}: {self._quantity.meaning}."
        fixed = tuple(f"{name} = {_shown(value)}" for name, value in self._given.items())
        return Routine(self._quantity.name, summary, fixed, self._arguments(), self._form)

    def _arguments(self) -> tuple[Argument, ...]:
        """Keys in their declared order, other symbols by name, functions, keys with a default."""
        form, definitions = self._form, self._form.used_definitions()
        everything = sympy.Tuple(form.expression, *form.conditions, *(v for _, v in definitions))
        free = everything.free_symbols - {symbol for symbol, _ in form.definitions}
        places = {name: place for place, name in enumerate(self._keys)}
        arguments = [
            self._argument(symbol)
            for symbol in sorted(free, key=lambda s: (places.get(s.name, len(places)), s.name))
        ]
        arities = {call.func: len(call.args) for call in everything.atoms(AppliedUndef)}
        for function in sorted(arities, key=lambda function: function.name):
            meaning = form.meanings.get(function.name, "a function")
            arguments.append(Argument(function, meaning, arity=arities[function]))
        return tuple(sorted(arguments, key=lambda argument: argument.default is not None))

    def _argument(self, symbol: sympy.Symbol) -> Argument:
        if symbol.name in self._form.meanings:
            return Argument(symbol, self._form.meanings[symbol.name])
        if (key := self._keys.get(symbol.name)) and key.name not in self._given:
            meaning = key.meaning.partition(";")[0]
            return Argument(symbol, meaning, key.default if isinstance(key.default, int) else None)
        homes = [
            name
            for name, value in self._given.items()
            if symbol.name in re.findall(r"\w+", _shown(value))
        ]
        return Argument(symbol, f"as in {' and '.join(homes)}" if homes else "a parameter")


def formula(model: str, quantity: str, /, **keys: object) -> Formula:
    """The closed form of a quantity. A key that is left out, or given a name, stays a symbol.

    >>> formula("M/M/m", "loss_probability", servers=1, buffer=0).expression
    load/(load + 1)

    Raises InputError for bad input, and for a quantity that has no closed form.
    """
    declared = find_model(model)
    wanted = declared.quantity(quantity)
    if wanted.formula is None:
        command = "eval" if wanted.values else "simulate"
        raise InputError(f"{declared.name} {wanted.name} has no closed form; use {command}")
    parameters, arguments = declared.split_keys(wanted, keys)
    given = parameters | arguments
    return Formula(declared, wanted, given, wanted.formula(given))


def _shown(value: object) -> str:
    try:
        return str(value)
    except ValueError:  # Python refuses to print very long integers
        return "a very long number"
