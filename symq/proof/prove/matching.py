"""Guess the instance of a hypothesis that speaks of a given atom.

For the hypothesis p(k + 1) = r p(k) and the atom p(n), those are k = n - 1 and k = n.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache

import sympy

from symq.errors import InputError
from symq.proof.prove import laws, shapes
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.terms.atoms import (
    CACHE_SIZE,
    ZERO,
    Applied,
    ExpectationAtom,
    IntegralAtom,
    SumAtom,
    Term,
    is_constant,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Pattern
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import LIMITS, Node, applied_names, bound_name, name, outer_args, substitute

MAX_INSTANCES = 6
MAX_PLACES = 5  # for each identity
BOUND = name("#bound")  # any variable that a sum, an integral or a limit binds
HIDDEN = sympy.Dummy("bound")  # an argument that cannot be matched
Values = dict[str, Term]


def bindings(pattern: Pattern, atom: Term, context: Context) -> Iterator[Values]:
    if isinstance(atom, ExpectationAtom) and pattern.variables:
        for found in laws.bindings(pattern, atom):
            if len(found := _namesakes(pattern, context) | found) == len(pattern.variables):
                yield found
    unknowns = {each: _unknown(each) for each in pattern.variables}
    names = {**pattern.names, **unknowns, BOUND.text: HIDDEN}
    calls = calls_in(pattern.tree, at_limits=False)
    pairs = [
        ([_built(arg, names) for arg in call.args], target.args)
        for target in sorted(atom.atoms(Applied), key=sort_key)
        for call in calls
        if call.text == target.function.name and len(call.args) == len(target.args)
    ]
    if (calls or isinstance(atom, Applied)) and not pairs:
        return
    seen: list[Values] = []
    starts = [_match(*pair, {}, unknowns, context) for pair in pairs] or [{}]
    for values in starts:
        if values is None:
            continue
        for pair in pairs:
            values = _match(*pair, values, unknowns, context) or values
        if len(values) < len(unknowns) and isinstance(atom, SumAtom | IntegralAtom):
            values = _match_ends(pattern, atom, values, unknowns, context)
        if len(values) < len(unknowns) and isinstance(atom, SumAtom | IntegralAtom):
            values = _match_kernel(pattern, atom, unknowns) | values
        values = _namesakes(pattern, context) | values
        if values.keys() == unknowns.keys() and values not in seen and len(seen) < MAX_INSTANCES:
            seen.append(values)
            yield values


def instances(
    hypothesis: Hypothesis, atoms: Iterable[Term], context: Context, hidden: str = ""
) -> list[Values]:
    """The first few that speak of the atoms. The `hidden` variable is left open."""
    variables = [each for each in hypothesis.variables if each != hidden]
    pattern = Pattern(hypothesis.body, variables, {**hypothesis.names, hidden: HIDDEN})
    found: list[Values] = []
    for atom in dict.fromkeys(atoms):
        found += [values for values in bindings(pattern, atom, context) if values not in found]
    return found[:MAX_PLACES]


def namesakes(hypothesis: Hypothesis) -> Values:
    """Each variable stands for the claim's own of that name, if there is one."""
    return {each: hypothesis.names.get(each, ZERO) for each in hypothesis.variables}


@cache
def _unknown(variable: str) -> Term:
    """The same symbol each time, so that what was worked out about a pattern is found again."""
    return sympy.Dummy(variable)


@lru_cache(CACHE_SIZE)
def _slope(pattern: Term, unknown: Term) -> Term:
    return pattern.diff(unknown)


