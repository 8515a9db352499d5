"""Try shapes for each group of functions, and keep the instances that are found."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from graphlib import TopologicalSorter
from heapq import nsmallest
from itertools import islice
from random import Random

import sympy

from symq import clock
from symq.clock import OutOfTime
from symq.errors import InputError
from symq.proof import schedule
from symq.proof.claims.claim import CONTINUOUS, Claim, connected, within
from symq.proof.claims.judgement import Point
from symq.proof.claims.tasks import Example
from symq.proof.refute.ansatz.closed_forms import NoForm
from symq.proof.refute.ansatz.collocation import WHOLE_SAMPLES, Collocation
from symq.proof.refute.ansatz.elimination import solutions
from symq.proof.refute.ansatz.families import Family, families
from symq.proof.refute.ansatz.modes import modes
from symq.proof.refute.ansatz.quadrature import Identities
from symq.proof.refute.functions import stock_examples
from symq.proof.refute.points import candidate_points
from symq.proof.refute.points.zeros import approximate, zeros
from symq.proof.trusted.instances.examples import real_positions
from symq.proof.trusted.instances.instances import (
    Rejected,
    as_condition,
    plain_part,
    used_functions,
)
from symq.proof.trusted.instances.tables import constant
from symq.proof.trusted.pointwise import critical_parts
from symq.syntax.from_sympy import from_sympy
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.statements import unquantified
from symq.syntax.symbolic import to_sympy
from symq.syntax.tidying import tidied
from symq.syntax.tree import (
    Node,
    applied_names,
    call,
    chained,
    free_names,
    name,
    names_in,
    number,
    substitute,
)

MAX_SHAPES = 120  # combinations of them, for one group
LONG_FORMULA = 20  # nodes; a longer formula is worth simplifying
SAMPLES = 2  # examples for each combination of shapes
MAX_RATES = 4  # the choices of them for which modes are fitted
MODE_SAMPLES = 10  # the indices at which they are fitted, which must reach past the first values
_TRUE = name("True")


def fitted_examples(claim: Claim, lines: Sequence[Node], deadline: float) -> Iterator[Example]:
    """Examples that are likely to meet the assumptions. `lines` may give closed forms.

    Groups of premises that share no function are fitted in turn, the largest first.
    """
    groups = _groups(claim)
    stock = [each.definitions for each in stock_examples(claim) if len(each.definitions)][:3]

    def extended(example: Example, rest: Sequence[tuple[Node, ...]]) -> Iterator[Example]:
        if not rest:
            yield example
            return
        for found in _search(claim, rest[0], lines, example.values).examples(deadline):
            joined = Example((*example.definitions, *found.definitions), (), found.values)
            yield from islice(extended(joined, rest[1:]), 1)

    if not groups:
        return
    for position, example in enumerate(extended(Example(), groups)):
        given = {each.name for each in example.definitions}
        others = (each for each in stock[position % len(stock)] if each.name not in given)
        yield replace(example, definitions=(*example.definitions, *others), is_fitted=True)


def solved_points(claim: Claim, count: int, deadline: float) -> list[Point]:
    """Points that meet the equations among the assumptions of a claim without functions."""

    def solve() -> list[Point]:
        collocation = Collocation((), {})
        for assumption in claim.assumptions:
            with suppress(NoForm):
                collocation.assume(assumption, {})
        # The entries of tables have the longest names, and are the first to be solved for.
        symbols = [sympy.Symbol(x) for x in sorted(claim.variables(), key=lambda x: (-len(x), x))]
        found = islice(solutions(collocation.system, symbols, symbols, Random(0)), count)
        return [{str(key): from_sympy(value) for key, value in each.items()} for each in found]

    with suppress(Exception):  # it ran out of time, or SymPy failed
        return clock.run_within(min(schedule.FITTING, deadline - clock.now()), solve)
    return []


def _groups(claim: Claim) -> list[tuple[Node, ...]]:
    groups: list[set[str]] = []
    for functions in filter(None, map(applied_names, claim.assumptions)):
        met = [group for group in groups if group & functions]
        groups = [*(group for group in groups if group not in met), functions.union(*met)]
    premises = (tuple(x for x in claim.assumptions if applied_names(x) & group) for group in groups)
    return sorted(premises, key=lambda group: -sum(each.size for each in group))


def _search(
    claim: Claim, premises: tuple[Node, ...], lines: Sequence[Node], values: Point
) -> _Search:
    """The search for this group. The steps of a derivation share it."""
    plain = {str(i): each for i, each in enumerate(plain_part(claim).assumptions)}
    tied = connected(Node("list", premises), plain)
    group = replace(claim, statement=_TRUE, assumptions=(*(plain[i] for i in tied), *premises))
    shapes = tuple(
        tuple(families(each, replace(group, statement=claim.statement), (*premises, *lines)))
        for each in used_functions(group)
    )
    real = frozenset(each.name for each in group.functions if real_positions(claim, each.name))
    return _kept_search(group, shapes, real, tuple(values.items()))


@lru_cache(256)
def _kept_search(
    group: Claim,
    shapes: tuple[tuple[Family, ...], ...],
    real: frozenset[str],
    values: tuple[tuple[str, Node], ...],
) -> _Search:
    pending: list[tuple[Family, ...]] = [()]
    for options in shapes:
        # The functions of one system tend to have the same shape, so equal costs count once.
        longer = ((*chosen, option) for chosen in pending for option in options)
        pending = nsmallest(MAX_SHAPES, longer, key=lambda chosen: sum({x.cost for x in chosen}))
    search = _Search(group, real, dict(values), [*pending])
    # A function that obeys no recurrence may be defined by the sequences, as a series is.
    forms = ((x.definition, x) for each in shapes for x in each[::-1] if x.definition)
    others = {form.name: x for form, x in forms if applied_names(form.body)}
    if any(len(real_positions(group, each)) > 1 for each in real):
        search.pending[:0] = [partial(search.by_quadrature, size) for size in (2, 1)]
    elif any(x.is_call("ForAll") and name("oo") in x.walk() for x in group.assumptions):
        search.pending[:0] = [partial(search.by_modes, others, i) for i in range(SAMPLES)]
    return search


@dataclass
class _Search:
    group: Claim
    real: frozenset[str]  # the functions that have arguments which need not be whole
    values: Point
    pending: list[tuple[Family, ...] | Callable[[], list[Example]]]  # shapes, or ways to solve
    found: list[Example] = field(default_factory=list)
    sizes: list[Point] | None = None
    possible: dict[Family, bool] = field(default_factory=dict)

    def examples(self, deadline: float) -> Iterator[Example]:
        position = 0
        while position < len(self.found) or (self.pending and clock.now() < deadline):
            if position == len(self.found):
                self._advance(deadline)
            else:
                yield self.found[position]
                position += 1

    def by_modes(self, others: Mapping[str, Family], sample: int) -> list[Example]:
        fixed = {**self.values, **self._sizes()[0]}
        for rates, options in islice(modes(self.group, fixed), sample, MAX_RATES, SAMPLES):
            for shapes in ([*{**others, **each}.values()] for each in options):
                for example in self._solved(shapes, {**fixed, **rates}, MODE_SAMPLES):
                    return [example]
        return []

    def by_quadrature(self, size: int) -> list[Example]:
        """With this value for the whole variables, such as the number of phases."""
        variables = self.group.variables()
        fixed = {**dict.fromkeys(variables & self.group.integers, number(size)), **self.values}
        identities = Identities(self.group, {key: to_sympy(x) for key, x in fixed.items()})
        found, formulas = identities.solved(Random(size))
        values = fixed | {str(key): from_sympy(x) for key, x in found.items()}
        point = {key: values[key] for key in sorted(values) if key in (*variables, *fixed)}
        return [Example((*_tables(identities.entries, values), *formulas), (), point)]

    def _advance(self, deadline: float) -> None:
        way = self.pending[0]
        most = schedule.SOLVING if callable(way) else schedule.FITTING
        seconds = min(most, deadline - clock.now())
        try:
            found = clock.run_within(seconds, way if callable(way) else partial(self._fitted, way))
        except OutOfTime:
            if seconds < most:
                return  # the deadline cut it short, so it is tried again next time
            self.found += [] if callable(way) else self._as_they_are(way)
        except Exception:  # the shapes have no closed form, or SymPy failed
            pass
        else:
            self.found += [each for each in found if each not in self.found]
        del self.pending[0]

    def _as_they_are(self, shapes: Sequence[Family]) -> list[Example]:
        """Closed forms without unknowns, unfitted: they often hold for all values anyway."""
        forms = [x.definition for x in shapes if x.definition and not (x.factors or x.rates)]
        if len(forms) < len(shapes) or any(applied_names(each.body) for each in forms):
            return []
        return [Example(tuple(forms), (), {**self.values, **each}) for each in self._sizes()[:1]]

    def _sizes(self) -> list[Point]:
        """Small values for the whole variables, such as the number of servers."""
        if self.sizes is None:
            whole = sorted((self.group.variables() & self.group.integers) - self.values.keys())
            small = [each for key in whole for each in within(name(key), (number(-3), number(3)))]
            plain = [substitute(x, self.values) for x in plain_part(self.group).assumptions]
            conditions = [each for each in map(as_condition, (*plain, *small)) if each]
            points = islice(candidate_points(_TRUE, conditions, whole), 3 if whole else 0)
            found = dict.fromkeys(tuple((key, point[key]) for key in whole) for point in points)
            self.sizes = [dict(each) for each in list(found)[:SAMPLES]] if whole else [{}]
        return self.sizes

    def _is_possible(self, shape: Family) -> bool:
        """Whether the shape can meet the equations that speak of its function alone."""
        if shape not in self.possible and shape.definition:
            own = {shape.definition.name}
            about = (x for x in self.group.assumptions if applied_names(x) == own)
            kept = tuple(x for x in about if unquantified(x)[0].head == "=")
            alone = replace(self, group=replace(self.group, assumptions=kept), sizes=self._sizes())
            is_free = not kept or bool(applied_names(shape.definition.body))
            self.possible[shape] = is_free or bool(alone._fitted([shape]))
        return self.possible.get(shape, True)

    def _fitted(self, shapes: Sequence[Family]) -> list[Example]:
        if shapes[1:] and not all(map(self._is_possible, shapes)):
            return []
        sizes = self._sizes()
        found = (self._solved(shapes, {**self.values, **each}) for each in sizes)
        return [example for each in found for example in islice(each, SAMPLES // len(sizes))]

    def _solved(
        self, shapes: Sequence[Family], fixed: Point, samples: int = WHOLE_SAMPLES
    ) -> Iterator[Example]:
        definitions = {each.name: each for shape in shapes if (each := shape.definition)}
        uses = {key: applied_names(each.body) for key, each in definitions.items()}
        order = [definitions[x] for x in TopologicalSorter(uses).static_order() if x in definitions]
        collocation = Collocation(order, {key: to_sympy(x) for key, x in fixed.items()}, samples)
        used = set().union(*(each.free_names() for each in order))
        for assumption in self.group.assumptions:
            try:
                collocation.assume(assumption, {})
                used |= free_names(assumption) if applied_names(assumption) else set()
            except NoForm:
                if not _may_hold_unread(assumption):
                    return
                is_definition = assumption.args[0].head == "name"
                used |= free_names(assumption.args[-1] if is_definition else assumption)
        factors = [
            *collocation.entries.values(),
            *(sympy.Symbol(x) for each in shapes for x in each.factors),
        ]
        parameters = [*factors, *(sympy.Symbol(x) for each in shapes for x in each.rates)]
        unknowns = [*dict.fromkeys([*parameters, *map(sympy.Symbol, sorted(used - fixed.keys()))])]
        kept = sorted(used & self.group.variables() | self.values.keys())
        for found in solutions(collocation.system, unknowns, parameters, Random(len(self.pending))):
            if factors and all(found[each] == 0 for each in factors):
                return
            values = dict(fixed) | {str(key): from_sympy(x) for key, x in found.items()}
            made = _tables(collocation.entries, values)
            for shape in order:
                own = {key: x for key, x in values.items() if key not in shape.parameters}
                body = _plainest(substitute(with_functions(shape.body, made), own))
                made.append(replace(shape, body=body))
            point = {key: values[key] for key in kept}
            yield Example(tuple(map(self._with_range, made)), (), point)
            reals = [values[key] for key in kept if key not in self.group.integers]
            if len(set(reals)) < len(reals):
                return  # the shapes fit only a special case, of which one example is enough

    def _with_range(self, definition: Definition) -> Definition:
        if definition.name in self.real:
            definition = replace(definition, body=_real_between(definition.body))
        smooth = (each.name for each in self.group.functions if each.regularity in CONTINUOUS)
        if definition.name not in self.real.intersection(smooth) or definition.parameters[1:]:
            return definition
        return replace(definition, body=_away_from_poles(definition.body, *definition.parameters))


def _may_hold_unread(premise: Node) -> bool:
    """Whether a premise that was not fitted may hold by chance. An equation for a sum will not."""
    body = unquantified(premise)[0]
    return body.head != "=" or body.args[0].head == "name" or not body.has_call("Sum", "Integral")


def _plainest(body: Node) -> Node:
    """The shortest of a few ways to write a formula, without its derivatives if that can be."""
    if body.is_call("Piecewise"):
        pieces = ((_plainest(x.args[0]), tidied(x.args[1])) for x in body.args)
        return body.with_args(*(Node("list", piece) for piece in pieces))
    forms = [tidied(body)]
    if not body.has_call("Piecewise") and forms[0].size > LONG_FORMULA:
        with suppress(NoForm, InputError):
            term = Collocation((), {}).term(body, {})
            factored = sympy.factor_terms(sympy.expand_mul(term))
            forms += [tidied(from_sympy(x)) for x in (term, factored)]
    return min(forms, key=lambda x: (x.has_call("Derivative"), x.size))


def _real_between(body: Node) -> Node:
    """With cos(pi n) r^n for (-r)^n, which is not real between the whole numbers."""
    body = body.with_args(*map(_real_between, body.args)) if body.args else body
    if body.head == "^" and free_names(body.args[1]) and not names_in(body.args[0]):
        with suppress(Rejected):
            if (base := constant(body.args[0])) < 0:
                wave = call("cos", Node("*", (name("pi"), body.args[1])))
                return Node("*", (wave, body.with_args(number(-base), body.args[1])))
    return body


def _away_from_poles(body: Node, x: str) -> Node:
    """The formula without removable singularities, on a closed range around 0 that has no other."""
    if not any(x in free_names(part) for part in critical_parts(body)):
        return body
    with suppress(NoForm):
        if (term := Collocation((), {}).term(body, {})).is_rational_function(sympy.Symbol(x)):
            body = tidied(from_sympy(sympy.factor(term)))
    poles = [approximate(zero) for part in critical_parts(body) for zero in zeros(part, x, {})]
    ends = []
    for side, relation in ((-1, ">="), (1, "<=")):
        if nearest := min((side * pole for pole in poles if side * pole > 0), default=None):
            end = (1 + nearest) / 2 if nearest > 1 else nearest / 2
            place = tidied(number(side * end.limit_denominator(100)))
            ends.append(Node(relation, (name(x), place)))
    return call("Piecewise", Node("list", (body, chained("and", ends)))) if ends else body


def _tables(entries: Iterable[Node], values: Mapping[str, Node]) -> list[Definition]:
    pieces: dict[tuple[str, tuple[str, ...]], list[Node]] = {}
    for entry in sorted(entries, key=str):
        parameters = tuple("nkjim"[: len(entry.args)])
        places = [Node("=", pair) for pair in zip(map(name, parameters), entry.args, strict=True)]
        piece = Node("list", (values[str(entry)], chained("and", places)))
        pieces.setdefault((entry.text, parameters), []).append(piece)
    otherwise = Node("list", (number(0), _TRUE))
    return [Definition(*key, call("Piecewise", *found, otherwise)) for key, found in pieces.items()]
