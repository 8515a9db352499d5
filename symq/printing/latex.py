"""The LaTeX printer. It sets a tree with its terms in the order in which they stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from symq.functions import TABLE
from symq.printing import boxes, forms
from symq.printing.boxes import (
    AT_CLAUSE,
    AT_NEED,
    AT_TERM,
    Binding,
    Box,
    bracketed,
    fraction,
    joined,
    row,
    scripted,
)
from symq.printing.notation import filled, places
from symq.syntax.sentences import with_indicators
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    ORDERS,
    RELATIONS,
    Node,
    applied,
    call,
    name,
    number,
    order_relation,
    rows_of,
    side_of,
)
from symq.syntax.vocabulary import ARITY, CLAIM_ARITY

_CONSTANTS = {"oo": r"\infty", "I": r"\mathrm{i}", "True": r"\text{true}", "False": r"\text{false}"}
_FENCES = {
    "Abs": (r"\lvert ", r"\rvert "),
    "floor": (r"\lfloor ", r"\rfloor "),
    "ceiling": (r"\lceil ", r"\rceil "),
}
_TEMPLATES = {name: each.latex for name, each in TABLE.items() if "#" in each.latex} | {
    "eye": r"\mathbf{I}_{#1}",
    "ones": r"\mathbf{1}_{#1}",
    "spectral_radius": r"\operatorname{sp}(#1)",
    "Indicator": r"\mathbf{1}_{\{#1\}}",
}
_SPECIAL_FORMS = ("Sum", "Product", "Integral", "Limit", "Subs", "Derivative", "Piecewise")
_INFINITY = name("oo")
_MINUS_INFINITY = Node("neg", (_INFINITY,))


def latex_statement(statement: Node) -> str:
    """A statement or an expression on one line."""
    return Printer().statement(statement).unbroken


@dataclass(frozen=True)
class Printer:
    """`notation` gives the LaTeX of names; for a function, #1, #2, ... stand for its arguments.

    What would be too large for a page as a fraction, a root or an index is written in a linear
    form, which can be broken.
    """

    notation: Mapping[str, str] = field(default_factory=dict)
    inline: bool = False  # in a sentence, an exponent or an index
    in_fraction: bool = False
    breakable: bool = True  # whether TeX may break the result over lines
    typeset: Mapping[str, Box] = field(default_factory=dict)  # names that are set already

    def statement(self, statement: Node) -> Box:
        body, ranges, conditions = unquantified(with_indicators(statement))
        gap = AT_CLAUSE + (r"\ " if self.inline else r"\quad ")
        parts: list[Box | str] = [self.write(body)]
        if ranges:
            spans = (self._small._range(*span.args) for span in ranges)
            parts += [gap + r"\text{for }", joined(rf";{AT_TERM}\ ", spans)]
        if conditions:
            least = Binding.AND if conditions[1:] else Binding.OR
            each = (self._small.write(condition).at_least(least) for condition in conditions)
            parts += [gap + r"\text{if }", joined(rf"{AT_TERM}\text{{ and }}", each)]
        return row(*parts)

    def continuation(self, relation: Node) -> Box:
        """A relation without its left side, which ends the line before."""
        return forms.related(row(""), relation.head, self.write(with_indicators(relation.args[1])))

    def write(self, node: Node) -> Box:
        match node.head, node.args:
            case "number", _:
                return forms.numeral(node.text)
            case "name", _:
                return self._name(node.text)
            case "neg", (operand,):
                return row("-", self.write(operand).at_least(Binding.SLASH), binding=Binding.SUM)
            case "not", (operand,):
                return row(r"\text{not }", bracketed(self.write(operand)), binding=Binding.RELATION)
            case "+" | "-", (left, right):
                return self._sum(node.head, self.write(left), self.write(right))
            case "*" | "/", _ if unsigned := _without_minus(node):
                return self.write(Node("neg", (unsigned,)))
            case "*", _:
                return self._product(node)
            case "/", (top, bottom):
                return self._quotient(top, bottom)
            case "^", (base, exponent):
                return forms.power(self.write(base), self._small.write(exponent))
            case "and" | "or", _:
                return self._connective(node)
            case "call", _ if node.text == "Matrix":
                return forms.matrix([list(map(self._small.write, x)) for x in rows_of(node)])
            case "call", (whole, *place) if node.text == "Entry":
                indices = joined(",", map(self._small.write, place))
                body = self.write(whole)
                is_plain = whole.head == "name" and "_" not in body.latex
                return scripted(body if is_plain else bracketed(body, "[", "]"), below=indices)
            case "call", (sequence, index) if node.text == "Draw":
                return self.write(applied(sequence.text, index))
            case "call", (value, *given) if node.text == "Given":
                bar = Node("|", (value, Node("list", tuple(given))))
                return self.write(call("Expectation", bar))
            case "|", (value, given) if given.head == "list":
                items = joined(f",{AT_TERM} ", map(self.write, given.args))
                return forms.related(self.write(value), "|", items)
            case "law", parameters:
                return forms.applied(node.text, *map(self.write, parameters))
            case "call" | "apply", _:
                return self._call(node)
            case "list", items:
                return forms.argument_list([self.write(item) for item in items])
        first, second = map(self.write, node.args)
        return forms.related(first.at_least(Binding.SUM), node.head, second)

    @property
    def _small(self) -> "Printer":
        return replace(self, inline=True)

    def _range(self, variable: Node, *ends: Node) -> Box:
        if not ends or ends == (_MINUS_INFINITY, _INFINITY):
            return row(self.write(variable), r" \in \mathbb{Z}" if ends else r" \in \mathbb{R}")
        low, high = ends
        if high == _INFINITY:
            after = number(low.value + 1) if low.head == "number" else Node("+", (low, number(1)))
            items = [self.write(low), self.write(after), row(r"\dots")]
        elif low.head == high.head == "number" and high.value - low.value in (0, 1):
            items = [self.write(end) for end in dict.fromkeys(ends)]
        else:
            items = [self.write(low)] * (low != _MINUS_INFINITY) + [row(r"\dots"), self.write(high)]
        return row(self.write(variable), " = ", joined(f",{AT_NEED} ", items))

    def _name(self, text: str) -> Box:
        if text in self.typeset:
            return self.typeset[text]
        own = self.notation.get(text)
        if own and not places(own) and (box := filled(own)).fits:
            return box
        return row(_CONSTANTS.get(text) or forms.symbol(text))

    def _connective(self, node: Node) -> Box:
        first, second = node.args
        if node.head == "and" and _continues(first, second):
            left = self.write(first)
            return replace(
                forms.related(left, second.head, self.write(second.args[1])), binding=left.binding
            )
        binding = Binding.AND if node.head == "and" else Binding.OR
        left, right = (
            box if box.binding == binding else box.at_least(Binding.RELATION)
            for box in map(self.write, node.args)
        )
        space = r"\ " if self.inline else r"\quad "
        word = rf"{AT_CLAUSE}{space}\text{{{node.head}}}{space}"
        return row(left, word, right, binding=binding)

    def _sum(self, sign: str, left: Box, right: Box) -> Box:
        least = Binding.SLASH if sign == "-" or right.latex.startswith("-") else Binding.SUM
        parts = left.at_least(Binding.SUM), f" {AT_TERM}{sign} ", right.at_least(least)
        return row(*parts, binding=Binding.SUM)

    def _product(self, node: Node) -> Box:
        *leading, last = (self.write(each).at_least(Binding.PRODUCT) for each in _factors(node))
        factors = [*(factor.closed() for factor in leading), last]
        wide = sum(factor.width for factor in factors) > boxes.NARROW
        parts: list[Box | str] = [factors[0]]
        for before, factor in pairwise(factors):
            parts += [forms.times_sign(before, factor, wide), factor]
        return row(*parts, binding=Binding.PRODUCT)

    def _quotient(self, top: Node, bottom: Node) -> Box:
        inner = replace(self, in_fraction=self.breakable)
        above, below = inner.write(top), inner.write(bottom)
        simple = above.binding >= Binding.PRODUCT and below.binding >= Binding.POWER
        slashed = self.inline or (self.in_fraction and simple and not (above.tall or below.tall))
        if not slashed and (built := fraction(above, below)).fits:
            return built
        slash = rf" {AT_TERM}\bigg/ " if above.tall or below.tall else f"{AT_NEED}/"
        above, below = above.at_least(Binding.PRODUCT).closed(), below.at_least(Binding.POWER)
        return row(above, slash, below, binding=Binding.SLASH)

    def _call(self, node: Node) -> Box:
        function, args = node.text, node.args
        own = self.notation.get(function, "")
        known = function in (
            *ARITY,
            *CLAIM_ARITY,
            *ORDERS,
            "Probability",
            *_SPECIAL_FORMS,
            *_TEMPLATES,
            "Min",
            "Max",
        )
        built_in = known and node.head == "call" and ARITY.get(function, len(args)) == len(args)
        if built_in and not own and (special := self._special(node)):
            return special

        template = own or (_TEMPLATES.get(function, "") if built_in else "")
        shows_all = bool(args) and places(template) == set(range(1, len(args) + 1))
        arguments = [(self._small if shows_all else self).write(arg) for arg in args]
        if shows_all and (box := filled(template, arguments)).fits:
            return box
        head = forms.operator_name(function) if built_in and not own else self._name(function)
        binding = Binding.PRODUCT if head.binding == Binding.PRODUCT else Binding.ATOM
        return row(head.at_least(Binding.PRODUCT), forms.argument_list(arguments), binding=binding)

    def _special(self, node: Node) -> Box | None:
        """The built-in functions that have a form of their own."""
        function, (first, *rest) = node.text, node.args
        match function:
            case "exp":
                return self._exponential(first)
            case "factorial":
                return row(self.write(first).at_least(Binding.ATOM), "!", binding=Binding.POWER)
            case "Expectation" | "Probability":
                return row(rf"\mathrm{{{function[0]}}}", bracketed(self.write(first), "[", "]"))
            case "transpose":
                return scripted(self.write(first).at_least(Binding.ATOM), above=row(r"\top"))
            case "As" | "BigO" | "LittleO":
                where = AT_CLAUSE + r"\quad\text{as }", self._approach(node)
                return row(self.write(order_relation(node)), *where, binding=Binding.OR)
            case "sqrt":
                inside = self.write(first)
                root = Box(rf"\sqrt{{{inside.unbroken}}}", inside.width + 1, inside.height + 0.25)
                return (
                    replace(root, binding=Binding.POWER)
                    if root.fits
                    else forms.power(inside, row("1/2"))
                )
            case "binomial":
                top, bottom = map(self.write, node.args)
                built = fraction(top, bottom)
                latex = built.latex.replace(r"\frac", r"\binom", 1)
                stacked = Box(latex, built.width + 1.7, built.height)
                return stacked if stacked.fits else forms.applied(function, top, bottom)
            case "Sum" | "Product" | "Integral":
                return self._ranged(function, self.write(first), *rest[0].args)
            case "Limit" | "Subs":
                return self._at_place(node, self.write(first))
            case "Derivative":
                return self._derivative(self.write(first), *map(self.write, rest))
            case "Piecewise":
                return self._cases(node.args)
        return bracketed(self.write(first), *_FENCES[function]) if function in _FENCES else None

    def _exponential(self, exponent: Node) -> Box:
        simple = not any(part.is_call("exp", *_SPECIAL_FORMS) for part in exponent.walk())
        if simple and (small := self._small.write(exponent)).width <= boxes.NARROW:
            return scripted(row(r"\mathrm{e}"), above=small)
        return row(r"\exp", bracketed(self.write(exponent)), binding=Binding.POWER)

    def _ranged(self, function: str, body: Box, *span: Node) -> Box:
        variable, low, high = map(self._small.write, span)
        integral = function == "Integral"
        sign = {"Sum": r"\sum", "Product": r"\prod", "Integral": r"\int"}[function]
        head = scripted(
            Box(sign, 1.6, 1 if self.inline else 2.5),
            below=low if integral else row(variable, "=", low),
            above=high,
        )
        if not head.fits:
            return forms.applied(function, body, forms.argument_list([variable, low, high]))
        if not integral:
            return forms.prefixed(head, body)
        parts = head, f" {AT_NEED}", body.at_least(Binding.PRODUCT), rf"{AT_NEED}\,\mathrm{{d}}"
        return row(*parts, variable.at_least(Binding.ATOM), binding=Binding.PRODUCT)

    def _approach(self, limit: Node) -> Box:
        moving, target = self.write(limit.args[1]), self._small.write(limit.args[2])
        if limit.args[2] in (_INFINITY, _MINUS_INFINITY):
            return row(moving, r" \to ", target)
        side = "^{+}" if side_of(limit) == 1 else "^{-}"
        return row(moving, r" \to ", target.at_least(Binding.ATOM), side)

    def _at_place(self, node: Node, body: Box) -> Box:
        function, (variable, place) = node.text, node.args[1:3]
        moving, target = self.write(variable), self._small.write(place)
        below = row(moving, "=", target) if function == "Subs" else self._approach(node)
        if not below.fits:
            return forms.applied(function, body, moving, target)
        if function == "Subs":
            return scripted(bracketed(body, "[", "]"), below=below)
        return forms.prefixed(scripted(Box(r"\lim", 1.5), below=below), body)

    def _derivative(self, body: Box, variable: Box, order: Box | None = None) -> Box:
        sign, below = row(r"\partial"), variable.at_least(Binding.ATOM)
        if order:
            sign, below = scripted(sign, above=order), scripted(below, above=order)
        below = row(r"\partial ", below)
        if body.binding == Binding.ATOM and (whole := fraction(row(sign, " ", body), below)).fits:
            return whole
        if (operator := fraction(sign, below)).fits:
            return forms.prefixed(operator, body)
        return forms.applied("Derivative", body, variable, *([order] if order else []))

    def _cases(self, pieces: tuple[Node, ...]) -> Box:
        cases = [
            (
                self.write(value),
                row(r"\text{otherwise}")
                if condition == name("True")
                else row(
                    r"\text{else if }" if index else r"\text{if }", self._small.write(condition)
                ),
            )
            for index, (value, condition) in enumerate(piece.args for piece in pieces)
        ]
        style, gap = (r"\displaystyle ", "[2ex]") if any(x.tall for x, _ in cases) else ("", "")
        lines = rf" \\{gap} ".join(f"{{{style}{x.unbroken}}} & {on.unbroken}" for x, on in cases)
        table = Box(
            rf"\begin{{cases}} {lines} \end{{cases}}",
            sum(max(box.width for box in column) for column in zip(*cases, strict=True)) + 2.5,
            sum(max(value.height, when.height) + 0.4 for value, when in cases),
            Binding.PRODUCT,
            open_ended=True,
        )
        if table.fits or not self.breakable:
            return table
        if not self.inline:
            return self._small._cases(pieces)
        listed = joined(
            rf";{AT_CLAUSE}\ ", (row(value, rf"{AT_TERM}\ ", when) for value, when in cases)
        )
        return bracketed(listed, r"\{", r"\}")


def _without_minus(node: Node) -> Node | None:
    """The parser reads -a*b/c as ((-a)*b)/c, but the sign belongs in front of it all."""
    if node.head in ("*", "/") and (first := _without_minus(node.args[0])):
        return node.with_args(first, node.args[1])
    return node.args[0] if node.head == "neg" else None


def _factors(node: Node) -> list[Node]:
    return [*_factors(node.args[0]), *_factors(node.args[1])] if node.head == "*" else [node]


def _continues(first: Node, second: Node) -> bool:
    """Whether `first and second` reads as one chain, such as a < b <= c."""
    while first.head == "and":
        first = first.args[1]
    return (
        first.head in RELATIONS
        and second.head in RELATIONS
        and first.head[0] == second.head[0] != "!"
        and first.args[1] == second.args[0]
    )
