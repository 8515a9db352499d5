"""Solve identities in several real variables, such as the scaled equations of a limit theorem.

With one phase they are algebraic, or linear ODEs of the first order. A small parameter often
divides the solution, as in (exp(eps*w) - 1)/eps, which is then written as an integral.
"""

from collections.abc import Iterable, Sequence
from math import factorial
from random import Random

import sympy
from sympy.core.function import AppliedUndef

from symq.proof.claims.claim import Claim
from symq.proof.refute.ansatz.closed_forms import NoForm
from symq.proof.refute.ansatz.collocation import Collocation, Names
from symq.proof.refute.ansatz.elimination import System, solutions
from symq.proof.trusted.instances.examples import real_positions
from symq.proof.trusted.terms.atoms import Term
from symq.syntax.from_sympy import from_sympy
from symq.syntax.scoping import Definition
from symq.syntax.tree import Node, outer_args

MAX_POLE = 4  # the order of a singularity that is removed


class Identities(Collocation):
    """The premises as equations in SymPy's functions, and as conditions on tables and rates."""

    def __init__(self, group: Claim, values: Names) -> None:
        super().__init__((), values)
        self._real = {x.name: real_positions(group, x.name) for x in group.functions}
        self._phases: dict[str, list[Term | None]] = {}  # the whole arguments of each function
        self._variables: set[Term] = set()
        self._equations: list[Term] = []
        self._uses: dict[str, Term] = {}
        for premise in group.assumptions:
            self.assume(premise, {})
        conditions = self.system.conditions
        self.system = System({x: None for x in conditions if not x[0].has(AppliedUndef)})

    def solved(self, random: Random) -> tuple[dict[Term, Term], list[Definition]]:
        """Values for the tables and the rates, and formulas for the other functions."""
        terms = (*self._equations, *self.entries.values())
        symbols = sorted(set().union(*(x.free_symbols for x in terms)) - self._variables, key=str)
        values = _first_solution(self.system, symbols, random)
        equations, bodies = [x.xreplace(values) for x in self._equations], [*self._uses.values()]
        while step := next(filter(None, map(_step, equations, range(len(equations)))), None):
            position, use, value = step
            del equations[position]
            equations, bodies = (_put(each, use, value) for each in (equations, bodies))
        # What is still free is taken to be constant, and is fitted at the origin.
        for use in sorted(sympy.Tuple(*equations, *bodies).atoms(AppliedUndef), key=str):
            constant = sympy.Symbol(f"{use.name}#")
            equations, bodies = (_put(each, use, constant) for each in (equations, bodies))
        system, origin = System(), dict.fromkeys(self._variables, sympy.S.Zero)
        for equation in equations:
            system.require(_at(equation, origin), "=")
        free = sorted(sympy.Tuple(*bodies).free_symbols - self._variables, key=str)
        constants = _first_solution(system, free, random)
        formulas = zip(self._uses.values(), bodies, strict=True)
        return values, [self._definition(use, x.xreplace(constants)) for use, x in formulas]

    def _definition(self, use: Term, body: Term) -> Definition:
        real, phase = map(str, use.args), enumerate(self._phases[use.name])
        parameters = tuple(next(real) if x is None else f"k_{i + 1}" for i, x in phase)
        return Definition(use.name, parameters, from_sympy(sympy.factor_terms(body)))

    def _samples(self, premise: Node, names: Names, depth: int) -> Iterable[Term]:
        if outer_args(premise):
            return super()._samples(premise, names, depth)
        self._variables.add(variable := sympy.Symbol(premise.args[1].args[0].text))
        return [variable]

    def _vanish(self, gap: Term, moving: tuple[Term, ...]) -> None:
        if gap.has(AppliedUndef):
            self._equations.append(gap)
        else:
            super()._vanish(gap, moving)

    def _applied(self, function: str, args: list[Term]) -> Term:
        if not (real := self._real[function]):
            return super()._applied(function, args)
        phase = [None if i in real else x for i, x in enumerate(args)]
        if self._phases.setdefault(function, phase) != phase:
            raise NoForm
        use = sympy.Function(function)(*(args[i] for i in sorted(real)))
        if len(self._variables.intersection(use.args)) == len(real):
            self._uses[function] = use
        elif function not in self._uses:
            self._variables.update(named := sympy.symbols(f"x_1:{len(real) + 1}"))
            self._uses[function] = use.func(*named)
        return use


def _first_solution(system: System, symbols: Sequence[Term], random: Random) -> dict[Term, Term]:
    if (found := next(solutions(system, symbols, symbols, random), None)) is None:
        raise NoForm
    return found


def _step(gap: Term, position: int) -> tuple[int, Term, Term] | None:
    """The position, a function at general arguments, and the value that the equation gives it."""
    uses, value, slope = sorted(gap.atoms(AppliedUndef), key=str), sympy.Dummy(), sympy.Dummy()
    for use in uses:
        is_general = set(use.args) == gap.free_symbols and len(set(use.args)) == len(use.args)
        if not is_general or sum(each.func == use.func for each in uses) > 1:
            continue
        slopes = [x for x in gap.atoms(sympy.Derivative) if x.has(use)]
        linear = gap.xreplace({use: value, **dict.fromkeys(slopes, slope)})
        a, b, rest = linear.diff(value), linear.diff(slope), linear.xreplace({value: 0, slope: 0})
        if sympy.Tuple(a, b).has(value, slope):
            continue
        if not slopes and sympy.cancel(a) != 0:
            return position, use, sympy.cancel(-1 / a) * rest
        if len(slopes) == len(uses) == 1 == slopes[0].derivative_count and rest == 0:
            x, rate = slopes[0].variables[0], sympy.cancel(-a / b)
            start = sympy.Function(f"{use.name}#")(*(y for y in use.args if y != x))
            return position, use, start * sympy.exp(_primitive(rate, x))
    return None


def _put(terms: Iterable[Term], use: Term, value: Term) -> list[Term]:
    def placed(*args: Term) -> Term:
        return _at(value, dict(zip(use.args, args, strict=True)))

    return [*sympy.Tuple(*terms).replace(use.func, placed).doit(integrals=False)]


def _at(term: Term, values: dict[Term, Term]) -> Term:
    (term,) = sympy.Tuple(term).subs(values, simultaneous=True)
    return term.xreplace({x: 0 for x in term.atoms(sympy.Integral) if x.limits[0][2] == 0})


def _has_pole(term: Term) -> bool:
    return bool(sympy.denom(term).xreplace(dict.fromkeys(term.free_symbols, 0)) == 0)


def _primitive(rate: Term, x: Term) -> Term:
    """The integral from 0 to x, by Taylor's formula with a remainder that has no pole."""
    if rate.is_polynomial():
        return sympy.integrate(rate, x)
    if not rate.has(x):
        for y in sorted(rate.free_symbols, key=str) if _has_pole(rate) else ():
            if sympy.denom(rate).subs(y, 0) != 0:
                start = sympy.cancel(rate.subs(y, 0))
                return x * (start + _primitive(sympy.cancel(rate.diff(y)), y))
        return x * rate
    total, s = sympy.S.Zero, sympy.Symbol(f"{x}_0")
    for order in range(MAX_POLE):
        if not _has_pole(rate):
            kernel = (x - s) ** order / factorial(order) * rate.subs(x, s)
            return total + sympy.Integral(kernel, (s, 0, x))
        total += sympy.cancel(rate.subs(x, 0)) * x ** (order + 1) / factorial(order + 1)
        rate = sympy.cancel(rate.diff(x))
    raise NoForm
