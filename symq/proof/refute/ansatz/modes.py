"""Shapes for sequences that obey linear recurrences with constant coefficients.

Their decaying solutions are sums of modes n^j r^n, where r is a characteristic root. The rates are
chosen first, so that the roots are rational. What is left to fit is then linear.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice
from random import Random

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from symq.numeric.rational_functions import Field, generators_of
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Point
from symq.proof.refute.ansatz.closed_forms import NoForm
from symq.proof.refute.ansatz.collocation import Collocation, Names
from symq.proof.refute.ansatz.elimination import System, solutions
from symq.proof.refute.ansatz.families import Family
from symq.proof.trusted.instances.tables import constant
from symq.proof.trusted.terms.atoms import Term
from symq.syntax.from_sympy import from_sympy
from symq.syntax.scoping import Definition
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import RELATION_SIGNS, Node, call, chained, name, number, outer_args

Phase = tuple[str, tuple[Node | None, ...]]  # p(1, n) is ("p", (1, None))

MAX_PHASES, MAX_HEAD, DRAWS = 5, 4, 400
_FAR = 100  # an index beyond all boundary cases
_Z = sympy.Symbol("#z")


class _FarOut(Collocation):
    """Reads each statement about all n at one large n."""

    index = _FAR

    def _samples(self, premise: Node, names: Names, depth: int) -> Iterable[Term]:
        if outer_args(premise)[1:] == (name("oo"),):
            return [sympy.Integer(self.index)]
        return super()._samples(premise, names, depth)


def modes(group: Claim, fixed: Point) -> Iterator[tuple[Point, list[dict[str, Family]]]]:
    """Values for the rates, each with shapes that have more and more first values of their own."""
    phases, rows, conditions = _system(group, fixed, _FAR)
    if not 0 < len(phases) <= min(MAX_PHASES, len(rows)):
        return
    if rows != _system(group, fixed, _FAR + 1)[1]:  # the coefficients are not constant
        return
    # If some equations follow from the others, the first independent ones will do.
    minors = (sympy.Matrix(x).det("berkowitz") for x in combinations(rows, len(phases)))
    characteristic = next((x for x in minors if sympy.expand(x) != 0), sympy.S.One)
    for rates in _rates(characteristic, conditions):
        polynomial = sympy.Poly(sympy.numer(sympy.together(characteristic.xreplace(rates))), _Z)
        roots = polynomial.ground_roots().items()
        if decaying := [(r, j) for r, times in roots if 0 < abs(r) < 1 for j in range(times)]:
            values = {str(key): from_sympy(x) for key, x in rates.items()}
            yield values, [_shapes(phases, decaying, head) for head in (None, *range(MAX_HEAD + 1))]


def _system(
    group: Claim, fixed: Point, index: int
) -> tuple[list[Phase], list[list[Term]], list[tuple[Term, str]]]:
    """The sequences, the matrix of their recurrences at z^n, and the conditions on the rates."""
    reader = _FarOut((), {key: to_sympy(x) for key, x in fixed.items()})
    reader.index = index
    for premise in group.assumptions:
        with suppress(NoForm):
            reader.assume(premise, {})
    places: dict[Term, tuple[Phase, int]] = {}
    for entry, symbol in reader.entries.items():
        if len(far := [x for x in entry.args if constant(x) > _FAR / 2]) == 1:
            phase = entry.text, tuple(None if x in far else x for x in entry.args)
            places[symbol] = phase, int(constant(far[0])) - index
    entries, conditions = set(reader.entries.values()), reader.system.conditions
    rows = []
    for gap in (x for x, relation in conditions if relation == "=" and x.has(*places)):
        row: dict[Phase, Term] = {}
        for symbol in sorted(gap.free_symbols & places.keys(), key=str):
            phase, shift = places[symbol]
            row[phase] = row.get(phase, 0) + gap.diff(symbol) * _Z**shift
        if any(each.free_symbols & entries for each in row.values()):
            raise NoForm
        rows.append(row)
    phases = sorted({phase for row in rows for phase in row}, key=str)
    plain = [each for each in conditions if not each[0].free_symbols & entries]
    return phases, [[row.get(x, sympy.S.Zero) for x in phases] for row in rows], plain


def _rates(
    characteristic: Term, conditions: Sequence[tuple[Term, str]]
) -> Iterator[dict[Term, Term]]:
    """Distinct small values that meet the conditions. Those with most rational roots come first."""
    radicals = (x for x in characteristic.atoms(sympy.Pow) if x.exp.is_Rational and x.exp.q > 1)
    equations = [characteristic, *(_Z**x.exp.q - x.base for x in radicals)]
    symbols = sorted(characteristic.free_symbols - {_Z}, key=str)
    parts = (part for each in equations for part in generators_of(each))
    field = Field([*((x, 1) for x in (_Z, *symbols)), *parts])
    ring = fmpq_mpoly_ctx.get(("x", len(field.roots)), "lex")
    factors = (x for each in equations for x, _ in field.fraction(each)[0].factor()[1])
    curved = [ring.from_dict(x.to_dict()) for x in factors if x.degrees()[0] > 1]

    def rational_roots(point: Sequence[fmpq]) -> int:
        found = (x.subs(dict(enumerate(point, 1))).factor()[1] for x in curved)
        return sum(x.degrees()[0] == 1 and len(x) > 1 for each in found for x, _ in each)

    random, points = Random(0), []
    for _ in range(DRAWS):
        unit = random.choice((1, 1, 2, 3, 4, 5, 6, 10, 12))
        pool = [p for p in range(1, 12 + len(symbols)) if p != unit]
        points.append(tuple(fmpq(p, unit) for p in random.sample(pool, len(symbols))))
    for point in sorted(dict.fromkeys(points), key=rational_roots, reverse=True):
        rates = {x: sympy.Rational(str(value)) for x, value in zip(symbols, point, strict=True)}
        placed = dict.fromkeys((x.xreplace(rates), relation) for x, relation in conditions)
        if all(not x.is_number or sympy.sign(x) in RELATION_SIGNS[r] for x, r in placed):
            yield from (rates for _ in islice(solutions(System(placed), (), (), random), 1))


def _shapes(
    phases: Sequence[Phase], roots: Sequence[tuple[Term, int]], head: int | None
) -> dict[str, Family]:
    """Sums of modes from the index `head` on, or for all indices if that is None."""
    found = {}
    for function in dict.fromkeys(function for function, _ in phases):
        pieces, factors = [], []
        for i, args in enumerate(args for each, args in phases if each == function):
            parameters = tuple("nkjim"[: len(args)])
            n = name(parameters[args.index(None)])
            where = [Node("=", (name(x), y)) for x, y in zip(parameters, args, strict=True) if y]
            own = [f"{function}#{i}#{j}" for j in range(len(roots) + (head or 0))]
            factors += own
            x = sympy.Symbol(n.text)
            terms = (sympy.Symbol(c) * x**j * r**x for c, (r, j) in zip(own, roots, strict=False))
            cases = [
                (name(c), [Node("=", (n, number(j)))]) for j, c in enumerate(own[len(roots) :])
            ]
            tail = [] if head is None else [Node(">=", (n, number(head)))]
            cases.append((chained("+", map(from_sympy, terms)), tail))
            pieces += [(value, [*where, *when]) for value, when in cases]
        body = pieces[0][0]
        if pieces[0][1]:
            pieces.append((number(0), [name("True")]))
            body = call("Piecewise", *(Node("list", (x, chained("and", y))) for x, y in pieces))
        found[function] = Family(Definition(function, parameters, body), tuple(factors))
    return found
