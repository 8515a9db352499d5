"""Suggest the kernels behind the classical inequalities of probability.

A kernel is what stands inside an expectation, and an event is a kernel with the values 0 and 1.
Markov's inequality says that the kernel X - a Indicator(X > a) is at least 0. A border of an event
is a term whose sign decides it, here X - a.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, combinations, islice, permutations, product

import sympy

from symq.proof.prove import shapes
from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.probability import events
from symq.proof.trusted.probability.expectations import expectation
from symq.proof.trusted.terms import algebra, functions, outcomes
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONZERO,
    ONE,
    ZERO,
    Applied,
    Binder,
    ExpectationAtom,
    IsPositive,
    RandomValue,
    Term,
    depends,
    free_atoms,
    is_real,
    symbols_of,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Bound

MAX_KERNELS = 10
MAX_EVENTS = 4
MAX_OF_A_KIND = 14


def bounds(term: Term, w: Term, inside: Context, context: Context) -> Iterator[list[Bound]]:
    """The cheapest to check come first."""
    search = _Search(term, w, inside, context)
    kinds = (
        search.cells,
        search.markov,
        search.tilted,
        search.cauchy_schwarz,
        search.covariances,
        search.comparisons,
        search.association,
        search.jensen,
    )
    for kind in kinds:
        yield list(islice(kind(), MAX_OF_A_KIND))


class _Search:
    def __init__(self, term: Term, w: Term, inside: Context, context: Context) -> None:
        self.term, self.w, self.inside, self.context = term, w, inside, context
        own = sorted((atom.at(w) for atom in set(free_atoms(term, ExpectationAtom))), key=str)
        values = {x for each in own for x in self._values(each)}
        # The statement was read last, so in reverse order its expectations come first.
        written = (atom.at(w) for place in context.lineage() for atom in reversed(place.means))
        related = [
            each
            for each in dict.fromkeys(written)
            if is_real(each) and (not values or values & set(self._values(each)))
        ]
        self.events = [each for each in related if self._is_event(each)][:MAX_EVENTS]
        # Failing those, take an event that is a factor of a kernel, as in E[X; X > a].
        self.events = self.events or [x for each in own for x in events.indicators(each, w)][:1]
        self.written = [each for each in related if not self._is_event(each)][:MAX_KERNELS]
        plain = (each for each in own if not events.indicators(each, w) and is_real(each))
        self.kernels = list(dict.fromkeys([*self.written, *plain]))[:MAX_KERNELS]

    def _values(self, kernel: Term) -> list[RandomValue]:
        return outcomes.values_in(kernel, self.w)

    def _is_event(self, kernel: Term) -> bool:
        indicators = events.indicators(kernel, self.w)
        cases = product((ONE, ZERO), repeat=len(indicators))
        values = (kernel.xreplace(dict(zip(indicators, case, strict=True))) for case in cases)
        return all(value in (0, 1) for value in islice(values, 16))

    def _mean(self, kernel: Term) -> Term | None:
        body = functions.as_body(kernel, self.w)
        return self.context.attempt(lambda: expectation(body, self.context))

    def _centred(self, kernel: Term) -> Term | None:
        mean = self._mean(kernel)
        return None if mean is None else kernel - mean

    def _borders(self, event: Term) -> list[Term]:
        flat = events.normal_form(event, self.w, self.inside)
        return list(dict.fromkeys(each.args[0] for each in events.indicators(flat, self.w)))

    def _random_part(self, term: Term) -> Term:
        return sympy.Add(*(x for x in sympy.Add.make_args(term) if depends(x, self.w)))

    @cached_property
    def roots(self) -> list[Term]:
        """The terms whose squares have means, or that an event compares with a constant."""
        found = []
        for kernel in self.kernels:
            powers = shapes.powers(shapes.separate(kernel, self.w)[1])
            if all(power.is_even or base == 1 for base, power in powers):
                found.append(sympy.Mul(*(base ** (power / 2) for base, power in powers)))
        found += [
            self._random_part(border).primitive()[1]
            for event in self.events
            for border in self._borders(event)
        ]
        return list(dict.fromkeys(found))

    def cells(self) -> Iterator[Bound]:
        """Each combination of events and their complements has a probability of at least 0."""
        for chosen in (*combinations(self.events, 2), *combinations(self.events[:3], 3)):
            for cell in product(*((event, 1 - event) for event in chosen)):
                yield Bound("additivity of probability", (sympy.Mul(*cell),))

    def markov(self) -> Iterator[Bound]:
        """On an event or its complement, a kernel is at least what it is on the border."""
        squares = (x**2 for x in map(self._centred, self.roots) if x is not None)
        pool = chain(self.kernels, self.roots, squares, self._transforms())
        kernels = list(dict.fromkeys(pool)) if self.events else []
        for event in self.events:
            borders = self._borders(event)[:2]
            for kernel in kernels:
                for level in dict.fromkeys(self._on_border(kernel, each) for each in borders):
                    if level is None or level == 0:
                        continue
                    for side in (event, 1 - event):
                        yield Bound("Markov's inequality", (kernel - level * side,))

    def _transforms(self) -> Iterator[Term]:
        """The kernels whose means are assumed for all values, at the variables of the term."""
        for hypothesis in self.context.state.hypotheses:
            mean = next(hypothesis.body.calls("Expectation"), None)
            if mean is None or len(hypothesis.variables) != 1:
                continue
            for symbol in sorted(symbols_of(self.term), key=str):
                values = {hypothesis.variables[0]: symbol}
                if names := self.context.attempt(lambda: hypothesis.scope(values, self.context)):
                    body = hypothesis.reader.kernel(mean.args[0], names)
                    kernel = self.inside.attempt(lambda: body(self.w, self.inside))
                    if kernel is not None and not self._is_event(kernel):
                        yield kernel

    def tilted(self) -> Iterator[Bound]:
        """Add c (X - E[X]), whose mean is 0, so that the whole kernel vanishes on the border."""
        numerator = sympy.numer(sympy.together(self.term))
        whole = outcomes.gathered(numerator, self.w, self.context)
        values = self._values(whole)
        if not self.events or len(values) != 1 or (shift := self._centred(values[0])) is None:
            return
        for border in self._borders(self.events[0])[:1]:
            gap, level = (self._on_border(each, border) for each in (shift, whole))
            if gap is not None and gap != 0 and level is not None:
                for sign in (1, -1):
                    yield Bound("Markov's inequality", (sign * (whole - level / gap * shift),))

    def _on_border(self, kernel: Term, border: Term) -> Term | None:
        x, y = self._values(border)[0], sympy.Dummy()
        if not (line := shapes.line(border.xreplace({x: y}), y, self.inside)):
            return None
        level = shapes.value_at(kernel.xreplace({x: line.solved()}), self.inside)
        return None if level is None or depends(level, self.w) else level

    def cauchy_schwarz(self) -> Iterator[Bound]:
        lower = [
            kernel.base**power
            for kernel in self.kernels
            if kernel.is_Pow and kernel.exp.is_Integer and kernel.exp <= 6
            for power in range(1, kernel.exp)
        ]
        kinks = (x.args[0] for each in self.written for x in events.indicators(each, self.w))
        for kink in dict.fromkeys(kinks):
            size = kink * (2 * IsPositive(kink) - 1)
            yield Bound("the Cauchy-Schwarz inequality", (ONE, kink**2, size))
        pool = list(dict.fromkeys([ONE, *self.kernels, *lower]))
        squares: dict[Term | None, list[Term]] = {}
        for each in pool:
            squares.setdefault(self._without_events(each**2), []).append(each)
        for a, b in combinations([*pool, *self.events], 2):
            for c in squares.get(self._without_events(a * b), ()):
                if c not in (a, b):
                    yield Bound("the Cauchy-Schwarz inequality", (a, b, c))

    def _without_events(self, kernel: Term) -> Term | None:
        """The kernel with 1 for each indicator. Kernels that agree in this may be equal."""
        if self._is_event(kernel):
            return ONE
        factors = (x for x in sympy.Mul.make_args(kernel) if not self._is_event(x))
        plain = sympy.Mul(*factors).xreplace(dict.fromkeys(events.indicators(kernel, self.w), ONE))
        return self.inside.attempt(lambda: algebra.simplify(plain, self.inside))

    def covariances(self) -> Iterator[Bound]:
        """Cov(U, V)^2 <= Var(U) Var(V). With an event for V it gives Cantelli's inequality."""
        for event in self.events:
            for border, sign in product(self._borders(event)[:1], (1, -1)):
                yield Bound("Markov's inequality", (sign * border * (2 * event - 1),))
                for side in (event, 1 - event):
                    yield Bound("Markov's inequality", (sign * border * side,))
        centred = [
            x for x in map(self._centred, [*self.roots[:4], *self.events[:2]]) if x is not None
        ]
        for u in centred:
            yield Bound("the sign of a variance", (u**2,))
        for u, v in combinations(centred, 2):
            yield Bound("the Cauchy-Schwarz inequality", (u**2, v**2, u * v))

    def comparisons(self) -> Iterator[Bound]:
        for a, b in permutations([*self.written[:3], *self.events[:1]], 2):
            yield Bound("monotonicity of expectation", (a - b,))

    def association(self) -> Iterator[Bound]:
        """X and a monotone function of it are correlated."""
        for kernel in (*self.events, *self.written):
            x, *others = self._values(kernel)
            if not others and kernel != x and (mean := self._mean(x)) is not None:
                gap = (x - mean) * (kernel - kernel.xreplace({x: mean}))
                if any(
                    self._without_events(x * kernel) == self._without_events(each)
                    for each in self.written
                ):
                    for sign in (1, -1):
                        yield Bound("Chebyshev's association inequality", (sign * gap,))

    def jensen(self) -> Iterator[Bound]:
        """A convex kernel lies above its tangent at the mean."""
        whole = outcomes.gathered(self.term, self.w, self.context)
        for kernel in dict.fromkeys([*self.written[:3], self._random_part(whole)]):
            if (gap := self._above_tangent(kernel)) is not None:
                convexity = self._convexity(kernel)
                for sign in [convexity] if convexity else (1, -1):
                    yield Bound("Jensen's inequality", (sign * gap,), quick=not convexity)

    def _convexity(self, kernel: Term) -> int:
        """1 if the kernel seems convex, -1 if it seems concave, and else 0."""
        variables, place = outcomes.as_variables(self.w, self.context)
        x = variables[self._values(kernel)[0]]
        place.learn(x, NONZERO)

        def curvature() -> Term:
            slope = calculus.derivative(
                functions.rebuild(kernel.xreplace(variables), place), x, place
            )
            return calculus.derivative(slope, x, place)

        if (second := place.attempt(curvature)) is None:
            return 0
        return next((sign for sign in (1, -1) if place.holds(sign * second, NONNEGATIVE)), 0)

    def _above_tangent(self, kernel: Term) -> Term | None:
        values = self._values(kernel)
        means = {x: mean for x in values if (mean := self._mean(x)) is not None}
        # Keep E[X] even if its value is assumed: it can serve as an anchor, and a number cannot.
        atoms = {x: ExpectationAtom.over(x, self.w) for x in values}
        means |= {x: atom for x, atom in atoms.items() if atom in self.context.state.mean_values}
        moving = (each for each in kernel.atoms(Applied, Binder) if depends(each, self.w))
        if not means or len(means) < len(values) or any(moving) or self._is_event(kernel):
            return None
        # An indicator is held constant, which gives a line of support at a kink.
        masks = {each: sympy.Dummy() for each in (*events.indicators(kernel, self.w), *means)}
        masks |= {each: sympy.Dummy() for each in free_atoms(kernel, Binder | Applied)}
        smooth, back = kernel.xreplace(masks), {mask: each for each, mask in masks.items()}
        gap = kernel - kernel.xreplace(means)
        for x, mean in means.items():
            if (slope := smooth.diff(masks[x])).has(sympy.Derivative):
                return None
            gap -= slope.xreplace(back).xreplace(means) * (x - mean)
        built = self.inside.attempt(lambda: functions.rebuild(gap, self.inside))
        return None if built is None or algebra.is_zero(built, self.inside) else gap
