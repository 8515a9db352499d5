"""Repeating levels: a generating function has no pole in the unit disc, which fixes its numerator.

The number of roots of the determinant in the disc is the same at all stable rates, since none can
cross the circle but at z = 1, where the drift is 0. It is counted at sample rates.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import sympy
from flint import acb, fmpq, fmpq_poly

from symq.errors import NoMethodError
from symq.markov.derived.algebra import Fraction, Poly, coefficients
from symq.markov.derived.argument import Line, text
from symq.markov.derived.setting import Sample, Setting
from symq.markov.derived.system import Equation, Row, stated
from symq.markov.derived.transforms import Transforms
from symq.numeric.precision import working_precision
from symq.printing.code.roots import Root

MAX_ROOTS = 3  # named ones, of one factor
_ROUCHE = "Rouché's theorem, which counts the roots in the unit disc"
_NO_POLES = "Abel's theorem: a generating function converges, and has no pole, in the unit disc"


class Inside(NamedTuple):
    """The `part` of a factor that has its roots in the disc, and those roots if they are real."""

    part: Poly
    points: list[Fraction]


class Poles:
    def __init__(self, setting: Setting, transforms: Transforms) -> None:
        self._setting, self._algebra, self._transforms = setting, setting.algebra, transforms
        self._z = self._algebra.variable(self._algebra.z)
        self._inside: dict[str, Inside | None] = {}
        self._stem = setting.argument.fresh("sigma", "zeta", "eta")

    def parts(self) -> list[Poly]:
        """The polynomials in z that cancel from a generating function."""
        return [self._z, self._z - 1, *(inside.part for inside in self._inside.values() if inside)]

    def conditions(self) -> Iterator[Equation]:
        """Those that make each numerator vanish where its denominator does."""
        solved = self._transforms.solved
        for unknown in sorted(solved, key=lambda x: sum(map(len, solved[x].row.values()))):
            row, sources = solved[unknown]
            numerator = {x: c for x, c in row.items() if x != unknown}
            for factor, power in row[unknown].factor()[1]:
                if (key := str(factor)) not in self._inside:
                    self._inside[key] = self._split(factor)
                if (inside := self._inside[key]) and inside.points and power == 1:
                    yield from (self._at(numerator, point, sources) for point in inside.points)
                elif inside:
                    yield from self._divisible(numerator, inside.part ** int(power))

    def _at(self, numerator: Row, point: Fraction, sources: tuple[Line, ...]) -> Equation:
        algebra = self._algebra
        row = _common({x: algebra.substituted(c, algebra.z, *point) for x, c in numerator.items()})
        at = f"{self._setting.z} = {text(algebra.quotient(*point))}"
        why = f"At `{at}` the left side of {{0}} vanishes."
        line = self._setting.argument.late_step(partial(stated, row, (), algebra), why, sources, at)
        return Equation(row, (line,))

    def _divisible(self, numerator: Row, divisor: Poly) -> Iterator[Equation]:
        algebra = self._algebra
        rests = _common(
            {x: algebra.divide(c, divisor, algebra.z)[1:] for x, c in numerator.items()}
        )
        columns = {x: coefficients(rest, algebra.z) for x, rest in rests.items()}
        for power in range(int(divisor.degrees()[algebra.z])):
            row = {x: column[power] for x, column in columns.items() if column[power:]}
            if row := {x: c for x, c in row.items() if not algebra.is_zero(c)}:
                line = self._setting.argument.cite(partial(stated, row, (), algebra), _NO_POLES)
                line.is_late = True
                yield Equation(row, (line,))

    def _split(self, factor: Poly) -> Inside | None:
        algebra, z = self._algebra, self._z
        degree = int(factor.degrees()[algebra.z])
        if not degree or factor in (z, z - 1, 1 - z):
            return None
        found = [self._roots_inside(factor, sample) for sample in self._setting.samples]
        if len(set(map(len, found))) > 1:
            raise NoMethodError(
                "which roots lie in the unit disc depends on the rates; give numbers for more"
            )
        if not (count := len(found[0])):
            return None
        if count == degree:
            constant, *slope = coefficients(factor, algebra.z)
            is_plain = degree == 1 and algebra.sign(-constant * slope[0]) > 0
            return Inside(factor, [(-constant, slope[0])] if is_plain else [])
        if 2 * count <= degree:
            roots = self._named(factor)
            return Inside(math.prod(z - root for root in roots), [(x, algebra.one) for x in roots])
        # The roots outside are fewer, so name their reciprocals.
        parts = enumerate(reversed(coefficients(factor, algebra.z)))
        for root in self._named(sum(c * z**k for k, c in parts)):
            factor = algebra.divide(factor, 1 - root * z, algebra.z)[0]
        return Inside(factor, [])

    def _named(self, polynomial: Poly) -> list[Poly]:
        """Variables for its roots in the disc."""
        setting, algebra = self._setting, self._algebra
        found = [self._roots_inside(polynomial, sample) for sample in setting.samples]
        if len(found[0]) > MAX_ROOTS:
            raise NoMethodError(
                f"the formula needs {len(found[0])} roots of one polynomial, and symq names up to "
                f"{MAX_ROOTS}; use eval"
            )
        real = [roots for roots in found if all(root.imag == 0 for root in roots)]
        if not real:
            setting.obstacle = (
                "the roots in the unit disc are complex, and the checker takes real ones"
            )
        sides = {1 if root.real > 0 else -1 for roots in real[:1] for root in roots}
        self._transforms.has_negative_z |= sides != {1}
        values = coefficients(polynomial, algebra.z)
        if len(found[0]) == 1:
            return [self._single(polynomial, sides.pop())]
        names, rest = [], polynomial
        for count in range(1, len(found[0]) + 1):
            names.append(self._define(Root(count, *map(algebra.expression, values[::-1]))))
            root = algebra.variable(place := algebra.place(names[-1]))
            algebra.add_root(place, algebra.substituted(rest, algebra.z, root, algebra.one)[0], 0)
            rest = algebra.divide(rest, self._z - root, algebra.z)[0]
        bounds = " < ".join(["0" if sides == {1} else "-1", *map(str, names), "1"])
        facts = [sympy.Eq(self._equation(polynomial, name), 0) for name in names]
        setting.root_facts += [*facts, *(abs(name) < 1 for name in names)]
        why = (
            "These are the roots in the unit disc. Take rates at which they are real and distinct."
        )
        setting.argument.given(bounds, why, is_late=True)
        for name, fact in zip(names, facts, strict=True):
            setting.argument.add(Line("cite", text(fact), _ROUCHE, defines=name.name, is_late=True))
        return [algebra.variable(algebra.place(name)) for name in names]

    def _single(self, polynomial: Poly, side: int) -> Poly:
        """The one root in the disc, which is real, and lies between 0 and `side`."""
        setting, algebra = self._setting, self._algebra
        start, end = (polynomial.subs({algebra.z: point}) for point in (0, side))
        if algebra.sign(start) < 0:
            return self._single(-polynomial, side)
        setting.require(-start * end)
        parts = coefficients(polynomial, algebra.z)
        value = Root(1, *map(algebra.expression, parts[::-1]))
        if len(parts) == 3 and algebra.sign(start):
            value = self._quadratic_root(parts, side)
        name = self._define(value)
        root = algebra.variable(place := algebra.place(name))
        algebra.add_root(
            place, algebra.substituted(polynomial, algebra.z, root, algebra.one)[0], side
        )
        low, high = sorted((0, side))
        equation = sympy.Eq(self._equation(polynomial, name), 0)
        setting.root_facts += [equation, name > low, name < high]
        words = f"`{text(self._equation(polynomial, setting.z))}`"
        why = f"The product of the values of {words} at 0 and at {side} is negative."
        lines = [Line("step", f"{text(algebra.expression(start * end))} < 0", why)]
        fact = f"{low} < {name} < {high} and {text(equation)}"
        lines.append(Line("cite", fact, "the intermediate value theorem, by {0}", (lines[0],)))
        if not isinstance(value, Root):
            lines.append(Line("step", f"{name} = {text(value)}", "Solve the quadratic."))
        for line in lines:
            line.defines, line.is_late = name.name, True
            setting.argument.add(line)
        return root

    def _quadratic_root(self, parts: Sequence[Poly], side: int) -> sympy.Expr:
        """In the form that holds at a = 0 too, and does not subtract if b has the usual sign."""
        c, b, a = parts
        write, common = self._algebra.expression, b.gcd(c)
        if self._algebra.sign(common) <= 0 or not (a * c % common**2).is_zero():
            common = self._algebra.one
        c, b, product = c / common, b / common, 4 * a * c / common**2
        square = min(write(b**2 - product), write(b) ** 2 - write(product), key=sympy.count_ops)
        return side * 2 * write(c) / (sympy.sqrt(square) - side * write(b))

    def _define(self, value: sympy.Expr) -> sympy.Symbol:
        definitions = self._setting.definitions
        name = sympy.Symbol(f"{self._stem}_{len(definitions) + 1}" if definitions else self._stem)
        definitions.append((name, value))
        self._algebra.extend(name)
        return name

    def _equation(self, polynomial: Poly, variable: sympy.Symbol) -> sympy.Expr:
        values = map(self._algebra.expression, coefficients(polynomial, self._algebra.z))
        return sympy.Add(*(c * variable**k for k, c in enumerate(values)))

    def _roots_inside(self, polynomial: Poly, sample: Sample) -> list[acb]:
        """A root on the circle counts too: it is a root of unity, at which the sums converge."""
        parts = map(self._algebra.expression, coefficients(polynomial, self._algebra.z))
        values = (sympy.S(part.xreplace(sample)) for part in parts)
        exact = (x if x.is_Rational else sympy.Rational(x.evalf(100)) for x in values)
        with working_precision(300):
            roots = fmpq_poly([fmpq(x.p, x.q) for x in exact]).complex_roots()
            return [root for root, times in roots if not abs(root) > 1 for _ in range(times)]


def _common(fractions: dict[sympy.Expr, Fraction]) -> Row:
    """The numerators, over a common denominator."""
    common = None
    for _, bottom in fractions.values():
        common = bottom if common is None else common * (bottom / common.gcd(bottom))
    return {x: top * (common / bottom) for x, (top, bottom) in fractions.items()}
