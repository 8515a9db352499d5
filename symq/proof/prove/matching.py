"""Guess the instance of a hypothesis that speaks of a given atom."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache

import sympy

from symq.errors import InputError
from symq.proof.prove import laws
from symq.proof.trusted.terms.atoms import (
    CACHE_SIZE,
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
from symq.syntax.tree import Node, applied_names, bound_name, outer_args

MAX_INSTANCES = 6
_HIDDEN = sympy.Dummy("bound")
Values = dict[str, Term]


def bindings(pattern: Pattern, atom: Term, context: Context) -> Iterator[Values]:
    if isinstance(atom, ExpectationAtom) and pattern.variables:
        for found in laws.bindings(pattern, atom):
            if len(found := _namesakes(pattern, context) | found) == len(pattern.variables):
                yield found
    unknowns = {each: _unknown(each) for each in pattern.variables}
    calls = list(_calls(pattern.tree, {**pattern.names, **unknowns}))
    targets = sorted(atom.atoms(Applied), key=sort_key)
    pairs = [
        (args, target.args)
        for target in targets
        for function, args in calls
        if function == target.function.name and len(args) == len(target.args)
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


@cache
def _unknown(variable: str) -> Term:
    """The same symbol each time, so that what was worked out about a pattern is found again."""
    return sympy.Dummy(variable)


@lru_cache(CACHE_SIZE)
def _slope(pattern: Term, unknown: Term) -> Term:
    return pattern.diff(unknown)


def _calls(node: Node, names: Mapping[str, Term]) -> Iterator[tuple[str, list[Term]]]:
    """Each call of an unspecified function, with the variables bound inside it hidden."""
    if node.is_call("Subs"):
        yield from _calls(node.args[0], {**names, node.args[1].text: _built(node.args[2], names)})
        yield from _calls(node.args[2], names)
        return
    if node.head == "apply":
        yield node.text, [_built(arg, names) for arg in node.args]
    if bound := bound_name(node):
        names = {**names, bound: _HIDDEN}
    for arg in node.args:
        yield from _calls(arg, names)


def _built(node: Node, names: Mapping[str, Term]) -> Term:
    try:
        return to_sympy(node, names)
    except (InputError, TypeError, ValueError):
        return _HIDDEN


def _match(
    patterns: list[Term], args: tuple[Term, ...], values: Values, unknowns: Values, context: Context
) -> Values | None:
    values = dict(values)
    for pattern, arg in zip(patterns, args, strict=True):
        if pattern.has(_HIDDEN) or not context.in_scope(arg):
            if not pattern.has(_HIDDEN):
                return None
            continue
        pattern = pattern.xreplace({unknowns[key]: value for key, value in values.items()})
        open_ = [key for key, symbol in unknowns.items() if pattern.has(symbol)]
        if len(open_) == 1:
            symbol = unknowns[open_[0]]
            slope = _slope(pattern, symbol)
            if not slope.has(symbol) and slope != 0:
                values[open_[0]] = sympy.expand_mul((arg - pattern.xreplace({symbol: 0})) / slope)
        elif not open_ and is_constant(pattern - arg) and pattern != arg:
            return None
    return values


def _match_ends(
    pattern: Pattern, atom: Term, values: Values, unknowns: Values, context: Context
) -> Values:
    """Variables that bound a sum or an integral of the same functions."""
    functions = {each.function.name for each in atom.atoms(Applied)}
    for node in pattern.tree.walk():
        kinds = ("Sum", "Product") if isinstance(atom, SumAtom) else ("Integral",)
        if node.is_call(*kinds) and atom.args[2:] and applied_names(node) == functions:
            for end, theirs in zip(outer_args(node)[::-1], atom.args[:1:-1], strict=True):
                mine = _built(end, {**pattern.names, **unknowns})
                if not theirs.is_infinite and mine.has(*unknowns.values()):
                    values = _match([mine], (theirs,), values, unknowns, context) or values
    return values


def _match_kernel(pattern: Pattern, atom: Term, unknowns: Values) -> Values:
    """Variables that no function takes as an argument, such as z in a sum of z^k."""
    x = atom.args[1]
    wilds = {key: sympy.Wild(key, exclude=[x]) for key in unknowns}
    for node in pattern.tree.walk():
        if node.is_call("Sum", "Integral"):
            variable = bound_name(node) or ""
            kernel = _built(node.args[0], {**pattern.names, **wilds, variable: x})
            for mine, theirs in zip(
                _exponentials(kernel, x), _exponentials(atom.args[0], x), strict=True
            ):
                if found := _matched(mine, theirs):
                    return dict(found)
    return {}


@lru_cache(CACHE_SIZE)
def _matched(pattern: Term, term: Term) -> Mapping[str, Term]:
    found = sympy.expand_mul(term).match(sympy.expand_mul(pattern)) or {}
    return {wild.name: value for wild, value in found.items()}


def _exponentials(kernel: Term, x: Term) -> tuple[Term, Term]:
    """The rate of the factors exp(rate x), and the product of the bases of the factors base^x."""
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(kernel)]
    powers = [(base, power / x) for base, power in powers if power.has(x) and not base.has(x)]
    return (
        sympy.Add(*(rate for base, rate in powers if base is sympy.E)),
        sympy.Mul(*(base**rate for base, rate in powers if base is not sympy.E)),
    )


def _namesakes(pattern: Pattern, context: Context) -> Values:
    """By default a variable stands for the one of the same name that is in scope."""
    found = {key: value for key, value in pattern.names.items() if key in pattern.variables}
    for place in reversed(list(context.lineage())):
        if place.variable is not None and (key := place.variable.letter) in pattern.variables:
            found[key] = place.variable
    return found
