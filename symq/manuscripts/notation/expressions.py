"""Every plausible tree for one side of a relation, the most usual first."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from symq.manuscripts.notation import dots, operators, sums
from symq.manuscripts.notation.cleaning import FUNCTIONS, MATRICES
from symq.manuscripts.notation.cursor import Choices, Cursor, Unreadable, Usage, spelled, split
from symq.manuscripts.notation.layout import has_relation
from symq.manuscripts.notation.names import BRACKETS, Names, opaque
from symq.manuscripts.notation.numerals import read_numeral, starts_numeral
from symq.manuscripts.notation.ranges import shape
from symq.manuscripts.notation.unknowns import (
    COVARIANCE,
    INFINITY,
    MEAN,
    ONE,
    PROBABILITY,
    VARIANCE,
    binary,
    normalized,
    unknowns,
)
from symq.manuscripts.source.tokens import Token
from symq.syntax.tree import Node, applied, call, free_names, matrix, name, number

MAX_READINGS, MAX_DETERMINANT = 8, 4
MAX_TOKENS, MAX_DEPTH = 1500, 100
_TOO_DEEP = f"an expression with more than {MAX_DEPTH} operations within each other"
_AVERAGES = {"E": MEAN, "Var": VARIANCE, "Cov": COVARIANCE, "P": PROBABILITY}
_OTHERWISE = re.compile(r"(?i)otherwise|else|o\.?w|sonst|sinon|иначе|jinak|otro|contr")


@dataclass(frozen=True)
class Reading:
    tree: Node
    is_guess: bool = False
    has_matrices: bool = False
    has_words: bool = False
    doubt: str = ""


def readings(tokens: Sequence[Token], usage: Usage) -> list[Reading]:
    """Raises Unreadable if there is none."""
    if len(tokens) > MAX_TOKENS:
        raise Unreadable(f"a side of more than {MAX_TOKENS:,} symbols")
    found: dict[Node, Reading] = {}
    pending: list[frozenset[str]] = [frozenset()]
    for unusual in pending:
        choices = Choices(unusual)
        try:
            tree = normalized(Reader((), usage, choices, "").read(tokens))
            if dots.DOTS in tree.walk():
                raise Unreadable(dots.NO_PATTERN)
            if _depth(tree) > MAX_DEPTH:
                raise Unreadable(_TOO_DEEP)
            reading = Reading(
                tree, choices.is_guess, choices.has_matrices, choices.has_words, choices.doubt
            )
            found.setdefault(tree, reading)
        except Unreadable:
            if not unusual:  # then any other reading is likely to be wrong
                raise
        except RecursionError:
            raise Unreadable(_TOO_DEEP) from None
        if len(found) >= MAX_READINGS:
            break
        more = [unusual | {each} for each in choices.met]
        # Authors are consistent, so all places of one kind may go the less usual way together.
        more += [frozenset(each for each in choices.met if each.startswith("slash"))]
        pending += [each for each in more if each not in pending][: 3 * MAX_READINGS - len(pending)]
    return list(found.values())


def _depth(tree: Node) -> int:
    return 1 + max(map(_depth, tree.args), default=0)


class Reader(Names):
    def operand(self) -> Node:
        while self.peek().kind == "gap":
            self.next()
        if starts_numeral(self):
            return self._numeral()
        if self.at(*BRACKETS):
            return self._bracket()
        token = self.next()
        if token.kind == "operator":
            return self._operator(token.text)
        if token.kind != "symbol":
            return self._named(token)
        match token.text:
            case r"\frac":
                top, bottom = self.argument(), self.argument()
                derivative = operators.derivative(self, top, bottom)
                return derivative or binary("/", self.read(top), self.read(bottom))
            case r"\binom":
                return call("binomial", self.read(self.argument()), self.read(self.argument()))
            case r"\sqrt":
                order = self.read(self.bracketed()) if self.at("[") else None
                value = self.read(self.argument())
                return binary("^", value, binary("/", ONE, order)) if order else call("sqrt", value)
            case r"\sum" | r"\prod":
                return sums.series(self, "Sum" if token.text == r"\sum" else "Product")
            case r"\int":
                return operators.integral(self)
            case r"\partial" if self.take("_"):
                if variable := operators.as_variable(self, self.argument()):
                    return operators.differentiated(self, None, [(variable, 1)])
            case r"\infty":
                return INFINITY
            case "|":
                self.bars += 1
                value = self.expression()
                self.bars -= 1
                if not self.take("|"):
                    raise Unreadable("a bar that is not closed")
                return (
                    _determinant(value.args[0].args)
                    if value.is_call("Matrix")
                    else call("Abs", value)
                )
            case r"\lfloor" | r"\lceil":
                self.position -= 1
                function = "floor" if token.text == r"\lfloor" else "ceiling"
                return call(function, self.read(self.bracketed()))
            case r"\begin{cases}" | r"\begin{dcases}":
                self.position -= 1
                return self._cases(self.bracketed())
            case r"\unit":
                raise Unreadable("a number with a unit")
        if MATRICES.fullmatch(environment := token.environment("begin") or ""):
            self.position -= 1
            return self._matrix(self.bracketed(), environment)
        raise Unreadable(token.text if len(token.text) > 1 else f"{token.text} in this place")

    def _matrix(self, content: Sequence[Token], environment: str) -> Node:
        cells = [split(row, "&") for row in split(content, r"\\") if row]
        has_blocks = any(x.kind == "matrix" or x.text in ("I", "O") for x in content)
        is_full = len({*map(len, cells)}) == 1 and "dots" not in spelled(content)
        if has_blocks or not is_full or environment[0] == "V":
            raise Unreadable("a matrix with blocks, dots or gaps")
        value = matrix(map(self.read, row) for row in cells)
        return _determinant(value.args[0].args) if environment[0] == "v" else value

    def _numeral(self) -> Node:
        if self.at("1") and self.peek(1).text in ("_", r"\{"):
            self.next()
            return self._operator("Indicator")
        value = read_numeral(self, self.choices)
        if self.at(r"\dots") and "." in value.text:
            self.next()
        following = spelled(self.rest()[:12])
        if re.match(r"\\frac(\d\d|\{\d+\}\{\d+\})", following) and not self.usual("mixed number"):
            return binary("+", value, self.operand())
        return value

    def _bracket(self) -> Node:
        opener, content = self.peek().text, self.bracketed()
        closer = self.tokens[self.position - 1].text
        if opener + closer not in ("()", "[]", r"\{\}", "{}"):
            raise Unreadable("brackets that do not match")
        if len(split(content, ",")) > 1 and opener != "{":
            if not re.fullmatch(r"[^,]*\b0,\d[^,]*", spelled(content)):
                raise Unreadable("a vector, a set or an interval")
            self.choices.is_guess = True
        is_whole = {r"\over", r"\choose"} & {token.text for token in content} or not content
        is_name = re.fullmatch(r"n(_[n0])?(\^(\*|\{\*\}))?", shape(content))
        if opener == "{" and (is_name or (self.at("^") and not is_whole and self.usual("braces"))):
            # Braces are not printed, so {1 - e}^x reads as 1 - e^x.
            self.position -= len(content) + 2
            self.tokens[self.position : self.position + len(content) + 2] = content
            return self.operand()
        value = self.read(content)
        follows = self.tokens[: self.position - len(content) - 2][-1:]
        if opener == "(" and value.head == "name" and spelled(follows) in (")", "]"):
            raise Unreadable("a bracket that may be applied to an argument")
        if opener == "{" and self.at("_", "(") and value.head in ("name", "apply"):
            self.choices.is_guess = True
        if self.at("'"):
            variables = sorted(free_names(value))
            if len(variables) != 1:
                raise Unreadable("a prime on a bracket with several variables")
            return operators.derived(value, variables[0], self._primes())
        low, high = Cursor(self.rest()).scripts()
        return self.evaluated(value) if low and (high or has_relation(low)) else value

    def _operator(self, operator: str) -> Node:
        if operator == "lim":
            return operators.limit(self)
        below, above = self.scripts()
        if operator == "Indicator":
            event = below or (self.bracketed() if self.at(*BRACKETS) else [])
            try:
                if below and self.at("("):
                    raise Unreadable("the indicator of a set")
                return call("Indicator", self.condition(_unwrapped(event)))
            except Unreadable:
                raise Unreadable("an indicator whose event is no comparison") from None
        if operator in _AVERAGES:
            value = self._average(operator, below)
        else:
            value = self._function(operator, below)
        if above and spelled(above) == "-1":
            raise Unreadable("an inverse function")
        return self.raised(value, above) if above else value

    def _function(self, function: str, below: Sequence[Token] | None) -> Node:
        if function in ("min", "max"):
            has_list = self.at(*BRACKETS) and not below
            if not has_list or len(values := self.read_list(_unwrapped(self.bracketed()))) < 2:
                raise Unreadable(f"the {function} over a set")
            return call(FUNCTIONS[function], *values)
        if not self.at(*BRACKETS):
            argument = self.run()
        else:
            argument = self.read(self.bracketed())
            if self.at("^", "!") and function != "exp" and not self.usual("power of the argument"):
                if self.next().text == "!":
                    argument = call("factorial", argument)
                else:
                    argument = self.raised(argument, self.argument())
        value = call(FUNCTIONS[function], argument)
        if below:
            return binary("/", value, call("log", self.read(below)))
        for base in (2, 10) if function == "log" else ():
            if not self.choices.usual(f"base {base}"):
                return binary("/", value, call("log", number(base)))
        return value

    def _average(self, operator: str, below: Sequence[Token] | None) -> Node:
        pattern = _AVERAGES[operator]
        if self.at(*BRACKETS):
            content = _unwrapped(self.bracketed())
        elif operator == "P" or not self.at_factor():
            raise Unreadable(f"{operator} without an argument")
        else:
            start = self.position
            self.next()
            while self.at("_") or (self.at("^") and self.usual("power of a mean")):
                self.next(), self.argument()
            if self.at("(") and self.tokens[start].text in self.usage.functions:
                self.bracketed()
            content = self.tokens[start : self.position]
            if self.peek().kind == "name" and self.peek().text.isupper() and not self.at("E"):
                self.choices.is_guess = True
        try:
            if below:
                raise Unreadable("an average under a law that is named")
            if operator == "Cov":
                first, second = (self.read_list(content) * 2)[:2]
                return applied(pattern, first, second)
            value, *given = split(content, "|") if len(split(content, "|")) == 2 else [content]
            tree = self.condition(value) if operator == "P" else self.read(value)
            for part in given:
                event = self.condition(part) if has_relation(part) else self.read(part)
                tree = binary("|", tree, event)
            outside = unknowns(normalized(applied(pattern, tree)))
            if any(re.split("[_(^]", each)[0] in self.usage.random for each in outside):
                raise Unreadable("a small letter that linearity would take for a constant")
            return applied(pattern, tree)
        except Unreadable:
            label, args = opaque([*(below or ()), *[Token(";")] * bool(below), *content])
            return applied(f"{operator}[{label} ]", *args) if args else name(f"{operator}[{label}]")

    def _cases(self, content: Sequence[Token]) -> Node:
        pieces = []
        for row in split(content, r"\\"):
            if all(token.text == "&" for token in _trimmed(row)):
                continue
            marks = ("&",) if split(row, "&")[1:] else (",", r"\quad", "if", "for", "otherwise")
            value = split(row, *marks)[0]
            words, value = row[len(value) :], _trimmed(value)
            kept = (t for t in words if t.kind != "prose" or t.text in ("and", "or"))
            event = _unwrapped(_trimmed([token for token in kept if token.text != "&"]))
            is_last = not event and _OTHERWISE.search(spelled(words))
            piece = self.read(value), name("True") if is_last else self.condition(event)
            pieces.append(Node("list", piece))
        if not pieces:
            raise Unreadable("cases without a row")
        return call("Piecewise", *pieces)


def _determinant(rows: Sequence[Node]) -> Node:
    """By the cofactors of the first row."""
    if len(rows) != len(rows[0].args) or len(rows) > MAX_DETERMINANT:
        raise Unreadable(f"a determinant that is not square, or has over {MAX_DETERMINANT} rows")
    value = rows[0].args[0]
    for column, entry in enumerate(rows[0].args if rows[1:] else ()):
        minor = [row.with_args(*row.args[:column], *row.args[column + 1 :]) for row in rows[1:]]
        term = binary("*", entry, _determinant(minor))
        value = binary("+-"[column % 2], value, term) if column else term
    return value


def _trimmed(tokens: Sequence[Token]) -> list[Token]:
    kept = [token for token in tokens if token.text != r"\quad"]
    while kept and kept[-1].text in (",", ".", ";"):
        kept.pop()
    return kept[1:] if kept and kept[0].text in (",", ";", ":") else kept


def _unwrapped(tokens: Sequence[Token]) -> list[Token]:
    """Without a bracket that holds all of them."""
    cursor = Cursor(tokens)
    if cursor.at(*BRACKETS):
        content = cursor.bracketed()
        if not cursor.rest():
            return _unwrapped(content)
    return list(tokens)
