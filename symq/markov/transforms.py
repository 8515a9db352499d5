"""Equations for probabilities, turned into equations for their transform in a counter.

Each term c(n) P(n + s) is multiplied by z^n and summed. Away from the ends of the range c is a
polynomial, which becomes derivatives of the transform; the shift becomes a power of z; and
where c differs from that polynomial, near an end, the difference stays as boundary terms.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symq.errors import InputError, quoted
from symq.markov.events import is_tuple
from symq.markov.ranges import Ranges, Reader, decided, indicator, within
from symq.markov.sympy_input import read_function

_MAX_WRITTEN_TERMS = 12  # a longer run of boundary terms stays a Sum
_STEPPED = (sympy.Min, sympy.Max, sympy.KroneckerDelta)


def generating_equation(
    equation: sympy.Eq,
    counter: Sequence[object],
    variable: object = "z",
    names: Mapping[Any, object] | None = None,
) -> sympy.Eq:
    """The equation for the generating function G = Sum(z^n P, (n, first, last)).

    The sum is formal and exact: it holds wherever the series and its derivatives converge.

    Parameters:
        equation: linear in P, and true throughout the range. Outside it P is 0, in the boundary
            terms of the result too.
        counter: (n, first, last).
        variable: z, which takes the place of n in G; a symbol or a name.
        names: each function to be transformed, and its transform; by default {"P": "G"}.

    >>> n, lam, P = sympy.Symbol("n"), sympy.Symbol("lam"), sympy.Function("P")
    >>> generating_equation(sympy.Eq((n + 1) * P(n + 1), lam * P(n)), (n, 0, sympy.oo))
    Eq(Derivative(G(z), z), lam*G(z))
    """
    n, span, z = _read(equation, counter, variable)
    summation = _Summation(
        n, span, z, _functions(names or {"P": "G"}), lambda k: z**k, lambda g: z * g.diff(z)
    )
    return summation.equation(equation)


def characteristic_equation(
    equation: sympy.Eq,
    counter: Sequence[object],
    variable: object = "u",
    names: Mapping[Any, object] | None = None,
) -> sympy.Eq:
    """As `generating_equation`, for H = Sum(exp(I u n) P, (n, first, last)).

    `equation` and `counter` are as there, `variable` is u, and `names` is {"P": "H"} by default.

    >>> n, lam, P = sympy.Symbol("n"), sympy.Symbol("lam"), sympy.Function("P")
    >>> characteristic_equation(sympy.Eq(n * P(n), lam * P(n - 1)), (n, 0, sympy.oo))
    Eq(-I*Derivative(H(u), u), lam*H(u)*exp(I*u))
    """
    n, span, u = _read(equation, counter, variable)

    def kernel(k: sympy.Expr) -> sympy.Expr:
        return sympy.exp(sympy.I * u * k)

    summation = _Summation(
        n, span, u, _functions(names or {"P": "H"}), kernel, lambda h: -sympy.I * h.diff(u)
    )
    return summation.equation(equation)


def _functions(names: Mapping[Any, object]) -> dict[str, sympy.FunctionClass]:
    return {str(function): read_function(transform) for function, transform in names.items()}


def _read(
    equation: sympy.Eq, counter: Sequence[object], variable: object
) -> tuple[sympy.Symbol, tuple[sympy.Expr, sympy.Expr], sympy.Symbol]:
    if not isinstance(equation, sympy.Eq):
        raise InputError(f"expected a SymPy equation, found {quoted(equation)}")
    if not is_tuple(counter, 3):
        raise InputError('give the counter with its range, as in ("n", 0, "oo")')
    reader = Reader([equation, *counter, variable])
    ((n, span),) = reader.ranges({counter[0]: counter[1:]}).items()
    if (new := reader.symbol(variable)) in equation.atoms(sympy.Symbol):
        raise InputError(f"{new} is in the equation already; give the variable another name")
    return n, span, new


@dataclass(frozen=True)
class _Summation:
    n: sympy.Symbol
    span: tuple[sympy.Expr, sympy.Expr]
    variable: sympy.Symbol
    names: Mapping[str, sympy.FunctionClass]
    kernel: Callable[[sympy.Expr], sympy.Expr]
    times_n: Callable[[sympy.Expr], sympy.Expr]  # what a factor n does to the transform

    def equation(self, equation: sympy.Eq) -> sympy.Eq:
        if not self._unknowns(equation):
            raise InputError(
                f"the equation has no {' or '.join(self.names)}(..., {self.n}, ...); "
                "check the counter, or give `names`"
            )
        sides = (self._sum(side, {}) for side in equation.args)
        return sympy.Eq(*sides, evaluate=False)

    def _unknowns(self, expression: sympy.Basic) -> list[sympy.Expr]:
        if self.n not in expression.free_symbols:
            return []
        applied = expression.atoms(AppliedUndef)
        return [f for f in applied if f.name in self.names and self.n in f.free_symbols]

    def _sum(self, term: sympy.Expr, indices: Ranges) -> sympy.Expr:
        """The transform of `term`, which stands inside sums over `indices`."""
        if term.is_Add:
            return sympy.Add(*(self._sum(part, indices) for part in term.args))
        factors = sympy.Mul.make_args(term)
        constant = sympy.Mul(*(f for f in factors if self.n not in f.free_symbols))
        varying = [f for f in factors if self.n in f.free_symbols]
        return constant * self._product(varying, indices) if constant != 0 else constant

    def _product(self, factors: list[sympy.Expr], indices: Ranges) -> sympy.Expr:
        for place, part in enumerate(factors):
            rest = sympy.Mul(*factors[:place], *factors[place + 1 :])
            if part.is_Add and (self._unknowns(part) or part.has(sympy.Sum, sympy.Piecewise)):
                return sympy.Add(*(self._sum(rest * term, indices) for term in part.args))
            if part.is_Piecewise and (self._unknowns(part) or part.has(sympy.Sum)):
                total, unmet = sympy.S.Zero, sympy.true
                for value, condition in part.args:
                    total += self._sum(rest * indicator(unmet & condition) * value, indices)
                    unmet &= ~condition
                return total
            if isinstance(part, sympy.Sum):
                return self._inside(rest, part, indices)
        coefficient = sympy.Mul(*(f for f in factors if not self._unknowns(f)))
        if (part := sympy.Mul(*(f for f in factors if self._unknowns(f)))) == 1:
            return self._known(coefficient, indices)
        function = part.expr if isinstance(part, sympy.Derivative) else part
        if self._unknowns(part) != [function] or self.n in getattr(part, "variables", ()):
            raise InputError(f"{quoted(part)} is not linear in the probabilities; rewrite it")
        return self._term(coefficient, part, function, indices)

    def _inside(self, factor: sympy.Expr, total: sympy.Sum, indices: Ranges) -> sympy.Expr:
        *inner, (index, first, last) = total.limits
        if first.has(self.n) or last.has(self.n):
            raise InputError(
                f"the range of {index} depends on {self.n}; use a fixed range and a condition"
            )
        body = sympy.Sum(total.function, *inner) if inner else total.function
        if factor.has(index) or index in indices or index == self.n:
            body = body.subs(index, index := sympy.Dummy(str(index)))
        summand = self._sum(factor * body, {**indices, index: (first, last)})
        return sympy.Sum(summand, (index, first, last)) if summand != 0 else summand

    def _known(self, term: sympy.Expr, indices: Ranges) -> sympy.Expr:
        inside = indicator(sympy.And(*within(self.n, self.span)))
        bulk, boundary = self._split(term, inside * self.kernel(self.n), indices)
        if bulk != 0:
            raise InputError(
                f"cannot sum {quoted(term)} over {self.n}; let each event shift {self.n}, or set "
                "it to a constant (write Min and Max in an update as two events)"
            )
        return boundary

    def _term(
        self, factor: sympy.Expr, part: sympy.Expr, function: sympy.Expr, indices: Ranges
    ) -> sympy.Expr:
        n = self.n
        argument, *others = (arg for arg in function.args if arg.has(n))
        if others or (shift := sympy.expand(argument - n)).has(n):
            raise InputError(f"{quoted(function)} is no shift in {n}; write {n} + constant, once")
        # From here on, n is the argument of the unknown.
        coefficient = factor.subs(n, n - shift) * indicator(
            sympy.And(*within(n - shift, self.span))
        )
        unshifted = function.func(*(n if arg == argument else arg for arg in function.args))
        weighted = self.kernel(n) * part.xreplace({function: unshifted})
        bulk, total = self._split(coefficient, weighted, indices)
        if not bulk.is_polynomial(n):
            raise InputError(
                f"{quoted(bulk)} is not a polynomial in {n}, so it has no transform here; "
                "keep the equation for the probabilities"
            )
        transform = self.names[function.name](*unshifted.subs(n, self.variable).args)
        moment = part.xreplace({function: transform})
        for multiple in reversed(sympy.Poly(bulk, n).all_coeffs()):
            total += multiple * moment
            moment = self.times_n(moment)
        return self.kernel(-shift) * total

    def _split(
        self, coefficient: sympy.Expr, weighted: sympy.Expr, indices: Ranges
    ) -> tuple[sympy.Expr, sympy.Expr]:
        """The coefficient away from the ends, and the sum of (coefficient - that) * weighted."""
        n, (first, last) = self.n, self.span
        if any(n in total.free_symbols for total in coefficient.atoms(sympy.Sum)):
            raise InputError(f"{quoted(coefficient)} is not a polynomial in {n}; simplify it")
        coefficient = coefficient.replace(
            lambda part: isinstance(part, _STEPPED) and part.has(n),
            lambda part: part.rewrite(sympy.Piecewise),
        )
        coefficient = decided(coefficient, {**indices, n: self.span})
        truths: dict[Relational, sympy.Basic] = {}
        low_edges: list[sympy.Expr] = []
        high_edges: list[sympy.Expr] = []
        for relation in coefficient.atoms(Relational):
            if relation.has(n):
                direction, edge, truths[relation] = self._edge(relation, indices)
                (low_edges if direction > 0 else high_edges).append(edge)
        bulk = coefficient.xreplace(truths)
        difference, boundary = coefficient - bulk, sympy.S.Zero
        if low_edges:
            reach = sympy.Max(*low_edges)
            boundary += self._run(difference, weighted, (first, reach), indices)
            difference *= indicator(n > reach)  # in a short range the two ends meet
        if high_edges:
            boundary += self._run(difference, weighted, (sympy.Min(*high_edges), last), indices)
        return bulk, boundary

    def _edge(self, relation: Relational, indices: Ranges) -> tuple[int, sympy.Expr, sympy.Basic]:
        """The way from a relation's end into the bulk, its last exception, and its bulk truth."""
        n, (first, last) = self.n, self.span
        gap = sympy.expand(relation.lhs - relation.rhs)
        if not gap.is_polynomial(n) or not (slope := gap.diff(n)).is_Rational or slope == 0:
            raise InputError(f"{quoted(relation)} is not linear in {n}; compare {n} with a bound")
        root = sympy.expand(n - gap / slope)
        if last.is_Integer and first.is_Integer and root.is_Rational:
            direction = -1 if 2 * root > first + last else 1
        else:
            direction = -1 if root.free_symbols & last.free_symbols else 1
        truth = relation.func(slope * direction, 0)
        whole = {*indices, *first.free_symbols, *last.free_symbols}
        if not root.xreplace({symbol: sympy.Dummy(integer=True) for symbol in whole}).is_integer:
            return direction, (sympy.floor if direction > 0 else sympy.ceiling)(root), truth
        return direction, root - direction if relation.func(0, 0) == truth else root, truth

    def _run(
        self,
        difference: sympy.Expr,
        weighted: sympy.Expr,
        span: tuple[sympy.Expr, sympy.Expr],
        indices: Ranges,
    ) -> sympy.Expr:
        (start, end), n = span, self.n
        if start.is_infinite:
            raise InputError(f"a condition on {n} needs a range with a finite start; give one")
        if (length := end - start + 1).is_Integer and length <= _MAX_WRITTEN_TERMS:
            points = (start + step for step in range(length))
            terms = ((difference * weighted).subs(n, point) for point in points)
            return decided(sympy.Add(*terms), indices)
        return sympy.Sum(decided(difference, {**indices, n: span}) * weighted, (n, start, end))
