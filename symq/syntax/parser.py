"""Text to tree, by precedence climbing. The grammar is Python's arithmetic, with `^` and `n!`."""

from fractions import Fraction

from symq.errors import InputError, quoted
from symq.syntax.tokens import Token, as_typed, syntax_error, tokenize
from symq.syntax.tree import PRECEDENCE, RELATIONS, Node

MAX_LENGTH = 5_000_000  # characters: room for the routing matrix of a large network
MAX_NESTING = 50
MAX_DEPTH = 200  # operations that feed one another, as in a + b + c + ...
MAX_LITERAL_DIGITS = 4000
MAX_EXPONENT = 100_000
MAX_TOTAL_EXPONENT = 20_000_000  # of all numbers in a text, since each is expanded exactly

_BINARY = {
    sign: level for sign, level in PRECEDENCE.items() if sign not in ("neg", "not", "|", "~")
}
_BINARY["%"] = PRECEDENCE["*"]
_CONDITIONAL = ("Expectation", "P", "Var", "Cov")
_CLOSERS = {"(": ")", "[": "]"}


def parse(source: str) -> Node:
    """Read one expression, relation, condition or list; InputError points at the column."""
    parser = Parser(source)
    node = parser.expression()
    parser.finish()
    return node


class Parser:
    def __init__(self, source: str) -> None:
        if len(source) > MAX_LENGTH:
            raise InputError(f"the text is longer than {MAX_LENGTH:,} characters; shorten it")
        self.source = source
        self._tokens = tokenize(source)
        self._position = 0
        self._nesting = 0
        self._total_exponent = 0
        self._is_conditional = False  # directly inside P[...] or E[...], where | means "given"

    @property
    def token(self) -> Token:
        return self._tokens[self._position]

    def error(self, problem: str) -> InputError:
        return syntax_error(self.source, self.token.column, problem)

    def advance(self) -> Token:
        token = self.token
        self._position += token.kind != "end"
        return token

    def accept(self, text: str) -> bool:
        if found := self.token.text == text:
            self.advance()
        return found

    def finish(self) -> None:
        if self.token.kind != "end":
            raise self._unexpected("the end")

    def expression(self, least: int = 1) -> Node:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise self.error(f"nested more than {MAX_NESTING} deep; write it flatter")
        node = self._operand()
        chained: Node | None = None  # the right side of the last relation
        while self._binding_power() >= least:
            _, sign, column = self.advance()
            right = self.expression(PRECEDENCE["neg"] if sign == "^" else _BINARY[sign] + 1)
            if sign == "%":
                node = Node("call", (node, right), "Mod", column=column)
            elif sign in RELATIONS and chained:
                link = Node(sign, (chained, right), column=column)
                node = Node("and", (node, link), column=column)
            else:
                node = Node(sign, (node, right), column=column)
            chained = right if sign in RELATIONS else None
        self._nesting -= 1
        if self._nesting == 0:
            self._check_size(node)
        return node

    def _binding_power(self) -> int:
        """How tightly the next token binds, if it joins two operands."""
        if self.token.kind != "sign" or self._is_bar() or self.side():
            return 0
        return _BINARY.get(self.token.text, 0)

    def _is_bar(self) -> bool:
        return self._is_conditional and as_typed(self.source, self.token) == "|"

    def side(self) -> str:
        """The sign that ends a limit's point, as in `x -> 1-` and `x -> 0^+`, if it comes next."""
        texts = [token.text for token in self._tokens[self._position : self._position + 3]]
        sign, following = [*texts[texts[0] == "^" :], ""][:2]
        is_last = sign in ("+", "-") and following in ("", "for", "if")
        return sign if is_last and any(token.text == "->" for token in self._tokens) else ""

    def _check_size(self, node: Node) -> None:
        level, size = [node], 0
        for _ in range(MAX_DEPTH):
            level = [arg for parent in level for arg in parent.args]
            if not level:
                return
            # A chain uses its middle operand twice, so chains inside chains double at each level.
            if (size := size + len(level)) > 16 * len(self._tokens):
                raise self.error("chains of relations are nested too deep; join them with 'and'")
        raise self.error(f"more than {MAX_DEPTH} operations in a row; use Sum or brackets")

    def _operand(self) -> Node:
        column = self.token.column
        if self.accept("-"):
            return Node("neg", (self.expression(PRECEDENCE["neg"]),), column=column)
        if self.accept("+"):
            return self.expression(PRECEDENCE["neg"])
        if self.accept("not"):
            return Node("not", (self.expression(PRECEDENCE["not"]),), column=column)
        node = self._atom()
        if self.token.text == "[" and node.head != "number":
            node = Node("call", (node, *self._items()[0]), "Entry", column=column)
        if self.token.text == "!=" and self._touches_neighbours():
            raise self.error(
                "'!=' could also be a factorial and '='; put spaces around the relation"
            )
        if self.accept("!"):
            if self.token.text == "!":
                raise self.error("double factorials are not supported; write them as products")
            node = Node("call", (node,), "factorial", column=column)
        return node

    def _touches_neighbours(self) -> bool:
        """Whether the text reads like `n!= 6`, joined on the left and spaced on the right."""
        start = self.token.column - 1
        around = self.source[start - 1 : start + 3]
        return around[1:3] == "!=" and not around[0].isspace() and around[3:].isspace()

    def _atom(self) -> Node:
        kind, text, column = self.token
        if kind == "number":
            value = self._literal(text)
            self.advance()
            return Node("number", text=text, value=value, column=column)
        if kind == "word":
            self.advance()
            return Node("word", text=text[1:-1], column=column)
        if kind == "name":
            self.advance()
            if self.token.text not in _CLOSERS:
                return Node("name", text=text, column=column)
            function = "Expectation" if (text, self.token.text) == ("E", "[") else text
            items = self._items(is_conditional=function in _CONDITIONAL)[0]
            return Node("call", items, function, column=column, named=True)
        if text in _CLOSERS:
            items, has_comma = self._items()
            if text == "(" and len(items) == 1 and not has_comma:
                return items[0]
            return Node("list", items, column=column)
        raise self.error(f"expected a number or a name, found {self._found()}{self._advice()}")

    def _advice(self) -> str:
        """A remedy for a sign from another notation, where an operand should start."""
        before = self.source[: self.token.column - 1][-1:]
        typed = as_typed(self.source, self.token)
        if typed.startswith("|"):
            return "; write |x| as Abs(x)"
        if typed == "!":
            return "; write a negation with 'not'"
        if before + typed == "=>":
            return "; the relation is >=, and 'A implies B' is 'not A or B'"
        return "; the relation is <=" if before + typed == "=<" else ""

    def _items(self, is_conditional: bool = False) -> tuple[tuple[Node, ...], bool]:
        outer, self._is_conditional = self._is_conditional, is_conditional
        closer = _CLOSERS[self.advance().text]
        items = []
        has_comma = False
        while not self.accept(closer):
            items.append(self.expression())
            if self._is_bar():
                self.advance()
                items.append(Node("|", (items.pop(), self.expression())))
            if self.accept(","):
                has_comma = True
            elif self.token.text == ".." and items[-1].head == "=":
                raise self.error("write the range in brackets, as in Sum(term, (k, low, high))")
            elif self.token.text != closer:
                raise self._unexpected(repr(closer))
        self._is_conditional = outer
        return tuple(items), has_comma

    def _literal(self, text: str) -> Fraction:
        if len(text) > MAX_LITERAL_DIGITS:
            raise self.error(f"a number may have at most {MAX_LITERAL_DIGITS} digits")
        exponent = abs(int(text.lower().partition("e")[2] or 0))
        if exponent > MAX_EXPONENT:
            raise self.error(f"the exponent of a number may be at most {MAX_EXPONENT:,}")
        self._total_exponent += exponent
        if self._total_exponent > MAX_TOTAL_EXPONENT:
            raise self.error("too many numbers with very large exponents; use smaller ones")
        return Fraction(text)

    def _found(self) -> str:
        return "the end" if self.token.kind == "end" else quoted(as_typed(self.source, self.token))

    def _unexpected(self, expected: str) -> InputError:
        before, token = self._tokens[self._position - 1], self.token
        if token.text == "," and before.kind == "number":
            return self.error("unexpected ','; write decimals with a point, as in 4.06")
        if token.text == "->":
            return self.error(
                "unexpected '->'; 'A implies B' is 'B if A', and a limit ends in 'as x -> 0'"
            )
        if token.kind in ("name", "number") or token.text == "(":
            return self.error(
                f"an operator is missing; for a product write {before.text}*{token.text}"
            )
        return self.error(f"expected {expected}, found {self._found()}")
