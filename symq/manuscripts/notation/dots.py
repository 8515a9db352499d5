"""The sum or product that dots stand for, from the terms around them."""

from collections.abc import Iterator, Sequence
from math import factorial

from symq.manuscripts.notation.cursor import Unreadable
from symq.manuscripts.notation.unknowns import (
    INFINITY,
    ONE,
    ZERO,
    binary,
    collected,
    linear,
    mapped,
    normalized,
    product,
)
from symq.syntax.tree import Node, call, free_names, fresh_name, name, number, substitute

DOTS = Node("word", text="...")
_FACTORIALS = {factorial(n): n for n in range(2, 8)}
NO_PATTERN = "dots whose pattern is not clear"


def filled(operator: str, items: Sequence[Node]) -> list[Node]:
    """The terms or factors, with a Sum or Product in place of the dots and what they join."""
    if items.count(DOTS) > 1 or (place := items.index(DOTS)) == 0:
        raise Unreadable(NO_PATTERN)
    before, after = list(items[:place]), list(items[place + 1 :])
    taken = set().union(*map(free_names, items))
    index = name(next((c for c in "kjir" if c not in taken), fresh_name("k", taken)))
    known = _continued(before, index) if before[1:] else None
    if known and not after:
        return [*before[:-1], call(operator, known, Node("list", (index, ZERO, INFINITY)))]
    # The last term of the pattern comes right after the dots, or second if the pattern is known.
    for kept, end in enumerate(after[: 2 if known else 1]):
        if found := _joined(before[-1], end, index, known):
            span = Node("list", (index, ZERO, found[1]))
            return [*before[:-1], call(operator, found[0], span), *after[kept + 1 :]]
    raise Unreadable(NO_PATTERN)


def _continued(terms: Sequence[Node], index: Node) -> Node | None:
    """The term `index` places after the last, if whole numbers in it move by fixed steps."""
    (first_sign, first), (last_sign, last) = _signed(terms[-2]), _signed(terms[-1])
    for a, b in ((a, b) for b in _spellings(last) for a in _spellings(first)):
        if (pairs := _differences(a, b)) is None:
            continue
        steps = [linear(binary("-", new, old)) for old, new in pairs]
        if any(set(step) != {ONE} or abs(step[ONE]) > 2 for step in steps) or not pairs:
            continue
        moved = [
            binary("+", new, product([number(step[ONE]), index]))
            for (_, new), step in zip(pairs, steps, strict=True)
        ]
        term = _with_holes(a, b, iter(moved))
        if first_sign != last_sign:
            term = binary("*", binary("^", number(-1), index), term)
        return term if last_sign > 0 else Node("neg", (term,))
    return None


def _joined(start: Node, end: Node, index: Node, known: Node | None) -> tuple[Node, Node] | None:
    """The general term from `start` to `end`, and the number of steps."""
    if start == end:
        return None
    for a, b in ((a, b) for b in _spellings(end) for a in _spellings(start)):
        if not (pairs := _differences(a, b)):
            continue
        gaps = [collected(binary("-", new, old)) for old, new in pairs]
        for count in (gaps[0], collected(Node("neg", (gaps[0],)))):
            signs = ["+" if gap == count else "-" for gap in gaps]
            if any(gap not in (count, collected(Node("neg", (count,)))) for gap in gaps):
                continue
            moved = (binary(sign, old, index) for sign, (old, _) in zip(signs, pairs, strict=True))
            term = _with_holes(a, b, moved)
            grows = any(size > 0 for part, size in linear(count).items() if part != ONE)
            is_whole = count.head == "number" or (grows and len(linear(count)) <= 3)
            if is_whole and (known is None or _step(known, index) == _step(term, index)):
                return term, count
    return None


def _step(term: Node, index: Node) -> Node:
    return normalized(mapped(substitute(term, {index.text: ONE}), collected))


def _signed(term: Node) -> tuple[int, Node]:
    return (-1, term.args[0]) if term.head == "neg" else (1, term)


def _spellings(term: Node) -> Iterator[Node]:
    """The term, and the same with what is left out in its first places: x as x^1, 6 as 3!."""
    yield term

    def with_factorial(part: Node) -> Node:
        below = part.args[1] if part.head == "/" else ONE
        if below.head == "number" and below.value in _FACTORIALS:
            order = number(_FACTORIALS[int(below.value)])
            return part.with_args(part.args[0], call("factorial", order))
        return part

    yield mapped(term, with_factorial)
    yield binary("^", term, ONE)
    if term.head in ("*", "/"):
        yield term.with_args(term.args[0], binary("^", term.args[1], ONE))
        yield term.with_args(binary("^", term.args[0], ONE), term.args[1])


def _is_index(node: Node) -> bool:
    return all(term.head in ("name", "number") for term in linear(node))


def _differences(a: Node, b: Node) -> list[tuple[Node, Node]] | None:
    """The places at which two trees differ, if each holds an expression that can be an index."""
    if a == b:
        return []
    if _is_index(a) and _is_index(b):
        return [(a, b)] if linear(a) != linear(b) else []
    if (a.head, a.text, len(a.args)) != (b.head, b.text, len(b.args)):
        return None
    found = [_differences(*pair) for pair in zip(a.args, b.args, strict=True)]
    return None if None in found else [pair for each in found for pair in each or ()]


def _with_holes(a: Node, b: Node, values: Iterator[Node]) -> Node:
    if a == b or (_is_index(a) and _is_index(b)):
        return a if linear(a) == linear(b) else collected(next(values))
    return a.with_args(*(_with_holes(x, y, values) for x, y in zip(a.args, b.args, strict=True)))
