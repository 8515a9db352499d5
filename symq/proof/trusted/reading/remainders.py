"""What assumed limits, orders of growth and bounds say of a function for large x ("far out").

Each becomes an equation with a remainder, an unspecified function that is bounded or tends to 0:

    Limit(f, x, a) = c      f = c + r         r -> 0
    Limit(f, x, a) = oo     f r = 1           r -> 0
    f = o(h)                f = h r           r -> 0
    f = O(h), |f| <= h      f = h r           r bounded
    g <= f <= h             f = g + (h - g) r r bounded

Solving these for the atoms that have no expansion leaves a term that has one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import count, islice, permutations, product

import sympy

from symq.proof.claims.claim import CONTINUOUS
from symq.proof.trusted.analysis import asymptotics, linear, majorants
from symq.proof.trusted.analysis.expansion import is_remainder
from symq.proof.trusted.reading import hypotheses, orders
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.reading.meaning import Names
from symq.proof.trusted.terms import algebra, elimination, functions, hints
from symq.proof.trusted.terms.atoms import (
    ONE,
    POSITIVE,
    SIGNS,
    Applied,
    Binder,
    BoundVariable,
    Term,
    Unproved,
    Unspecified,
    depends,
    free_atoms,
    is_real,
    symbols_of,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import Node, is_whole_limit, side_of

MAX_RESTATEMENTS = 10
MAX_ATOMS = 5
MAX_FIRSTS = 4
MAX_NESTING = 2  # a sign that is needed on the way may use the hypotheses in its turn
_NUMBERS = count(1)


def limit_in(hypothesis: Hypothesis) -> Node | None:
    """The binder of a hypothesis that gives a limit or an order of growth."""
    body = hypothesis.body
    if body.is_call("BigO", "LittleO"):
        return body
    return next((side for side in body.args if side.is_call("Limit") and body.head == "="), None)


def limit_value(hypothesis: Hypothesis) -> Node:
    """The side of the equation that is not its `limit_in`."""
    left, right = hypothesis.body.args
    return right if left is limit_in(hypothesis) else left


def equation(hypothesis: Hypothesis, names: Names, value: Term, x: Term, far: Context) -> Term:
    """A term that is zero far out, from such a hypothesis with `value` for its variable."""
    limit, reader = limit_in(hypothesis), hypothesis.reader
    assert limit is not None
    value = functions.real(functions.rebuild(value, far), far)
    place = reader.extended(limit.args[2], names, far)
    is_allowed = not is_whole_limit(limit) or far.is_integer(value)
    if not is_allowed or not _tends_to(value, place, side_of(limit), x, far):
        raise Unproved("{} does not approach {}", value, place)
    inside = {**names, limit.args[1].text: value}
    if not limit.is_call("Limit"):
        gap, bound = limit.args[0].args
        term, *sizes = (reader.term(part, inside, far) for part in (gap, *orders.sizes(bound)))
        return term - _remainder(term, tuple(sizes), x, little=limit.text == "LittleO")
    other = limit_value(hypothesis)
    term, end = reader.term(limit.args[0], inside, far), reader.extended(other, names, far)
    if end.is_infinite:
        term, sign = functions.real(term, far), frozenset({int(sympy.sign(end))})
        far.learn(term, sign)
        far.learn(inverse := _remainder(1 / term, (ONE,), x, little=True), sign)
        return term * inverse - 1
    return term - end - _remainder(term - end, (ONE,), x, little=True)


def _tends_to(term: Term, place: Term, side: int, x: Term, far: Context) -> bool:
    """Whether a real term tends to `place`, and from that side if it is finite."""
    if term == asymptotics.approach(x, place, side):
        return True
    gap = term * sympy.sign(place) if place.is_infinite else side * (term - place)
    if not far.holds(gap, POSITIVE):
        return False
    end = asymptotics.limit_of(1 / gap if place.is_infinite else gap, x, far)
    return not end.is_infinite and algebra.is_zero(end, far)


@cache
def _remainder(term: Term, sizes: tuple[Term, ...], x: Term, *, little: bool) -> Term:
    """The term as a sum of size * r(x), with |r| <= |term|/sum(|size|) and a name for each r."""
    is_complex = not all(map(is_real, (term, *sizes)))
    regularity = "vanishing" if little else "bounded"
    return sympy.Add(
        *(size * Unspecified(f"r_{next(_NUMBERS)}", regularity, is_complex)(x) for size in sizes)
    )


def restatements(terms: Sequence[Term], x: Term, far: Context) -> Iterator[list[Term]]:
    """Terms that equal these far out, with remainders in place of some of their atoms."""
    atoms = [atom for term in terms for atom in _moving_atoms(term, x)]
    level = far.free_level(restatements, MAX_NESTING)
    if not atoms or not far.state.hypotheses or level is None:
        return
    facts = len(far.facts)
    with far.quietly(), far.working_on(level):
        equations = _equations(atoms, x, far)
    if len(far.facts) > facts:
        yield list(terms)  # a denominator in an assumed limit is now known not to vanish
    if not equations:
        return
    aligned = linear.align([*terms, *equations], far)
    seen, eliminations = [], _eliminations(aligned, len(terms), x, far)
    for _ in range(MAX_RESTATEMENTS):
        with far.working_on(level):
            each = next(eliminations, None)
        if each is not None and each not in seen:
            seen.append(each)
            far.note("limits and bounds that are assumed")
            yield each


def _eliminations(aligned: list[Term], goals: int, x: Term, far: Context) -> Iterator[list[Term]]:
    """One equation may say more of an atom than another, so each has its turn to come first."""
    current = [algebra.simplify(each, far) for each in aligned]
    for pending in _orderings(current[:goals], current[goals:], x, far):
        terms = current[:goals]
        while found := _first_solution(terms, pending, x, far):
            position, values = found
            del pending[position]
            terms, pending = (
                [elimination.substituted(each, values, far) for each in group]
                for group in (terms, pending)
            )
            if all(_is_regular(atom) for term in terms for atom in _moving_atoms(term, x)):
                yield terms


def _orderings(
    terms: list[Term], equations: list[Term], x: Term, far: Context
) -> Iterator[list[Term]]:
    """The equations in several orders; then again, after eliminating the atoms not in the terms."""

    def rotations(found: list[Term]) -> Iterator[list[Term]]:
        return (found[first:] + found[:first] for first in range(min(len(found), MAX_FIRSTS)))

    def others(equation: Term) -> list[Term]:
        return [each for each in _moving_atoms(equation, x) if not sympy.Tuple(*terms).has(each)]

    yield from rotations(equations)
    ordered = sorted(equations, key=lambda each: len(others(each)))
    solved = far.probe(lambda: elimination.solve_all(ordered, others, far))
    if solved and solved[0]:
        yield from rotations(solved[1])


def _first_solution(
    terms: list[Term], equations: list[Term], x: Term, far: Context
) -> tuple[int, elimination.Values] | None:
    atoms = sorted((atom for term in terms for atom in _moving_atoms(term, x)), key=_is_regular)
    # The equation that brings in the fewest other atoms comes first.
    others = [len(set(_moving_atoms(each, x)) - set(atoms)) for each in equations]
    for position, each in sorted(enumerate(equations), key=lambda pair: others[pair[0]]):
        if not (shared := [atom for atom in atoms if each.has(atom)]):
            continue
        unknowns = [*shared, *(sympy.log(atom) for atom in shared if each.has(sympy.log(atom)))]
        if found := far.probe(lambda: elimination.solve_for(each, unknowns, far)):
            ((unknown, value),) = found.items()
            return position, found if unknown in shared else {unknown.args[0]: sympy.exp(value)}
    return None


def _is_regular(atom: Term) -> bool:
    """Whether the atom may have an expansion of its own."""
    return not isinstance(atom, Applied) or atom.function.regularity in CONTINUOUS


def _moving_atoms(term: Term, x: Term) -> list[Term]:
    atoms = dict.fromkeys(free_atoms(term, Applied | Binder | sympy.uppergamma))
    return [atom for atom in atoms if depends(atom, x) and not is_remainder(atom)]


def _equations(atoms: list[Term], x: Term, far: Context) -> list[Term]:
    """Those about the atoms, then those about the other atoms in them, and so on."""
    atoms, found = list(dict.fromkeys(atoms)), []
    for atom in islice(atoms, MAX_ATOMS):  # the list grows meanwhile
        for each in (
            *_from_limits(atom, x, far),
            *_from_bounds(atom, x, far),
            *_from_identities(atom, x, far),
            *_from_slope(atom, x, far),
        ):
            if each not in found:
                found.append(each)
                atoms += [other for other in _moving_atoms(each, x) if other not in atoms]
    return found


def _is_uniform(values: Mapping[str, Term], depth: int) -> bool:
    """Whether the values stay fixed while the variables bound from this depth on move.

    They must, since the x from which an estimate holds may depend on them.
    """
    symbols = frozenset().union(*map(symbols_of, values.values()))
    return not any(isinstance(each, BoundVariable) and each.depth >= depth for each in symbols)


def _from_limits(atom: Term, x: Term, far: Context) -> Iterator[Term]:
    for hypothesis in reversed(far.state.hypotheses):
        if hypothesis in far.state.busy or (limit := limit_in(hypothesis)) is None:
            continue
        pattern = hypothesis.pattern(limit)
        for values, value in hints.search(far).approaches(pattern, atom, x, far.child()):
            if not (_is_uniform(values, x.depth) and _is_uniform({"": value}, x.depth + 1)):
                continue
            with far.working_on(hypothesis):
                names = far.attempt(lambda: hypothesis.scope(values, far))
                if names is None:
                    continue
                found = far.attempt(lambda: equation(hypothesis, names, value, x, far))
            if found is not None:
                yield found


def _from_identities(atom: Term, x: Term, far: Context) -> Iterator[Term]:
    """An equation that is not solved for a function may still give its values."""
    if _is_regular(atom) and not (isinstance(atom, Binder) and depends(atom.args[0], x)):
        return
    for hypothesis, names in hypotheses.instances(atom, far, equations=True):
        is_plain = not hypothesis.whole_variables and limit_in(hypothesis) is None
        if is_plain and _is_uniform(names, x.depth + 1):
            found = far.attempt(lambda: hypothesis.difference(names, far))
            if found is not None:
                yield found


def _from_slope(atom: Term, x: Term, far: Context) -> Iterator[Term]:
    if asymptotics.EVENTUAL_SIGN not in far.state.busy and (
        found := majorants.estimate_of(atom, x, far)
    ):
        rest = atom - found.main
        yield rest - _remainder(rest, (found.size,), x, little=found.little)


def _from_bounds(atom: Term, x: Term, far: Context) -> list[Term]:
    """The squeeze theorem."""
    found: list[Term] = []
    pairs: list[list[Term]] = []  # the sides of inequalities that are not linear in the atom
    bounds: dict[int, list[Term]] = {1: [], -1: []}  # from below and from above
    for hypothesis, names in hypotheses.instances(atom, far, equations=False):
        body, reader = hypothesis.body, hypothesis.reader
        if body.head not in hypotheses.INEQUALITIES or not _is_uniform(names, x.depth + 1):
            continue
        small, large = body.args if -1 in SIGNS[body.head] else body.args[::-1]
        if is_size := small.is_call("Abs"):
            (small,) = small.args
        sides = far.attempt(lambda: [reader.term(side, names, far) for side in (small, large)])
        if sides and is_size:
            found.append(sides[0] - _remainder(sides[0], (sides[1],), x, little=False))
        elif sides and (form := elimination.linear_in(sides[1] - sides[0], [atom], far)):
            (slope,), rest = form
            for sign in (sign for sign in bounds if far.holds(slope, frozenset({sign}))):
                bounds[sign].append(-rest / slope)
        elif sides:
            pairs.append(sides)
    chains = [(low, atom, high) for low, high in product(bounds[1], bounds[-1])]
    chains += [
        (first[0], first[1], second[1])
        for first, second in permutations(pairs, 2)
        if first[1] == second[0]
    ]
    for low, middle, high in chains:
        found.append(middle - low - _remainder(middle - low, (high - low,), x, little=False))
    return found
