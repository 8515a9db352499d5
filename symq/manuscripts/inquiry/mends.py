"""The one edit that would make a link hold."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

from symq import clock
from symq.manuscripts.inquiry.survey import Sampler
from symq.manuscripts.inquiry.versions import Version
from symq.manuscripts.notation.numerals import is_decimal
from symq.manuscripts.notation.unknowns import (
    AVERAGES,
    INDEX_LETTERS,
    INFINITY,
    ONE,
    ZERO,
    binary,
    collected,
    is_unknown,
    mapped,
    normalized,
    shown,
)
from symq.manuscripts.questions import Fact
from symq.syntax.tree import CONSTANTS, RELATIONS, Node, call, free_names, number

_TURNED = {"+": "-", "-": "+", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_STRICTNESS = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
_Edits = Callable[[Node], Iterator[Node]]


@dataclass(frozen=True)
class Mend:
    version: Version  # of the mended link
    side: int
    old: Node
    new: Node
    proviso: str = ""

    def __str__(self) -> str:
        where = ("on the left, ", "on the right, ", "")[self.side]
        new = mapped(self.new, _without_one)
        return f"{where}write {shown(new)} for {shown(self.old)}{self.proviso}"


def _without_one(node: Node) -> Node:
    """An edit of a number may leave x^1 or 1*x."""
    if node.head in ("*", "/", "^") and node.args[1] == ONE:
        return node.args[0]
    return node.args[1] if node.head == "*" and node.args[0] == ONE else node


def find_mend(
    version: Version,
    facts: Sequence[Fact],
    sampler: Sampler,
    keep_names: bool,
    sides: Sequence[int] = (1, 0),
) -> Mend | None:
    """With `keep_names`, only a sign, a number or a bound may change."""
    written = version.written
    if written.head != "=":
        turned = Node(_TURNED[written.head], written.args)
        mended = version.of(turned, facts)
        return Mend(mended, 2, written, turned) if _holds(mended, sampler) else None
    for side, tree, old, new in edits_of(written, keep_names, sides, sampler.deadline):
        args = list(written.args)
        args[side] = normalized(tree)
        if _holds(mended := version.of(written.with_args(*args), facts), sampler):
            return Mend(mended, side, old, new)
    return None


def mirrored(mend: Mend, version: Version, facts: Sequence[Fact], sampler: Sampler) -> Mend | None:
    """The opposite edit on the left side, for a mend on the right."""

    def opposite(node: Node) -> Iterator[Node]:
        yield from [mend.old] if node == mend.new and mend.side == 1 else ()

    left, right = version.written.args
    for tree, old, new in _edited(left, opposite):
        if _holds(mended := version.of(binary("=", tree, right), facts), sampler):
            return Mend(mended, 0, old, new)
    return None


def edits_of(
    written: Node, keep_names: bool, sides: Sequence[int], deadline: float, *more: _Edits
) -> Iterator[tuple[int, Node, Node, Node]]:
    """The side and the result of `_edited` for each edit, the smallest kinds first."""
    names = list(dict.fromkeys(_operands(written)))[:8]
    counts = INDEX_LETTERS.union(*map(free_names, written.calls("factorial")))
    kinds: list[_Edits] = [_signs, _numbers, _quotients, _brackets_of_powers]
    if not keep_names:
        kinds += [_omissions, partial(_other_names, names), partial(_powers, counts)]
    for edits, side in product([*kinds, *more], sides):
        for edit in _edited(written.args[side], edits):
            yield side, *edit
            if clock.now() > deadline:
                return
    if not keep_names and (right := written.args[1]).size > 1:
        for factor, sign in product([number(2), *names, *_brackets(written)], "*/"):
            yield 1, (tree := binary(sign, right, factor)), right, tree


def _holds(version: Version, sampler: Sampler) -> bool:
    if not sampler.may_hold(version.link):
        return False
    survey = sampler.survey(version.link, 8)
    # Rounded decimals leave so much room that a false link with variables may fit.
    holding = survey.where("holds") or [each for each in survey.where("rounds") if not each]
    return bool(holding) and len(holding) >= min(3, len(survey.failing) + 1)


def _edited(node: Node, edits: _Edits) -> Iterator[tuple[Node, Node, Node]]:
    """Each tree that one edit gives, with a part that shows the edit before and after."""
    if node.head not in ("list", "word", "and", "|", *RELATIONS):
        yield from ((new, node, new) for new in edits(node))
    elif node.head in _STRICTNESS:
        yield (other := Node(_STRICTNESS[node.head], node.args)), node, other
    is_binder = node.is_call("Limit", "Subs", "Derivative")
    is_range = node.head == "list" and len(node.args) == 3
    for place, arg in enumerate(node.args):
        if (is_binder and place == 1) or (is_range and place == 0):  # the bound variable
            continue
        for tree, old, new in _edited(arg, edits):
            whole = node.with_args(*node.args[:place], tree, *node.args[place + 1 :])
            is_lone = old is arg and old.size < 2  # a lone 1 would not say which
            yield (whole, node, whole) if is_lone else (whole, old, new)


def _signs(node: Node) -> Iterator[Node]:
    if node.head in ("+", "-"):
        yield Node(_TURNED[node.head], node.args)
        left, right = node.args
        if node.head == "-":
            yield binary("-", right, left)
        if left.head in ("+", "-"):  # two signs that changed places
            yield Node(_TURNED[node.head], (Node(_TURNED[left.head], left.args), right))
    elif node.head == "neg":
        yield node.args[0]
    elif node.head in ("*", "/") or (node.head == "name" and node.text not in CONSTANTS):
        yield Node("neg", (node,))


def _quotients(node: Node) -> Iterator[Node]:
    if node.head in ("*", "/"):
        yield Node("/" if node.head == "*" else "*", node.args)
    if node.head == "/":
        yield node.with_args(*node.args[::-1])


def _brackets_of_powers(node: Node) -> Iterator[Node]:
    """(a b)^n for a b^n, and the other way round."""
    if node.head == "*" and (power := node.args[1]).head == "^":
        yield power.with_args(node.with_args(node.args[0], power.args[0]), power.args[1])
    elif node.head == "^" and (base := node.args[0]).head == "*":
        yield base.with_args(base.args[0], node.with_args(base.args[1], node.args[1]))


def _numbers(node: Node) -> Iterator[Node]:
    if node.head == "number" and not is_decimal(node):
        values = (*(node.value + step for step in (1, -1, 2, -2)), node.value * 2, node.value / 2)
        yield from (number(x) for x in dict.fromkeys(values) if x >= 0 and x.denominator == 1)
    elif node.is_call("Sum", "Product", "Integral"):
        index, low, high = node.args[1].args
        ends = [(x, high) for x in _shifted(low)] + [(low, x) for x in (*_shifted(high), INFINITY)]
        for pair in (pair for pair in ends if pair != (low, high)):
            yield node.with_args(node.args[0], Node("list", (index, *pair)))
    elif node.head == "^" or node.is_call("factorial", "binomial"):
        yield from (node.with_args(*node.args[:-1], x) for x in _shifted(node.args[-1]))


def _shifted(node: Node) -> list[Node]:
    return [] if node == INFINITY else [collected(binary(sign, node, ONE)) for sign in "+-"]


def _omissions(node: Node) -> Iterator[Node]:
    if node.head in ("*", "/", "+", "-", "^") or node.is_call("factorial", "sqrt"):
        yield node.args[0]
    if node.head in ("*", "+"):
        yield node.args[1]
    elif node.head == "/" and node.args[0] != ONE:
        yield node.with_args(ONE, node.args[1])
    if node.head == "apply" and not node.applies(*AVERAGES):
        yield from (node.with_args(*node.args[:-1], x) for x in _shifted(node.args[-1]))


def _other_names(names: Sequence[Node], node: Node) -> Iterator[Node]:
    if is_unknown(node):
        # Unknowns of two kinds, such as mu and E[X], may well be one number.
        is_mean = node.applies(*AVERAGES)
        alike = (x for x in names if x.head == node.head and not (is_mean or x.applies(*AVERAGES)))
        yield from (other for other in alike if other != node)


def _powers(counts: frozenset[str], node: Node) -> Iterator[Node]:
    if node.head in ("name", "apply", "+", "-") and node not in (INFINITY, ZERO):
        yield binary("^", node, number(2))
        yield binary("*", number(2), node)
        if free_names(node) <= counts:
            yield call("factorial", node)


def _operands(node: Node) -> Iterator[Node]:
    if is_unknown(node):
        yield node
    else:
        for arg in node.args:
            yield from _operands(arg)


def _brackets(node: Node) -> list[Node]:
    return list(dict.fromkeys(x for x in node.walk() if x.head in ("+", "-") and x.size <= 5))[:6]
