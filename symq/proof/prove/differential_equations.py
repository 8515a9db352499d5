"""Guess a path along which the difference of two sides solves a linear differential equation."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

import sympy

from symq.proof.prove import matching, shapes
from symq.proof.prove.identities import derivatives_in, operations_along
from symq.proof.trusted.reading import identities
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.terms import algebra, elimination
from symq.proof.trusted.terms.atoms import ZERO, Applied, Binder, Term, depends, free_atoms
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Path
from symq.syntax.tree import free_names

MAX_PATHS = 3
Curve = Callable[[Term], Mapping[Term, Term]]


def paths(term: Term, context: Context) -> Iterator[Path]:
    # A claim about a derivative mostly follows by differentiation, so only the thorough search
    # tries a path for it. The light search tries the other claims.
    is_late = any(arg.free_symbols for f in term.atoms(Applied) for arg in _differentiated(f))
    state = context.state
    if is_late == state.thorough and any(map(_gives_a_derivative, state.hypotheses)):
        yield from islice(_paths(term, context), MAX_PATHS)


def _differentiated(atom: Applied) -> list[Term]:
    return [atom.args[position] for position in atom.function.derivatives]


def _gives_a_derivative(hypothesis: Hypothesis) -> bool:
    reals = len(hypothesis.variables) - len(hypothesis.whole_variables)
    if reals and hypothesis.body.is_call("BigO", "LittleO"):
        return True
    has_calculus = hypothesis.body.has_call("Derivative", "Integral")
    return hypothesis.body.head == "=" and (reals > 1 or (reals == 1 and has_calculus))


def _paths(term: Term, context: Context) -> Iterator[Path]:
    seen = set()
    for atom in sorted(set(free_atoms(term, Applied)), key=str):
        for position, arg in enumerate(atom.args):
            for x in sorted(arg.free_symbols, key=str):
                if context.is_integer(x) or not (line := shapes.line(arg, x, context)):
                    continue
                for value in initial_places(position, len(atom.args), context):
                    start = algebra.simplify(line.solved(value), context)
                    if (x, start) not in seen and not depends(start, x):
                        seen.add((x, start))
                        curve = context.attempt(lambda: _characteristic(atom, position, context))
                        yield Path(x, start, curve or (lambda _: {}))


def initial_places(position: int, arity: int, context: Context) -> Iterator[Term]:
    """The fixed values that this argument of a function has in the hypotheses, and then 0."""
    for hypothesis in context.state.hypotheses:
        calls = matching.calls_in(hypothesis.body, at_limits=True)
        reader = hypothesis.reader.sure()
        for place in (call.args[position] for call in calls if len(call.args) == arity):
            if free_names(place).isdisjoint(hypothesis.variables):
                value = context.attempt(lambda: reader.term(place, hypothesis.names, context))
                if value is not None:
                    yield value
    yield ZERO


def _characteristic(atom: Applied, position: int, context: Context) -> Curve | None:
    """The characteristic curve, if a first-order PDE ties the other arguments to this one."""
    t = atom.args[position]
    others = {i: z for i, z in enumerate(atom.args) if i != position and not context.is_integer(z)}
    if not others or not all(each.is_Symbol for each in (t, *others.values())):
        return None
    # The equation may hold only in the interior, so make the known inequalities strict.
    inside = context.child()
    for known, signs in list(context.known_signs()):
        if len(signs) == 2 and 0 in signs and known.free_symbols & {t, *others.values()}:
            inside.learn(known, signs - {0})
    for equation in _equations(atom, t, inside):
        slopes = [partial_of(atom, i) for i in (position, *others)]
        if (form := elimination.linear_in(equation, slopes, inside)) and form[0][0] != 0:
            first, *rest = form[0]
            flows = {
                z: _flow(algebra.simplify(speed / first, inside), z, t, inside)
                for z, speed in zip(others.values(), rest, strict=True)
                if speed != 0
            }
            if flows and None not in flows.values():
                return lambda y: {z: flow(y) for z, flow in flows.items() if flow}
    return None


def _equations(atom: Applied, t: Term, context: Context) -> list[Term]:
    """The equations for the derivatives of the atom, those that serve as rewriting rules too."""
    values, left = identities.solution(operations_along(atom, t, 0, context), context)
    slopes = (partial_of(atom, position) for position in range(len(atom.args)))
    rewritten = {slope: context.rules.rewrite(slope, context) for slope in slopes}
    return [*left, *(key - value for key, value in (rewritten | values).items())]


def partial_of(atom: Applied, position: int) -> Applied:
    derivatives = tuple(sorted((*atom.function.derivatives, position)))
    return replace(atom.function, derivatives=derivatives)(*atom.args)


def _flow(speed: Term, z: Term, t: Term, context: Context) -> Callable[[Term], Term] | None:
    """The solution of dz/dt = speed through (t, z), for a speed of degree up to 2 in z."""
    coefficients = shapes.polynomial(speed, z, context)
    if not coefficients or depends(speed, t) or max(coefficients) > 2:
        return None
    rate = coefficients[max(coefficients)]
    roots = [algebra.simplify(root, context) for root in shapes.roots(speed, z, context)]
    if len(roots) != max(coefficients):
        return None

    def flow(y: Term) -> Term:
        time = rate * (y - t)
        if not roots:
            return z + time
        gap = z - roots[0]
        if len(roots) == 1:
            return roots[0] + gap * sympy.exp(time)
        if (spread := roots[0] - roots[1]) == 0:
            return roots[0] + gap / (1 - time * gap)
        growth = sympy.exp(spread * time)
        return roots[0] + spread * gap * growth / (spread + gap - gap * growth)

    return flow


def combinations(
    term: Term, basis: Sequence[Term], y: Term, context: Context
) -> Iterable[list[Term]] | None:
    hypotheses = (each for each in context.state.hypotheses if each.variables)
    highest = max(1, *(derivatives_in(each.body) for each in hypotheses))
    orders = (sum(depends(arg, y) for arg in _differentiated(f)) for f in term.atoms(Applied))
    if len(basis) > 1 and max(orders, default=0) >= highest:
        return None  # no equation gave this derivative
    return _combinations(term, basis, y, context)


def _combinations(
    term: Term, basis: Sequence[Term], y: Term, context: Context
) -> Iterator[list[Term]]:
    if len(basis) == 1 and basis[0] != 0:
        yield [algebra.simplify(term / basis[0], context)]
        return
    weights = [_weight(index) for index in range(len(basis))]
    rest = term - sympy.Add(*(w * each for w, each in zip(weights, basis, strict=True)))
    unknown = (each for each in set(free_atoms(rest, Applied | Binder)) if each.has(Applied))
    atoms = sorted((each for each in unknown if depends(each, y)), key=str)
    if form := elimination.linear_in(rest, atoms, context):
        values, left = elimination.solve_all(
            form[0], lambda each: [w for w in weights if each.has(w)], context
        )
        if not left:
            unused = dict.fromkeys(weights, ZERO)
            yield [values.get(weight, ZERO).xreplace(unused) for weight in weights]


@cache
def _weight(index: int) -> Term:
    return sympy.Dummy(f"c{index}")
