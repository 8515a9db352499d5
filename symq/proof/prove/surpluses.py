"""Guess kernels that are not negative, and whose integrals bound those in a term.

For x (1 - F(x)) <= m, the kernels are t f(t) up to x, and (t - x) f(t) from there on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, permutations, product

import sympy

from symq.proof.prove import shapes, summands
from symq.proof.prove.antiderivatives import without_substitution
from symq.proof.prove.differential_equations import initial_places, partial_of
from symq.proof.prove.envelopes import envelopes, sign_of
from symq.proof.prove.identities import derivatives_in
from symq.proof.trusted.analysis import calculus, masses
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.terms import algebra, elimination, functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    ONE,
    ZERO,
    Applied,
    Binder,
    IntegralAtom,
    Term,
    depends,
    distance,
    free_atoms,
    is_real,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Span, Surplus
from symq.proof.trusted.terms.measures import is_opaque, kernel_of, split_opaque
from symq.syntax.tree import applied_names

MAX_POINTS, MAX_KERNELS, MAX_SURPLUSES = 5, 5, 10
Range = tuple[Term, Term]


def surpluses(term: Term, context: Context) -> Iterator[list[Surplus]]:
    yield from summands.surpluses(term, context)
    names, seen = shapes.function_names(term), set[Surplus]()
    own = sorted(filter(_is_open, set(free_atoms(term, IntegralAtom))), key=sort_key)
    assumed = filter(_is_open, masses.assumed_atoms(IntegralAtom, context))
    atoms = list(dict.fromkeys([*own, *(x for x in assumed if shapes.function_names(x) <= names)]))
    values = sorted(filter(is_real, set(free_atoms(term, Applied))), key=sort_key)
    values = [x for x in values if not x.args[1:] and (atoms or _about(x.function.name, context))]
    ranges = _ranges(atoms := atoms[:MAX_KERNELS], values, context)
    parts = [_Part(own or atoms, atoms, values, *each, context) for each in ranges]
    kinds = _Part.by_lemmas, _Part.by_rates, _Part.by_factors, _Part.by_hypotheses
    for kind in (*kinds, _Part.by_comparison, _Part.by_tangents):
        found = [
            Surplus(kernel, part.x, part.low, part.high)
            for part in parts
            for kernel in context.probe(lambda: [*islice(kind(part), MAX_SURPLUSES)]) or ()
        ]
        yield [each for each in dict.fromkeys(found) if each not in seen]
        seen.update(found)


def _is_open(atom: Term) -> bool:
    return is_real(atom) and is_opaque(*atom.args[:2])


def _about(function: str, context: Context) -> list[hypotheses.Hypothesis]:
    """The assumptions on the derivatives or the integrals of a function, over a range."""
    return [
        each
        for each in hypotheses.available(context)
        if each.variables != each.whole_variables
        and function in applied_names(each.body)
        and each.body.has_call("Derivative", "Integral")
    ]


def _ranges(atoms: Sequence[Term], values: Sequence[Term], context: Context) -> list[Range]:
    """Between the ends of the integrals and the arguments of the functions."""
    points = [*(end for atom in atoms for end in atom.args[2:]), *(x.args[0] for x in values)]
    if len(set(points)) == 1:
        points += islice(initial_places(0, 1, context), 1)
    points = list(dict.fromkeys(points))[:MAX_POINTS]
    is_ordered = context.holds if sympy.oo in points else context.ask  # which asks for cases
    lengths = {pair: distance(*pair) for pair in permutations(points, 2)}
    pairs = [
        pair
        for pair, length in lengths.items()
        if (length == sympy.oo if length.is_infinite else is_ordered(length, NONNEGATIVE))
    ]
    spanning = {(a, c) for (a, b), (middle, c) in product(pairs, pairs) if b == middle}
    return [pair for pair in pairs if pair not in spanning or not atoms]


@dataclass
class _Part:
    """A range, with the kernels of the integrals in the term and of those that are assumed."""

    own: Sequence[Binder]
    atoms: Sequence[Binder]
    values: Sequence[Applied]
    low: Term
    high: Term
    context: Context

    def __post_init__(self) -> None:
        self.x, self.inside = self.context.between("x", self.low, self.high, integer=False)
        self.ends = [end for end in (self.low, self.high) if not end.is_infinite]

    @cached_property
    def kernels(self) -> dict[Binder, Term]:
        """A finite integral from 0 may be what is left of a tail."""
        x, inside = self.x, self.inside
        endless = {atom.args[0] for atom in self.atoms if self.high in atom.args[2:]}
        atoms = (each for each in self.atoms if self.ends[1:] or each.args[0] in endless)
        built = ((each, inside.attempt(lambda: kernel_of(each)(x, inside))) for each in atoms)
        return {atom: kernel for atom, kernel in built if kernel is not None}

    @cached_property
    def wanted(self) -> list[Term]:
        return list(dict.fromkeys(self.kernels[x] for x in self.own if x in self.kernels))

    def _signed(self, kernel: Term) -> list[Term]:
        sign = sign_of(kernel, self.inside) if kernel != 0 else 0
        return [sign * kernel] if sign else []

    def _slope(self, term: Term) -> Term | None:
        x, inside = self.x, self.inside
        return inside.probe(lambda: algebra.simplify(calculus.derivative(term, x, inside), inside))

    def _at(self, term: Term, end: Term) -> Term | None:
        return shapes.value_at(term, self.context, {self.x: end})

    def by_factors(self) -> Iterator[Term]:
        """Each kernel in the term by itself, and with a bound in place of all or one factor."""
        for kernel in self.wanted:
            yield from self._signed(kernel)
            factors = split_opaque(kernel, self.x)[1]
            for base in (ONE, *(kernel / each for each in factors if factors[1:])):
                yield from self._gaps(kernel, base)

    def by_rates(self) -> Iterator[Term]:
        """An exponential kernel as a weight for the bounds on its rate, such as a hazard rate."""
        for kernel in self.wanted:
            factors = split_opaque(kernel, self.x)[1]
            if any(isinstance(each, sympy.exp) for each in factors) and self._signed(kernel):
                rate = self._slope(sympy.log(self._signed(kernel)[0]))
                margins = () if rate is None else self._margins(rate, may_move=False)
                yield from (self._signed(kernel)[0] * each for each in margins)

    def by_comparison(self) -> Iterator[Term]:
        """The kernels that are assumed to converge, and multiples of one that bound another."""
        kernels = list(dict.fromkeys(self.kernels.values()))
        for kernel in kernels:
            yield from self._signed(kernel)
        for kernel, base in product(self.wanted, kernels):
            yield from self._gaps(kernel, base)
        for first, second in combinations(self.wanted, 2):
            yield from (*self._signed(first - second), *self._signed(first + second))

    def by_lemmas(self) -> Iterator[Term]:
        """A bound that is known of an integral inside a kernel, under a density."""
        x, inside = self.x, self.inside
        inner = {x for kernel in self.wanted for x in free_atoms(kernel, IntegralAtom)}
        densities = [each for each in self.kernels.values() if isinstance(each, Applied)]
        for atom, density in product(sorted(inner, key=sort_key), densities):
            gaps = hypotheses.inequalities_about(atom, self.inside)
            for gap in (each for each in gaps if len(each.atoms(IntegralAtom)) > 1):
                is_regular = all(self._at(gap, end) is not None for end in self.ends)
                if is_regular and atom in free_atoms(gap, IntegralAtom):
                    yield density * gap
        # By parts, w u leads to w' times an integral of u, of which a bound may be known.
        for weight, factors in (split_opaque(kernel, x) for kernel in self.wanted):
            if not (factors and (rise := self._slope(weight))):
                continue
            atom = IntegralAtom.over(sympy.Mul(*factors), x, ZERO, x)
            for gap in hypotheses.inequalities_about(atom, inside):
                if (form := elimination.linear_in(gap, [atom], inside)) and form[0][0] != 0:
                    yield from (each * gap for each in self._signed(rise / form[0][0]))

    def _gaps(self, kernel: Term, base: Term) -> Iterator[Term]:
        ratio = algebra.simplify(kernel / base, self.inside)
        divisors = {f for f, power in shapes.powers(ratio) if power.is_negative}
        is_factor = divisors.isdisjoint(split_opaque(base, self.x)[1])
        if depends(ratio, self.x) and is_factor and (sign := sign_of(base, self.inside)):
            yield from (sign * base * gap for gap in self._margins(ratio, base == 1))

    def _margins(self, ratio: Term, may_move: bool) -> Iterator[Term]:
        """How far the ratio is from its bounds, and from its ends if it is monotone."""
        x, inside, slope = self.x, self.inside, self._slope(ratio)
        trend = 0 if slope is None else sign_of(slope, inside)
        for end in self.ends:
            if (value := self._at(ratio, end)) is None:
                continue
            side = trend if end == self.low else -trend
            if slope is None and len(ratio.atoms(Applied)) == 1:
                is_met = (s for s in (1, -1) if inside.holds(s * (ratio - value), NONNEGATIVE))
                side = next(is_met, 0)
            if side:
                yield side * (ratio - value)
            if slope is not None and isinstance(ratio, Applied) and not may_move:
                for sign in (1, -1):  # a Lipschitz bound
                    for rate in filter(None, envelopes(slope, sign, x, inside)):
                        gap = sign * (value + rate * (x - end) - ratio)
                        yield gap if end == self.low else -gap
        for side in (1, -1) if is_opaque(ratio, x) else ():
            for bound in envelopes(ratio, side, x, inside):
                if bound != 0 and (may_move or not depends(bound, x)):
                    yield side * (bound - ratio)

    def by_hypotheses(self) -> Iterator[Term]:
        """What is assumed of derivatives and integrals, under weights that let it be integrated."""
        x, inside = self.x, self.inside
        linear = [split_opaque(kernel, x) for kernel in self.wanted]
        weights = [(w, f[0]) for w, f in linear if len(f) == 1 and isinstance(f[0], Applied)]
        present = {each.function(x): None for each in self.values if each.args[0] in self.ends}
        present |= {f: None for _, f in weights if f.args == (x,)}
        for function in present:
            about = _about(function.function.name, inside)
            if self.ends[1:] and about:
                yield from self._with_integrating_factors(function)
            slope, highest = function, max((derivatives_in(h.body) for h in about), default=0)
            for order in range(min(highest - len(function.function.derivatives), 4)):
                if slope.function.derivatives_left() < 1:
                    break
                slope = partial_of(slope, 0)
                value = functions.rebuild(slope, inside)
                gaps = [s * (b - value) for s in (1, -1) for b in envelopes(value, s, x, inside)]
                for weight in self._weights(function, order, weights) if gaps else ():
                    yield from (weight * gap for gap in gaps)

    def _weights(self, f: Term, order: int, weights: Sequence[tuple[Term, Term]]) -> Iterator[Term]:
        """Those with which parts lead from a derivative of f to its values and its integrals."""
        x, span = self.x, Span(self.x, self.low, self.high, self.inside, self.context)
        if self.ends[1:] and any(each.func is f.func for each in self.values):
            yield from dict.fromkeys([(self.high - x) ** order, (x - self.low) ** order])
        for weight in (weight for weight, other in weights if other == f and order == 0):
            if (whole := without_substitution(weight, span)) is not None:
                starts = [self._at(whole, end) for end in self.ends] if self.ends[1:] else [ZERO]
                for start in (each for each in starts if each is not None):
                    yield from self._signed(whole - start)

    def _with_integrating_factors(self, f: Applied) -> Iterator[Term]:
        """For a u' + b u + c >= 0, where u is the function or an integral of it."""
        x, inside = self.x, self.inside
        for gap in hypotheses.inequalities_about(f, inside):
            integrals = [each for each in set(free_atoms(gap, IntegralAtom)) if depends(each, x)]
            u = integrals[0] if len(integrals) == 1 else f
            top = f if u != f else partial_of(f, 0)
            form = elimination.linear_in(gap, [top, u], inside)
            slope = self._slope(u)
            if form is None or slope is None or form[0][0] == 0:
                continue
            scale = algebra.simplify(slope / top / form[0][0], inside)
            rate = functions.as_body(scale * form[0][1], x)
            total = inside.probe(lambda: inside.rules.integral(rate, self.low, x, inside))
            if total is not None:
                yield from (each * sympy.exp(total) * gap for each in self._signed(scale))

    def by_tangents(self) -> Iterator[Term]:
        """Under a density, a convex weight exceeds its tangents at the start and at the mean."""
        x, atoms = self.x, {kernel: atom for atom, kernel in self.kernels.items()}
        for weight, factors in (split_opaque(kernel, x) for kernel in atoms):
            density, slope = sympy.Mul(*factors), self._slope(weight)
            curvature = slope and self._slope(slope)
            if not (slope and curvature and density in atoms and x * density in atoms):
                continue
            mass, moment = (functions.rebuild(atoms[k * density], self.context) for k in (1, x))
            for place in (*self.ends[:1], moment / mass):
                level, rise = self._at(weight, place), self._at(slope, place)
                if level is not None and rise is not None:
                    gap = weight - level - rise * (x - place)
                    yield sign_of(curvature, self.inside) * density * gap
