"""Suggest how to integrate a term: as a derivative, plus entries of the table, plus a rest.

The variable of the rest is changed to a standard one, so that equal integrals without a closed
form become equal atoms.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from symq.proof.prove import shapes
from symq.proof.prove.antiderivatives import (
    by_chain_rule,
    by_rules,
    by_sympy,
    checked,
    powers_of_lines,
    without_substitution,
)
from symq.proof.trusted.analysis import calculus, tables
from symq.proof.trusted.terms import algebra, elimination, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    IntegralAtom,
    Term,
    depends,
    free_atoms,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Piece, Span, Split
from symq.proof.trusted.terms.measures import split_opaque


def split_integrand(term: Term, span: Span) -> Split:
    x, inside = span.variable, span.inside
    if piece := _frullani(term, span):
        return Split(ZERO, [piece])
    parts = shapes.classes(term, x, inside)
    if len(parts) > 1 and (whole := checked(by_chain_rule(term, x, inside), x, inside)) is not None:
        return Split(whole, [])
    primitive, pieces, left = ZERO, [], ZERO
    for key, cofactor in parts.items():
        if (found := by_rules(key, cofactor, span)) is not None:
            primitive += found
        elif beta := inside.attempt(lambda: _beta_pieces(key * cofactor, span)):
            pieces += beta
        else:
            left += key * cofactor
    if left != 0 and (found := by_sympy(left, x, inside)) is not None:
        return Split(primitive + found, pieces)
    for key, cofactor in shapes.classes(left, x, inside).items():
        pieces += _canonical_remainder(key * cofactor, span)
    return Split(primitive, pieces)


def split_by_parts(term: Term, span: Span) -> Split | None:
    """w f' is the derivative of w f, less w' f."""
    x, inside = span.variable, span.inside
    if not any(
        atom.function.derivatives and depends(atom, x) for atom in free_atoms(term, Applied)
    ):
        return None
    primitive, pending, left = ZERO, algebra.monomials(term, inside, x), ZERO
    while pending:
        weight, opaque = split_opaque(part := pending.pop(), x)
        if len(opaque) != 1 or (whole := _undifferentiated(opaque[0], x, inside)) is None:
            left += part
            continue
        primitive += weight * whole
        pending += algebra.monomials(-calculus.derivative(weight, x, inside) * whole, inside, x)
    rest = split_integrand(left, span) if primitive != 0 else None
    return rest and Split(primitive + rest.primitive, rest.pieces)


def parts(term: Term, span: Span) -> Iterator[Term]:
    """w(x) g(u) u' comes from w(x) G(u) for an atom u, and w(x) u from W(x) u for an integral u."""
    x, inside = span.variable, span.inside
    atoms = {atom for atom in free_atoms(term, IntegralAtom | Applied) if depends(atom, x)}
    for atom in sorted(atoms, key=sort_key):
        slope = inside.probe(lambda: calculus.derivative(atom, x, inside))
        if slope is None or not (factors := split_opaque(slope, x)[1]):
            continue
        cofactor = algebra.simplify(term / slope, inside)
        if not any(sympy.denom(cofactor).has(each) for each in factors if not each.is_Pow):
            u, inner = inside.bind("u")
            inner.learn(u - atom, VANISHING)
            moved = elimination.substituted(cofactor, {atom: u}, inner)
            if found := without_substitution(moved, replace(span, variable=u, inside=inner)):
                yield found.xreplace({u: atom})
    weight, opaque = split_opaque(term, x)
    is_nested = len(opaque) == 1 and isinstance(opaque[0], IntegralAtom)
    is_difference = span.high == sympy.oo and any(u.is_Add and u.has(sympy.exp) for u in opaque)
    is_nested |= is_difference and all(isinstance(atom, IntegralAtom) for atom in atoms)
    if is_nested and (whole := without_substitution(weight, span)):
        yield whole * sympy.Mul(*opaque)
    for factor in opaque if term.has(IntegralAtom) else ():
        if (whole := _undifferentiated(factor, x, inside)) is not None:
            yield whole * term / factor


