"""The lines that a computation leaves behind, and the derivation that they make."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import count
from typing import Any, Literal, NamedTuple

import sympy

from symq.errors import InputError
from symq.proof.claims.derivation import Derivation
from symq.syntax.from_sympy import from_sympy
from symq.syntax.statements import parse_assumptions
from symq.syntax.tree import Node, name, number

Text = str | Callable[[], str]  # most lines are never needed, so they are written late
_RESERVED = ("pi", "I", "E", "P", "oo", "for", "in", "if", "as")


@dataclass(eq=False)
class Line:
    """A line that is shown if it `is_shown` anyway, or if a shown one needs it.

    A line needs those that it `uses`, and those that `define` a name in it. In `why`, `{0}` is
    the label of the first line that it uses, `{rest}` lists the others, and `{all}` lists all.
    `at` has values for the quantified variables of the first. Lines that sum series come before
    any that `is_late`, whose assumptions on z and on roots would hamper their proofs.
    """

    kind: Literal["given", "let", "cite", "step", "remark"]
    statement: Text
    why: str = ""
    uses: tuple[Line, ...] = ()
    at: str = ""
    defines: str = ""
    is_shown: bool = False
    is_late: bool = False


class Call(NamedTuple):
    """A method of `Derivation` with its arguments."""

    method: str
    arguments: tuple[str, ...]
    options: dict[str, Any]


class Script(NamedTuple):
    """The calls that make a derivation."""

    title: str
    notation: dict[str, str]
    calls: tuple[Call, ...]

    def derivation(self) -> Derivation:
        derivation = Derivation(self.title, notation=self.notation)
        for method, arguments, options in self.calls:
            getattr(derivation, method)(*arguments, **options)
        return derivation

    def source(self) -> str:
        """A Python file for `symq check`. All text in it is inside string literals."""
        lines = ["from symq import Derivation", ""]
        lines.append(f"d = Derivation({self.title!a}, notation={self.notation!a})")
        for method, arguments, options in self.calls:
            parts = [*map(ascii, arguments), *(f"{key}={x!a}" for key, x in options.items())]
            lines.append(f"d.{method}({', '.join(parts)})")
        return "\n".join(lines)


class Argument:
    """All lines of one computation, with names that differ from the user's, which are `taken`."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.notation: dict[str, str] = {}
        self._taken = set(taken)
        self._lines: list[Line] = []

    def fresh(self, *stems: str) -> str:
        """The first of the `stems` that is free, with any index too; or a longer one."""
        longer = (stems[0] + "x" * length for length in count(1))
        for stem in (stem for group in (stems, longer) for stem in group):
            if not any(re.fullmatch(rf"{stem}[\d_]*", other) for other in self._taken):
                break
        self._taken.add(stem)
        return stem

    def add(self, line: Line) -> Line:
        self._lines.append(line)
        return line

    def step(self, statement: Text, why: str, uses: Iterable[Line] = (), at: str = "") -> Line:
        return self.add(Line("step", statement, why, tuple(dict.fromkeys(uses)), at))

    def late_step(self, statement: Text, why: str, uses: Iterable[Line] = (), at: str = "") -> Line:
        line = self.step(statement, why, uses, at)
        line.is_late = True
        return line

    def cite(self, statement: Text, source: str, *, is_shown: bool = False) -> Line:
        return self.add(Line("cite", statement, source, is_shown=is_shown))

    def let(self, left: str, right: str, why: str = "") -> sympy.Symbol:
        """Abbreviate, and give the symbol that is written as `left`."""
        defines = left.partition("(")[0]
        self.add(Line("let", f"{left} = {right}", why, defines=defines, is_late=bool(why)))
        return sympy.Symbol(left)

    def given(self, statement: Text, why: str = "", *, is_late: bool = False) -> None:
        self.add(Line("given", statement, why, is_shown=True, is_late=is_late))

    def remark(self, words: str) -> None:
        self.add(Line("remark", words, is_shown=True))

    def mark(self) -> int:
        return len(self._lines)

    def forget(self, mark: int) -> None:
        """Drop the lines since the `mark`, which were an attempt that failed."""
        del self._lines[mark:]

    def script(self, title: str) -> Script:
        calls = tuple(self._calls())
        words = set(re.findall(r"\w+", " ".join(x for call in calls for x in call.arguments)))
        return Script(title, {key: x for key, x in self.notation.items() if key in words}, calls)

    def _shown(self) -> list[tuple[Line, str]]:
        needed: set[Line] = set()
        words: set[str] = set()
        shown = []
        lines = sorted(self._lines, key=lambda line: line.is_late)
        for line in reversed(lines):
            if line.is_shown or line in needed or line.defines in words:
                shown.append((line, statement := _written(line.statement)))
                needed.update(line.uses)
                words.update(re.findall(r"\w+", statement))
        return shown[::-1]

    def _calls(self) -> Iterator[Call]:
        labels: dict[Line, str] = {}
        words: dict[Line, set[str]] = {}
        for line, statement in self._shown():
            words[line] = set(re.findall(r"\w+", statement))
            uses = [labels[used] for used in line.uses if used in labels]
            why = line.why.format(*uses, rest=_listed(uses[1:]), all=_listed(uses))
            if line.kind == "cite":
                labels[line] = f"({len(labels) + 1})"
                yield Call("cite", (labels[line], statement, why), {})
            elif line.kind == "step":
                if line.at:
                    uses[0] += f" at {line.at}"
                # What is cited of a root serves every step that has to do with it.
                near = words[line].union(*(words[used] for used in line.uses))
                uses += [labels[x] for x in labels if x.kind == "cite" and x.defines in near]
                labels[line] = f"({len(labels) + 1})"
                yield Call("step", (labels[line], statement, why), {"uses": uses})
            elif line.kind == "let":
                yield Call("let", (statement, why) if why else (statement,), {})
            elif statement:
                if why:
                    yield Call("remark", (why,), {})
                yield Call(line.kind, (statement,), {})


