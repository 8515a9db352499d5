"""Try shapes for each group of functions, and keep the instances that are found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from graphlib import TopologicalSorter
from itertools import islice
from random import Random

import sympy

from symq import clock
from symq.clock import OutOfTime
from symq.proof.claims import CONTINUOUS, Claim, connected, within
from symq.proof.core.terms import Term
from symq.proof.judgement import Point
from symq.proof.pointwise import critical_parts
from symq.proof.search.ansatz.closed_forms import NoForm
from symq.proof.search.ansatz.collocation import Collocation
from symq.proof.search.ansatz.elimination import solutions
from symq.proof.search.ansatz.families import Family, families
from symq.proof.search.examples import stock_examples, tidied
from symq.proof.search.points import candidate_points
from symq.proof.special_cases.examples import real_positions
from symq.proof.special_cases.instances import as_condition, plain_part, used_functions
from symq.proof.tasks import Example
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.symbolic import from_sympy, to_sympy
from symq.syntax.tree import Node, applied_names, call, free_names, name, number, substitute

ATTEMPT_SECONDS = 0.5
MAX_SHAPES = 120  # combinations of them, for one group
SAMPLES = 2  # of each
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

    for position, example in enumerate(extended(Example(), groups) if groups else ()):
        given = {each.name for each in example.definitions}
        others = (each for each in stock[position % len(stock)] if each.name not in given)
        yield replace(example, definitions=(*example.definitions, *others))


def solved_points(claim: Claim, count: int) -> list[Point]:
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
        return clock.run_within(ATTEMPT_SECONDS, solve)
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
        longer = ((*chosen, option) for chosen in pending for option in options)
        pending = sorted(longer, key=lambda chosen: sum(each.cost for each in chosen))[:MAX_SHAPES]
    return _Search(group, real, dict(values), pending)


@dataclass
class _Search:
    group: Claim
    real: frozenset[str]  # the functions that are taken between the whole numbers
    values: Point
    pending: list[tuple[Family, ...]]
    found: list[Example] = field(default_factory=list)
    sizes: list[Point] | None = None

    def examples(self, deadline: float) -> Iterator[Example]:
        position = 0
        while position < len(self.found) or (self.pending and clock.now() < deadline):
            if position == len(self.found):
                self._advance(deadline)
            else:
                yield self.found[position]
                position += 1

    def _advance(self, deadline: float) -> None:
        seconds = min(ATTEMPT_SECONDS, deadline - clock.now())
        try:
            found = clock.run_within(seconds, partial(self._fitted, self.pending[0]))
        except OutOfTime:
            if seconds < ATTEMPT_SECONDS:
                return  # it has not had its turn
        except Exception:  # the shapes have no closed form, or SymPy failed
            pass
        else:
            self.found += [each for each in found if each not in self.found]
        del self.pending[0]

    def _sizes(self) -> list[Point]:
        """Small values for the whole variables, such as the number of servers."""
        if self.sizes is None:
            whole = sorted((self.group.variables() & self.group.integers) - self.values.keys())
            small = [each for key in whole for each in within(name(key), (number(-3), number(3)))]
            plain = [substitute(x, self.values) for x in plain_part(self.group).assumptions]
            conditions = [each for each in map(as_condition, (*plain, *small)) if each]
            points = islice(candidate_points(_TRUE, conditions, whole), 3 if whole else 0)
            found = dict.fromkeys(tuple((key, point[key]) for key in whole) for point in points)
            self.sizes = [*map(dict, found)][:SAMPLES] if whole else [{}]
        return self.sizes

    def _fitted(self, shapes: Sequence[Family]) -> list[Example]:
        definitions = {each.name: each for shape in shapes if (each := shape.definition)}
        uses = {key: applied_names(each.body) for key, each in definitions.items()}
        order = [key for key in TopologicalSorter(uses).static_order() if key in definitions]
        factors = [sympy.Symbol(each) for shape in shapes for each in shape.factors]
        rates = [sympy.Symbol(each) for shape in shapes for each in shape.rates]
        used = set().union(
            *(free_names(x) for x in self.group.assumptions if applied_names(x)),
            *(each.free_names() for each in definitions.values()),
        )
        examples = []
        for sizes in self._sizes():
            fixed = {**self.values, **sizes}
            collocation = Collocation(
                definitions.values(), {k: to_sympy(x) for k, x in fixed.items()}
            )
            for assumption in self.group.assumptions:
                try:
                    collocation.assume(assumption, {})
                except NoForm:
                    if any(definitions.get(f) is None for f in applied_names(assumption)):
                        raise
            entries = list(collocation.entries.values())
            variables = [
                x
                for x in map(sympy.Symbol, sorted(used - fixed.keys()))
                if x not in factors + rates
            ]
            unknowns = [*entries, *factors, *rates, *variables]
            random = Random(len(self.pending))
            found = solutions(collocation.system, unknowns, [*entries, *factors, *rates], random)
            for solution in islice(found, SAMPLES // len(self._sizes())):
                if all(solution[each] == 0 for each in (*entries, *factors)) and entries + factors:
                    break
                values = fixed | {str(key): from_sympy(x) for key, x in solution.items()}
                made = _tables(collocation.entries, values)
                for key in order:
                    made.append(self._finished(definitions[key], values, made))
                kept = used & self.group.variables() | self.values.keys()
                examples.append(
                    Example(tuple(made), (), {key: values[key] for key in sorted(kept)})
                )
        return examples

    def _finished(
        self, shape: Definition, values: Point, earlier: Iterable[Definition]
    ) -> Definition:
        values = {key: x for key, x in values.items() if key not in shape.parameters}
        body = tidied(substitute(with_functions(shape.body, earlier), values))
        x = shape.parameters[0]
        has_poles = any(x in free_names(part) for part in critical_parts(body))
        if not has_poles or shape.name not in self.real or len(shape.parameters) > 1:
            return replace(shape, body=body)
        if (term := _rational_function(body, x)) is not None:
            body = from_sympy(sympy.factor(term))  # without its removable singularities
        is_smooth = any(
            f.name == shape.name and f.regularity in CONTINUOUS for f in self.group.functions
        )
        if is_smooth and term is not None and (span := _between_poles(term, x)):
            body = call("Piecewise", Node("list", (body, span)))
        return replace(shape, body=body)


def _rational_function(body: Node, x: str) -> Term | None:
    with suppress(NoForm):
        term = Collocation((), {}).term(body, {})
        if term.is_rational_function(sympy.Symbol(x)):
            return term
    return None


def _between_poles(term: Term, x: str) -> Node | None:
    """A closed range around 0 in which a rational function has no pole, if it has one elsewhere."""
    below = sympy.Poly(sympy.denom(sympy.cancel(term)), sympy.Symbol(x))
    poles = [(a + b) / 2 for (a, b), _ in below.intervals(eps=sympy.Rational(1, 1000))]
    ends = []
    for side, relation in ((-1, ">="), (1, "<=")):
        if distances := [side * pole for pole in poles if side * pole > 0]:
            nearest = min(distances)
            end = (1 + nearest) / 2 if nearest > 1 else nearest / 2
            ends.append(Node(relation, (name(x), from_sympy(side * end.limit_denominator(100)))))
    return Node("and", tuple(ends)) if len(ends) == 2 else next(iter(ends), None)


def _tables(entries: Iterable[Node], values: Mapping[str, Node]) -> list[Definition]:
    pieces: dict[tuple[str, tuple[str, ...]], list[Node]] = {}
    for entry in sorted(entries, key=str):
        parameters = tuple("nkjim"[: len(entry.args)])
        places = [Node("=", pair) for pair in zip(map(name, parameters), entry.args, strict=True)]
        here = places[0]
        for place in places[1:]:
            here = Node("and", (here, place))
        pieces.setdefault((entry.text, parameters), []).append(
            Node("list", (values[str(entry)], here))
        )
    otherwise = Node("list", (number(0), _TRUE))
    return [Definition(*key, call("Piecewise", *found, otherwise)) for key, found in pieces.items()]