def _undifferentiated(atom: Term, x: Term, context: Context) -> Term | None:
    """f(a x + b)/a, if the atom is f'(a x + b)."""
    moving = [index for index, arg in enumerate(atom.args) if depends(arg, x)]
    if not isinstance(atom, Applied) or len(moving) != 1:
        return None
    (position,), derivatives = moving, list(atom.function.derivatives)
    if position not in derivatives or not (line := shapes.line(atom.args[position], x, context)):
        return None
    derivatives.remove(position)
    return replace(atom.function, derivatives=tuple(derivatives))(*atom.args) / line.slope


def _beta_pieces(term: Term, span: Span) -> list[Piece] | None:
    """A polynomial times powers of two linear factors, of which one vanishes at the lower end."""
    x, inside, low, high = span.variable, span.inside, span.low, span.high
    powers, exponent, rest = powers_of_lines(term, x, inside)
    if exponent != 0 or low.is_infinite or not shapes.is_rational(rest, x):
        return None
    lines = ((shapes.line(base, x, inside), power) for base, power in powers.items())
    roots = {algebra.expand(line.solved(), inside): power for line, power in lines if line}
    first = roots.pop(algebra.expand(low, inside), ZERO)
    if len(roots) != 1:
        return None
    ((other, second),) = roots.items()
    if not high.is_infinite and not algebra.is_zero(other - high, inside):
        return None
    scale = low - other if high.is_infinite else high - low
    u, inner = inside.bind("u")
    pieces = []
    for degree, c in (shapes.polynomial(rest.xreplace({x: low + u}), u, inner) or {}).items():
        a = first + degree + 1
        entry = "beta integral on the half-line" if high.is_infinite else "beta integral"
        b = -second - a if high.is_infinite else second + 1
        piece = Piece(ONE, ONE, low, scale, entry, {"a": a, "b": b})
        tables.look_up(piece, "Integral", span.outside)
        part = c * (x - low) ** degree * sympy.Mul(*(base**e for base, e in powers.items()))
        kernel = tables.kernel_of(piece, x, (x - low) / scale, inside)
        pieces.append(replace(piece, coefficient=algebra.simplify(part / kernel, inside)))
    return pieces


def _frullani(term: Term, span: Span) -> Piece | None:
    """c (exp(-a x) - exp(-b x))/x, from 0 to infinity."""
    x, inside = span.variable, span.inside
    if span.low != 0 or span.high != sympy.oo:
        return None
    parts = shapes.classes(term * x, x, inside)
    if len(parts) != 2 or any(depends(each, x) for each in parts.values()):
        return None
    c, other = parts.values()
    if not algebra.is_zero(c + other, inside):
        return None
    a, b = (shapes.ratio(-calculus.derivative(key, x, inside), key, x, inside) for key in parts)
    if a is None or b is None:
        return None
    return Piece(c, entry="Frullani's integral", parameters={"a": a, "b": b})


def _canonical_remainder(term: Term, span: Span) -> list[Piece]:
    """Change the variable so that f(a x + b) becomes f(u)."""
    x, inside = span.variable, span.inside
    line = shapes.function_argument(term, x, inside)
    # Of f(x) and f(x + h), the smaller argument becomes the variable.
    first = min(shapes.function_names(term), default="")
    args = (arg for f in term.atoms(Applied) if f.function.name == first for arg in f.args)
    for other in shapes.lines(sorted(filter(inside.in_scope, args), key=sort_key), x, inside):
        if line and other.slope == line.slope:
            is_smaller = span.outside.holds(line.intercept - other.intercept, NONNEGATIVE)
            line = other if is_smaller else line
    if (
        not line
        or any(x in atom.args[2:] for atom in free_atoms(term, IntegralAtom))
        or line == (ONE, ZERO)
        or span.outside.signs(line.slope) not in (POSITIVE, NEGATIVE)
    ):
        return shapes.linear_pieces(term, x, inside)
    u, inner = inside.bind("u")
    inner.learn(u - line.slope * x - line.intercept, VANISHING)
    pieces = shapes.linear_pieces(functions.rebuild(term, inner, {x: line.solved(u)}), u, inner)
    return [shapes.moved_back(piece, u, x, line.solved(), 1 / line.slope) for piece in pieces]
