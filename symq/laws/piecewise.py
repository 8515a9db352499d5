"""A user's expression in x > 0, cut at the points where it changes its formula."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Any

import sympy
from flint import arb, fmpq
from sympy import Expr, oo
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symq import clock
from symq.errors import InputError, quoted
from symq.laws import symbolic
from symq.laws.enclosures import Function, function_of, log2
from symq.numeric.precision import working_precision
from symq.syntax.parser import parse
from symq.syntax.symbolic import read_expression
from symq.syntax.tree import Node, substitute

MAX_STEPS = 2000
NEGLIGIBLE_BITS = 1200

_SECONDS_TO_SOLVE = 2
_SECONDS_FOR_LIMIT = 10
_ROOT_DIGITS = 450
_UNSOLVED = (clock.OutOfTime, ArithmeticError, NotImplementedError, TypeError, ValueError)


class Piecewise:
    """`expression` is the given one in a positive `x`, with `Piecewise` for its switches."""

    def __init__(self, raw: Any, variable: object, breaks: Iterable[Any] = ()) -> None:
        if isinstance(raw, sympy.Lambda) and len(raw.variables) == 1:
            raw, variable = raw.expr, raw.variables[0]
        self.given = read_expression(_with_steps(parse(raw) if isinstance(raw, str) else raw))
        self.given_variable = _variable(self.given, variable)
        self.x = sympy.Dummy("x", positive=True)
        try:
            self.expression = _with_switches(self.given, self.given_variable, self.x)
        except TypeError:  # SymPy refuses to compare what is not real
            raise InputError(f"{quoted(self.given)} is not real; give a real function") from None
        if self.expression.has(sympy.DiracDelta):
            raise InputError("a density has no DiracDelta; give atoms by from_tail or mixture")
        if self.expression.has(sympy.I, sympy.nan, sympy.zoo) or self.expression.is_infinite:
            raise InputError(f"{quoted(self.given)} is not real and finite; give a real function")
        unknown = self.expression.free_symbols - {self.x} or self.expression.atoms(AppliedUndef)
        self.is_numeric = not unknown
        self._named_breaks = symbolic.to_expressions(tuple(breaks))

    @cached_property
    def function(self) -> Function:
        return function_of(self.expression, self.x)

    def at(self, x: Expr) -> Expr:
        """The value, which at a break point is the one from the right."""
        if len(self.spans) == 1 and self.spans[0][1] == oo:
            return self.spans[0][2](x)
        cases = ((branch(x), end == oo or x < end) for _, end, branch in self.spans)
        return sympy.Piecewise(*cases, (0, True))

    def limit(self, span: int, side: str) -> Expr:
        """At the start ("+") or the end ("-") of a span."""
        start, end, branch = self.spans[span]
        point = start if side == "+" else end
        value = branch(point)
        is_defined = not value.has(sympy.nan, sympy.zoo)
        return value if is_defined else sympy.limit(branch(self.x), self.x, point, side)

    def integral(self, weight: symbolic.Function, high: Expr = oo) -> Expr:
        """Of the expression times a weight, from 0 to `high`."""
        return sympy.Add(
            *(
                symbolic.definite(
                    lambda t, branch=branch: weight(t) * branch(t),  # type: ignore[misc]
                    *(_least(point, high) for point in (start, end)),
                )
                for start, end, branch in self.spans
            )
        )

    @cached_property
    def spans(self) -> list[tuple[Expr, Expr, symbolic.Function]]:
        """Start, end and formula of each, as far as the points and their order are known."""

        def formula(expression: Expr) -> symbolic.Function:
            return lambda t: expression.xreplace({self.x: t})

        whole = [(symbolic.ZERO, oo, formula(self.expression))]
        switches, is_complete = self._switches
        if not is_complete or (ends := symbolic.in_order([*self._kinks, oo])) is None:
            return whole
        spans = []
        for start, end in pairwise([symbolic.ZERO, *ends]):
            inside = 2 * start + 1 if end == oo else (start + end) / 2
            truths = {r: _holds(r, self.x, inside, switches) for r in self._relations}
            branch = self.expression.xreplace(truths)
            if branch.has(sympy.Piecewise, sympy.nan):
                return whole
            spans.append((start, end, formula(branch)))
        return spans[:-1] if len(spans) > 1 and spans[-1][2](self.x) == 0 else spans

    def break_points(self) -> list[fmpq]:
        """Where the expression may not be analytic. An irrational point is rounded finely."""
        return [*map(_rounded, self._kinks), *self._steps()]

    def peaks(self) -> list[fmpq]:
        """Where a square such as (x - 1000)^2 vanishes, which may mark a narrow peak."""
        powers = self.expression.atoms(sympy.Pow)
        bases = (p.base for p in powers if p.exp.is_Integer and p.exp > 0)
        return [_rounded(root) for base in bases for root in self._roots(base) or ()]

    def diverges(self, power: Any) -> bool:
        """Whether x^power times the expression is shown to stay above some c/x, far out."""
        x, (_, end, branch) = self.x, self.spans[-1]
        if end != oo or branch(x).has(sympy.Piecewise):  # SymPy's limit may take the wrong piece
            return False
        far = x ** (symbolic.to_expressions(power) + 1) * branch(x).rewrite(sympy.beta, sympy.gamma)
        with working_precision(), suppress(*_UNSOLVED, sympy.PoleError, RecursionError):
            limit = clock.run_within(_SECONDS_FOR_LIMIT, lambda: sympy.limit(far, x, oo))
            return limit == oo or bool(limit.is_comparable and limit.is_positive)
        return False

    def is_tail_below_zero(self) -> bool:
        """Whether the expression goes on rising left of 0, to 1."""
        if self.given_variable.is_nonnegative:
            return False
        x = sympy.Dummy(real=True)
        with suppress(InputError):
            function = function_of(_with_switches(self.given, self.given_variable, x), x)
            zero, near, far = (function(fmpq(point)) for point in (0, fmpq(-1, 2**20), -(2**40)))
            return bool(zero < near < 1 and far > fmpq(999, 1000) and not far > 1)
        return False

    @cached_property
    def _relations(self) -> list[Relational]:
        return [r for r in self.expression.atoms(Relational) if r.has(self.x)]

    @cached_property
    def _switches(self) -> tuple[list[Expr], bool]:
        """The points at which a condition changes, and whether those are all."""
        found = [self._roots(relation.lhs - relation.rhs) for relation in self._relations]
        return [root for roots in found for root in roots or ()], None not in found

    @cached_property
    def _kinks(self) -> list[Expr]:
        powers = self.expression.atoms(sympy.Pow)
        singular = [p.base for p in powers if not (p.exp.is_Integer and p.exp > 0)]
        singular += [function.args[0] for function in self.expression.atoms(sympy.log)]
        poles = [root for part in singular for root in self._roots(part) or ()]
        if not self.is_numeric:
            poles = []
        return [*self._named_breaks, *self._switches[0], *poles]

    def _steps(self) -> Iterable[fmpq]:
        """Where a floor or a ceiling of a linear function steps, until the rest is negligible."""
        for rounding in self.expression.atoms(sympy.floor, sympy.ceiling):
            line = rounding.args[0].as_poly(self.x)
            if line is None or line.degree() != 1 or not all(c.is_Rational for c in line.coeffs()):
                continue
            slope, offset = map(_rounded, line.all_coeffs())
            step = 1 / abs(slope)
            first = -offset / slope - step * (-offset / slope / step).floor()
            for k in range(MAX_STEPS):
                yield first + k * step
                with working_precision(32):
                    size = arb(self.function(first + (k + fmpq(1, 2)) * step))
                if k > 64 and log2(size) < -NEGLIGIBLE_BITS:
                    break

    def _roots(self, part: Expr) -> list[Expr] | None:
        """The zeros that may be positive; None if they are not known."""
        if not part.has(self.x) or part.is_positive or part.is_negative:
            return []
        polynomial, roots = part.as_poly(self.x), None
        if polynomial is not None and polynomial.degree() == 1:
            roots = [-polynomial.nth(0) / polynomial.nth(1)]
        elif polynomial is not None and all(c.is_Rational for c in polynomial.coeffs()):
            roots = polynomial.real_roots()
        elif self.is_numeric:
            with working_precision(), suppress(*_UNSOLVED):
                found = clock.run_within(
                    _SECONDS_TO_SOLVE, lambda: sympy.solveset(part, self.x, sympy.S.Reals)
                )
                if isinstance(found, sympy.FiniteSet) or found.is_empty:
                    roots = list(found)
        return None if roots is None else [r for r in roots if r.is_positive is not False]


def _with_steps(raw: Any) -> Any:
    """Text with `Heaviside` written out. As in SymPy, a second argument is its value at 0."""
    if not isinstance(raw, Node):
        return raw
    args = [_with_steps(arg) for arg in raw.args]
    if not raw.is_call("Heaviside"):
        return raw.with_args(*args)
    if len(args) not in (1, 2):
        raise InputError(f"Heaviside takes 1 or 2 arguments, not {len(args)}")
    step = parse("Piecewise((0, u < 0), (middle, u <= 0), (1, True))")
    return substitute(step, {"u": args[0], "middle": args[1] if args[1:] else parse("1/2")})


def _variable(expression: Expr, raw: object) -> sympy.Symbol:
    symbols = expression.free_symbols
    if raw is None and len(symbols) != 1:
        raise InputError(
            f"{quoted(expression)} is no expression in one symbol; give numbers for its "
            "parameters, or name the variable as in from_tail(expression, x)"
        )
    variable = next(iter(symbols)) if raw is None else read_expression(raw)
    if not variable.is_Symbol:
        raise InputError(f"the variable is {quoted(raw)}; give a symbol such as x")
    # A name in text stands for the symbol of that name, whatever its assumptions.
    namesakes = [symbol for symbol in symbols if symbol.name == variable.name]
    if variable not in symbols and len(namesakes) != 1:
        raise InputError(f"{quoted(expression)} does not depend on {variable}; name its variable")
    return variable if variable in symbols else namesakes[0]


def _with_switches(expression: Expr, variable: Expr, x: Expr) -> Expr:
    switches = (sympy.Min, sympy.Max, sympy.Abs, sympy.Heaviside, sympy.sign)
    return expression.xreplace({variable: x}).rewrite(*switches, sympy.Piecewise)


def _holds(relation: Relational, x: Expr, inside: Expr, switches: Sequence[Expr]) -> sympy.Basic:
    """At a point inside a span. A symbol at which the condition changes is taken to be positive."""
    positive = {point: sympy.Dummy(positive=True) for point in switches if point.is_Symbol}
    gap = (relation.lhs - relation.rhs).xreplace({x: inside}).xreplace(positive)
    truth = relation.func(sympy.factor_terms(gap), 0)
    return truth if truth in (sympy.true, sympy.false) else relation


def _least(point: Expr, high: Expr) -> Expr:
    return point if high == oo or point == 0 else high if point == oo else sympy.Min(point, high)


def _rounded(point: Expr) -> fmpq:
    exact = point if point.is_Rational else sympy.Rational(point.evalf(_ROOT_DIGITS))
    return fmpq(exact.p, exact.q)
