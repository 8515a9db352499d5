"""What a way of solving supplies, and the way for a chain that has few states."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import sympy

from symq.markov.derived.algebra import Poly
from symq.markov.derived.argument import Line, combination, sides
from symq.markov.derived.flows import Cell
from symq.markov.derived.sequences import BALANCE
from symq.markov.derived.setting import Setting
from symq.markov.derived.system import ONE, Equation, Form, System, row_of, summed


class Method(ABC):
    """Linear equations for probabilities and sums of them, which are the unknowns in `ranks`.

    The levels `repeat` if no rate depends on a large counter. `failure` says why the equations may
    leave the answer open.
    """

    repeats = False
    failure = "the balance equations do not fix it, since the long run depends on the start"

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.ranks: dict[sympy.Expr, tuple[int, int]] = {}

    @abstractmethod
    def falling_speeds(self) -> Iterable[Poly]:
        """The chain is stable where all of these are positive."""

    @abstractmethod
    def introduce(self) -> None:
        """Write the first lines."""

    @abstractmethod
    def target(self) -> tuple[Form, str]:
        """The mean of the reward: in the unknowns, and as it is defined."""

    @abstractmethod
    def normalisation(self) -> Equation:
        """The one equation with a constant term."""

    @abstractmethod
    def stages(self, target: Form) -> Iterator[Iterable[Equation]]:
        """Groups of equations, which are added until they fix the `target`."""

    def closings(self, system: System, target: Form) -> Iterable[Equation]:
        """Equations with roots or special functions, which come last to keep the others short."""
        return ()

    def premises_of(self, unknowns: Iterable[sympy.Expr]) -> list[Line]:
        """The lines by which these are finite."""
        return []

    def removable(self) -> list[Poly]:
        """Polynomials in z that may cancel only by the equations of the roots."""
        return []


class FewStates(Method):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._name = setting.argument.fresh("p", "q", "u")
        self._p = {state: self._unknown(state) for state in sorted(setting.flows.jumps)}
        self.ranks = {unknown: (0, place) for place, unknown in enumerate(self._p.values())}

    def falling_speeds(self) -> Iterable[Poly]:
        return ()

    def introduce(self) -> None:
        state = self._unknown(self.setting.flows.variables)
        self.setting.argument.remark(f"The long-run probability of a state is `{state}`.")
        total = combination(dict.fromkeys(self._p.values(), ONE))
        self.setting.argument.given(f"{self._name} function, {total} = 1")

    def target(self) -> tuple[Form, str]:
        rewards = self.setting.flows.rewards
        form = {p: rewards[x] for x, p in self._p.items()}
        return form, str(combination({p: value for p, value in form.items() if value != 0}))

    def normalisation(self) -> Equation:
        form = dict.fromkeys(self._p.values(), ONE) | {ONE: -ONE}
        line = self.setting.argument.late_step(
            sides(form, self.ranks), "The probabilities add up to 1."
        )
        return Equation(row_of(form, self.setting.algebra), (line,))

    def stages(self, target: Form) -> Iterator[Iterable[Equation]]:
        yield list(filter(None, map(self._balance, self._p)))

    def _balance(self, state: Cell) -> Equation | None:
        jumps, algebra = self.setting.flows.jumps, self.setting.algebra
        terms = [(self._p[state], rate) for rate in jumps[state].values()]
        terms += [(self._p[source], -row[state]) for source, row in jumps.items() if state in row]
        if not (form := {p: algebra.tidy(c) for p, c in summed(terms).items()}):
            return None
        line = self.setting.argument.cite(sides(form, [self._p[state]]), BALANCE, is_shown=True)
        return Equation(row_of(form, algebra), (line,))

    def _unknown(self, state: Cell) -> sympy.Symbol:
        return sympy.Symbol(f"{self._name}({', '.join(map(str, state))})")