def is_plain(word: str) -> bool:
    """Whether a claim reads this as the name of a variable."""
    try:
        (relation,) = parse_assumptions(f"{word} > 0")
    except (InputError, ValueError):
        return False
    is_name = isinstance(relation, Node) and relation.args[:1] == (name(word),)
    return is_name and word not in _RESERVED


def text(expression: object) -> str:
    """In the syntax of claims. An unknown is a symbol whose name is its text, as `p(n + 1)`."""
    return str(tree(expression))


def tree(expression: object) -> Node:
    return _positive_first(from_sympy(sympy.S(expression)))


def combination(terms: Mapping[sympy.Expr, sympy.Expr]) -> Node:
    """The sum of the unknowns, each after its coefficient, starting with a positive term."""
    signed = []
    for unknown, coefficient in terms.items():
        is_negative = bool(coefficient.as_coeff_Mul()[0].is_negative)
        size = signed_product(-1, coefficient) if is_negative else coefficient
        factors = [tree(x) for x in (size, unknown) if x != 1] or [number(1)]
        signed.append((is_negative, reduce(lambda *two: Node("*", two), factors)))
    return _added(signed or [(False, number(0))])


def _positive_first(node: Node) -> Node:
    if node.head not in ("+", "-"):
        return node.with_args(*map(_positive_first, node.args))
    signed = []
    while node.head in ("+", "-"):
        signed.append((node.head == "-", node.args[1]))
        node = node.args[0]
    signed.append((True, node.args[0]) if node.head == "neg" else (False, node))
    return _added([(is_negative, _positive_first(term)) for is_negative, term in signed[::-1]])


def _added(signed: list[tuple[bool, Node]]) -> Node:
    """The sum of terms, each after whether it is subtracted."""
    first = next((place for place, term in enumerate(signed) if not term[0]), 0)
    (is_negative, total), rest = signed[first], signed[:first] + signed[first + 1 :]
    total = Node("neg", (total,)) if is_negative else total
    for is_negative, term in rest:
        total = Node("-" if is_negative else "+", (total, term))
    return total


def sides(terms: Mapping[sympy.Expr, sympy.Expr], left: Collection[sympy.Expr]) -> str:
    """The equation that the terms add up to 0.

    The unknowns in `left` stand on the left. If those are none or all, the positive terms do.
    """
    if len({unknown in left for unknown in terms}) < 2:
        left = [x for x, c in terms.items() if not c.as_coeff_Mul()[0].is_negative] or terms
    own = {unknown: value for unknown, value in terms.items() if unknown in left}
    others = {unknown: value for unknown, value in terms.items() if unknown not in left}
    if all(value.as_coeff_Mul()[0].is_negative for value in own.values()):
        return f"{combination(_negated(own))} = {combination(others)}"
    return f"{combination(own)} = {combination(_negated(others))}"


def _negated(terms: Mapping[sympy.Expr, sympy.Expr]) -> dict[sympy.Expr, sympy.Expr]:
    return {unknown: signed_product(-1, value) for unknown, value in terms.items()}


def signed_product(*factors: sympy.Expr) -> sympy.Expr:
    """The product, without SymPy's habit of multiplying a number into a sum."""
    parts = [sympy.S(factor).as_coeff_Mul() for factor in factors]
    coefficient, rest = (sympy.Mul(*column) for column in zip(*parts, strict=True))
    if rest.is_Add and coefficient not in (0, 1):
        return sympy.Mul(coefficient, rest, evaluate=False)
    return coefficient * rest


def _written(statement: Text) -> str:
    return statement if isinstance(statement, str) else statement()


def _listed(labels: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(labels[:-1]), *labels[-1:]]))
