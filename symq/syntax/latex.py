"""Trees as LaTeX, with the terms in the order written."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from symq.syntax.escaping import latex_name
from symq.syntax.statements import unquantified
from symq.syntax.tree import RELATIONS, Node, precedence

_SIGNS = {
    "=": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "+": "+", "-": "-",
    "and": r"\text{ and }", "or": r"\text{ or }",
}  # fmt: skip
_NAMES = {"oo": r"\infty", "I": r"\mathrm{i}", "True": r"\text{otherwise}"}
_OPERATORS = {
    "log": r"\ln", "gamma": r"\Gamma", "uppergamma": r"\Gamma", "lowergamma": r"\gamma",
    "zeta": r"\zeta", "beta": r"\mathrm{B}", "Min": r"\min", "Max": r"\max", "atan": r"\arctan",
    "asin": r"\arcsin", "acos": r"\arccos", "re": r"\operatorname{Re}", "im": r"\operatorname{Im}",
} | {name: rf"\operatorname{{{name}}}" for name in "exp sin cos tan sinh cosh tanh erf erfc sign Mod".split()}  # fmt: skip
_TEMPLATES = {
    "sqrt": r"\sqrt{#1}", "Abs": r"\left|#1\right|", "floor": r"\left\lfloor #1\right\rfloor",
    "ceiling": r"\left\lceil #1\right\rceil", "binomial": r"\binom{#1}{#2}", "harmonic": "H_{#1}",
    "conjugate": r"\overline{#1}", "KroneckerDelta": r"\delta_{#1,#2}",
    "Indicator": r"I_{\{#1\}}", "Expectation": r"\mathrm{E}\left[#1\right]",
}  # fmt: skip
_PREFIXES = ("Sum", "Product", "Limit", "Derivative")
_TALL = (r"\frac", r"\sum", r"\int", r"\prod", r"\binom", r"\left", r"\lim", r"\begin")
_BREAK, _BREAK_PRODUCT = "\0", "\1"  # where a long formula may be broken


def latex_statement(statement: Node, notation: Mapping[str, str] | None = None) -> str:
    """A statement or an expression on one line."""
    printer = Printer(notation or {})
    body, _, _ = unquantified(statement)
    scope = printer.scope(statement)
    return printer.write(body) + (rf", \quad {scope}" if scope else "")


@dataclass(frozen=True)
class Printer:
    """`notation` gives the LaTeX of names; for a function, #1, #2, ... stand for its arguments.

    With `breakable`, brackets have a fixed size and `parts` cuts the result into pieces.
    """

    notation: Mapping[str, str] = field(default_factory=dict)
    breakable: bool = False
    small: bool = False  # in an exponent or an index

    def scope(self, statement: Node) -> str:
        _, ranges, conditions = unquantified(statement)
        inline = Printer(self.notation, small=True)
        spans = [inline._range(*span.args) for span in ranges if span.args[1:]]
        return r",\ ".join([*filter(None, spans), *map(inline.write, conditions)])

    def parts(self, latex: str) -> list[str]:
        """Boxes between which a line may be broken. A break in a product shows a times sign."""
        pieces = latex.replace(_BREAK_PRODUCT, _BREAK + _BREAK_PRODUCT).split(_BREAK)
        return [
            (r"\discretionarytimes" if piece.startswith(_BREAK_PRODUCT) else "")
            + rf"\unbroken{{{'{}' if index else ''}{piece.lstrip(_BREAK_PRODUCT)}}}"
            for index, piece in enumerate(pieces)
        ]

    def _range(self, variable: Node, low: Node, high: Node) -> str:
        if str(high) == "oo":
            return "" if str(low) == "-oo" else rf"{self.write(variable)} \ge {self.write(low)}"
        return rf"{self.write(low)} \le {self.write(variable)} \le {self.write(high)}"

    def write(self, node: Node) -> str:
        gap = _BREAK if self.breakable else ""
        match node.head, node.args:
            case "number", _:
                mantissa, _, exponent = node.text.lower().partition("e")
                return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa
            case "name", _:
                return self._name(node.text)
            case "neg", (operand,):
                return "-" + self._operand(operand, 6)
            case "not", (operand,):
                return rf"\text{{not }} {self._operand(operand, 4)}"
            case "and", (first, second) if (
                second.head in RELATIONS and _last_side(first) == second.args[0]
            ):
                return (
                    f"{self.write(first)} {gap}{_SIGNS[second.head]} {self.write(second.args[1])}"
                )
            case "*", _:
                return self._product(node)
            case "/", (top, bottom):
                if self.small:
                    return f"{self._operand(top, 6)}/{self._operand(bottom, 8)}"
                if self.breakable and len(str(node)) > 170:
                    return rf"{self._bracket(self.write(top))} {gap}\Big/ {self._bracket(self.write(bottom))}"
                return rf"\frac{{{self._whole(top)}}}{{{self._whole(bottom)}}}"
            case "^", (base, exponent):
                return f"{self._atom(base)}^{{{self._small(exponent)}}}"
            case "call", _:
                return self._call(node)
            case "list", items:
                return self._bracket(", ".join(map(self.write, items)))
        left, right = node.args
        level = precedence(node)
        tight = node.head == "-" or (node.head == "+" and self.write(right).startswith("-"))
        second = (
            self._bracket(self.write(right))
            if tight and (precedence(right) <= level or self.write(right).startswith("-"))
            else self._operand(right, level)
        )
        return f"{self._operand(left, level)} {gap}{_SIGNS[node.head]} {second}"

    def _name(self, name: str) -> str:
        if name in self.notation or name in _NAMES:
            return self.notation.get(name) or _NAMES[name]
        return latex_name(
            "lambda" + name[3:] if name.rstrip("0123456789").partition("_")[0] == "lam" else name
        )

    def _whole(self, node: Node) -> str:
        return Printer(self.notation, small=self.small).write(node)

    def _small(self, node: Node) -> str:
        return Printer(self.notation, small=True).write(node)

    def _bracket(self, latex: str) -> str:
        if not any(command in latex for command in (*_TALL, r"\biggl")):
            return f"({latex})"
        return rf"\biggl({latex}\biggr)" if self.breakable else rf"\left({latex}\right)"

    def _operand(self, node: Node, least: int) -> str:
        return self._bracket(self.write(node)) if precedence(node) < least else self.write(node)

    def _atom(self, node: Node) -> str:
        """Something that an exponent or `!` may follow."""
        latex = self.write(node)
        simple = node.head in ("name", "number", "call") and not node.is_call(
            "exp", "factorial", "Integral", "Subs", *_PREFIXES
        )
        if not simple or r"\cdot" in latex:
            return self._bracket(latex)
        return latex if "^" not in latex or latex.endswith((")", "]")) else self._bracket(latex)

    def _product(self, node: Node) -> str:
        factors = list(_factors(node))
        latex = ""
        for index, factor in enumerate(factors):
            text = self._operand(factor, 6)
            open_ended = factor.is_call(*_PREFIXES) or (self.small and factor.head == "/")
            if (index and text.startswith("-")) or (
                open_ended and index + 1 < len(factors) and self._is_open(factor)
            ):
                text = self._bracket(text)
            if index:
                numeric = text[0].isdigit() or (
                    text.startswith(r"\frac") and factors[index - 1].head in ("number", "/")
                )
                long = self.breakable and len(text) > 40
                latex += (_BREAK_PRODUCT if long and not numeric else _BREAK if long else "") + (
                    r" \cdot " if numeric else r"\," if len(text) > 12 or latex[-1] in "!" else " "
                )
            latex += text
        return latex

    def _is_open(self, factor: Node) -> bool:
        """Whether a factor that follows would seem to belong to it."""
        return not (factor.is_call("Derivative") and self._is_simple(factor.args[0]))

    def _is_simple(self, node: Node) -> bool:
        return node.head == "name" or (
            node.head == "call" and node.text not in (*_PREFIXES, "Integral", "exp")
        )

    def _call(self, node: Node) -> str:
        function, args = node.text, node.args
        template = self.notation.get(function, "")
        if not template and (special := self._special(node)):
            return special
        template = template or _TEMPLATES.get(function, "")
        if "#" in template:
            indexed = "_{" in template or "^{" in template
            for position, arg in enumerate(args, 1):
                template = template.replace(
                    f"#{position}", self._small(arg) if indexed else self._whole(arg)
                )
            return template
        head = template or _OPERATORS.get(function) or self._name(function)
        inside = self._bracket(", ".join(map(self.write, args)))
        return head + (r"\!" if inside.startswith(r"\left") else "") + inside

    def _special(self, node: Node) -> str:
        first = node.args[0] if node.args else node
        match node.text, node.args[1:]:
            case "exp", () if len(str(first)) <= 28 and not any(
                part.is_call("Sum", "Integral") for part in first.walk()
            ):
                return f"e^{{{self._small(first)}}}"
            case "factorial", ():
                return f"{self._atom(first)}!"
            case "Sum" | "Product", (Node("list", (index, low, high)),):
                sign = r"\sum" if node.text == "Sum" else r"\prod"
                return f"{sign}_{{{self.write(index)}={self._small(low)}}}^{{{self._small(high)}}} {self._operand(first, 6)}"
            case "Integral", (Node("list", (variable, low, high)),):
                return rf"\int_{{{self._small(low)}}}^{{{self._small(high)}}} {self._operand(first, 6)}\,d{self.write(variable)}"
            case "Limit", (variable, place):
                side = "" if "oo" in str(place) else "+"
                return rf"\lim_{{{self.write(variable)} \to {self._small(place)}{side}}} {self._operand(first, 6)}"
            case "Subs", (variable, place):
                return rf"\left.{self._whole(first)}\right|_{{{self.write(variable)}={self._small(place)}}}"
            case "Derivative", (variable, *order):
                power = f"^{{{order[0]}}}" if order else ""
                below = rf"{{\partial {self._atom(variable)}{power}}}"
                if self._is_simple(first):
                    return rf"\frac{{\partial{power} {self._whole(first)}}}{below}"
                return rf"\frac{{\partial{power}}}{below} {self._operand(first, 6)}"
            case "Piecewise", _ if all(piece.head == "list" for piece in node.args):
                rows = (" & ".join(map(self._whole, piece.args)) for piece in node.args)
                return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"
        return ""


def _factors(node: Node) -> list[Node]:
    return [*_factors(node.args[0]), *_factors(node.args[1])] if node.head == "*" else [node]


def _last_side(node: Node) -> Node | None:
    if node.head == "and":
        return _last_side(node.args[1])
    return node.args[1] if node.head in RELATIONS else None