@lru_cache(CACHE_SIZE)
def calls_in(tree: Node, *, at_limits: bool) -> tuple[Node, ...]:
    """The calls of unspecified functions, with f(0) for Subs(f(x), x, 0).

    With `at_limits`, Limit(f(x), x, 0) gives f(0) too. Any other bound variable gets a name that
    has no value.
    """

    def walk(node: Node, places: Mapping[str, Node]) -> Iterator[Node]:
        if node.head == "apply":
            yield substitute(node, places)
        others = node.args
        if bound := bound_name(node):
            has_place = node.is_call("Subs") or (at_limits and node.is_call(*LIMITS))
            place = substitute(node.args[2], places) if has_place else BOUND
            yield from walk(node.args[0], {**places, bound: place})
            others = outer_args(node)
        for arg in others:
            yield from walk(arg, places)

    return tuple(walk(tree, {}))


def _built(node: Node, names: Mapping[str, Term]) -> Term:
    try:
        return to_sympy(node, names)
    except (InputError, TypeError, ValueError):
        return HIDDEN


def _match(
    patterns: list[Term], args: tuple[Term, ...], values: Values, unknowns: Values, context: Context
) -> Values | None:
    """Solve pattern = argument for each unknown that it is linear in. None if they cannot agree."""
    values = dict(values)
    for pattern, arg in zip(patterns, args, strict=True):
        if pattern.has(HIDDEN) or arg.has(HIDDEN):
            continue
        if not context.in_scope(arg):
            return None
        pattern = pattern.xreplace({unknowns[key]: value for key, value in values.items()})
        unsolved = [key for key, symbol in unknowns.items() if pattern.has(symbol)]
        if len(unsolved) == 1:
            symbol = unknowns[unsolved[0]]
            slope = _slope(pattern, symbol)
            if not slope.has(symbol) and slope != 0:
                values[unsolved[0]] = sympy.expand_mul(
                    (arg - pattern.xreplace({symbol: 0})) / slope
                )
        elif not unsolved and is_constant(pattern - arg) and pattern != arg:
            return None
    return values


def _match_ends(
    pattern: Pattern, atom: Term, values: Values, unknowns: Values, context: Context
) -> Values:
    """Values for variables in the ends of a sum or an integral of the same functions."""
    functions = shapes.function_names(atom)
    kinds = ("Sum", "Product") if isinstance(atom, SumAtom) else ("Integral",)
    for node in pattern.tree.calls(*kinds):
        if applied_names(node) == functions:
            ends = list(zip(outer_args(node)[::-1], atom.args[:1:-1], strict=True))
            if isinstance(atom, IntegralAtom) and ends[0][0].text == "oo" and atom.args[2] == 0:
                ends.insert(0, (ends[1][0], atom.args[3]))  # a tail is the whole less this
            for end, theirs in ends:
                mine = _built(end, {**pattern.names, **unknowns})
                if not theirs.is_infinite and mine.has(*unknowns.values()):
                    values = _match([mine], (theirs,), values, unknowns, context) or values
    return values


def _match_kernel(pattern: Pattern, atom: Term, unknowns: Values) -> Values:
    """Variables that no function takes as an argument, such as z in a sum of z^k."""
    x = atom.args[1]
    wilds = {key: sympy.Wild(key, exclude=[x]) for key in unknowns}
    for node in pattern.tree.calls("Sum", "Integral"):
        kernel = _built(node.args[0], {**pattern.names, **wilds, node.args[1].args[0].text: x})
        mine, theirs = (shapes.growth(each, x)[:2] for each in (kernel, atom.args[0]))
        for found in filter(None, map(_matched, mine, theirs)):
            return dict(found)
    return {}


@lru_cache(CACHE_SIZE)
def _matched(pattern: Term, term: Term) -> Mapping[str, Term]:
    found = sympy.expand_mul(term).match(sympy.expand_mul(pattern)) or {}
    return {wild.name: value for wild, value in found.items()}


def _namesakes(pattern: Pattern, context: Context) -> Values:
    """By default a variable stands for the one of the same name that is in scope."""
    found = {key: value for key, value in pattern.names.items() if key in pattern.variables}
    for place in reversed(list(context.lineage())):
        if place.variable is not None and (key := place.variable.letter) in pattern.variables:
            found[key] = place.variable
    return found
