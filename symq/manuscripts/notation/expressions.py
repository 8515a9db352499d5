"""Every plausible tree for one side of a relation, the most usual first."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from symq.manuscripts.notation import operators
from symq.manuscripts.notation.arithmetic import EULER, Arithmetic
from symq.manuscripts.notation.cleaning import FUNCTIONS, MATRICES
from symq.manuscripts.notation.cursor import Choices, Cursor, Unreadable, Usage, spelled
from symq.manuscripts.notation.layout import RELATIONS, has_relation, split
from symq.manuscripts.notation.numerals import read_numeral, starts_numeral
from symq.manuscripts.notation.unknowns import (
    COVARIANCE,
    IDENTITY,
    INFINITY,
    MEAN,
    PROBABILITY,
    VARIANCE,
    binary,
    normalized,
)
from symq.manuscripts.source.tokens import Token
from symq.syntax.tree import Node, applied, call, free_names, fresh_name, name, number, substitute

MAX_READINGS = 8
MAX_TOKENS = 1500
_USUAL_FUNCTIONS = frozenset("f g h F G H phi varphi psi Phi Psi o O Gamma".split())  # noqa: SIM905
_BRACKETS = ("(", "[", r"\{", "{")
_AVERAGES = {"E": MEAN, "Var": VARIANCE, "Cov": COVARIANCE, "P": PROBABILITY}
_OTHERWISE = re.compile(r"(?i)otherwise|else|o\.?w|sonst|sinon|иначе|jinak|otro|contr")


@dataclass(frozen=True)
class Reading:
    tree: Node
    is_guess: bool = False
    matrices: frozenset[str] = frozenset()


def readings(tokens: Sequence[Token], usage: Usage) -> list[Reading]:
    """Raises Unreadable if there is none."""
    if len(tokens) > MAX_TOKENS:
        raise Unreadable(f"a side of more than {MAX_TOKENS:,} symbols")
    found: dict[Node, Reading] = {}
    pending: list[frozenset[str]] = [frozenset()]
    failures = []
    for unusual in pending:
        choices = Choices(unusual)
        try:
            tree = normalized(Reader((), usage, choices, "").read(tokens))
            if any(part.head == "word" and part.text == "..." for part in tree.walk()):
                raise Unreadable("dots whose pattern is not clear")
            found.setdefault(tree, Reading(tree, choices.is_guess, frozenset(choices.matrices)))
        except Unreadable as failure:
            failures.append(failure)
        except RecursionError:
            raise Unreadable("an expression that is nested too deeply") from None
        if len(found) >= MAX_READINGS:
            break
        more = [unusual | {each} for each in choices.met]
        # Authors are consistent, so all places of one kind may go the less usual way together.
        more += [frozenset(each for each in choices.met if each.startswith("slash"))]
        pending += [each for each in more if each not in pending][: 3 * MAX_READINGS - len(pending)]
    if not found:
        raise failures[0]
    return list(found.values())


def letters_in(tokens: Sequence[Token]) -> tuple[set[str], set[str]]:
    """The names that are applied to one letter or number, and those that stand with no bracket."""
    functions, plain = set(), set()
    cursor = Cursor(tokens)
    for place, token in enumerate(tokens):
        if token.kind in ("name", "matrix"):
            cursor.position = place + 1
            try:
                key = token.text + "_" * (cursor.take("_") and bool(cursor.argument()))
                while cursor.take("'"):
                    pass
                if not cursor.at("("):
                    plain.add(key)
                elif _is_simple(cursor.bracketed()):
                    functions.add(key)
            except Unreadable:
                continue
    return functions, plain


def _is_simple(argument: Sequence[Token]) -> bool:
    is_number = all(token.text.isdecimal() for token in argument)
    return len(argument) == 1 or is_number or len(split(argument, ",", ";", "|")) > 1


class Reader(Arithmetic):
    def operand(self) -> Node:
        while self.peek().kind == "gap":
            self.next()
        if starts_numeral(self):
            return self._numeral()
        if self.at(*_BRACKETS):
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
                return (
                    binary("^", value, binary("/", number(1), order))
                    if order
                    else call("sqrt", value)
                )
            case r"\sum" | r"\prod":
                return operators.series(self, "Sum" if token.text == r"\sum" else "Product")
            case r"\int":
                return operators.integral(self)
            case r"\infty":
                return INFINITY
            case "|":
                self.bars += 1
                value = self.expression()
                self.bars -= 1
                if not self.take("|"):
                    raise Unreadable("a bar that is not closed")
                return call("Abs", value)
            case r"\lfloor" | r"\lceil":
                self.position -= 1
                return call(
                    "floor" if token.text == r"\lfloor" else "ceiling", self.read(self.bracketed())
                )
            case r"\begin{cases}" | r"\begin{dcases}":
                self.position -= 1
                return self._cases(self.bracketed())
            case r"\unit":
                raise Unreadable("a number with a unit")
        if MATRICES.fullmatch(token.environment("begin") or ""):
            raise Unreadable("a matrix")
        raise Unreadable(token.text if len(token.text) > 1 else f"{token.text} in this place")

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
        if opener == "{" and len(content) == 1 and content[0].kind in ("name", "matrix"):
            return self._named(content[0])
        value = self.read(content)
        if opener == "{" and self.at("_", "(") and value.head in ("name", "apply"):
            self.choices.is_guess = True
        if self.at("'"):
            variables = sorted(free_names(value))
            if len(variables) != 1:
                raise Unreadable("a prime on a bracket with several variables")
            return operators.derived(value, variables[0], self._primes())
        start = self.position
        low, high = self.scripts()
        self.position = start
        return self.evaluated(value) if low and (high or has_relation(low)) else value

    def _primes(self) -> int:
        count = 0
        while True:
            if self.take("'"):
                count += 1
            elif mark := re.match(r"\^('|\{'+\})", spelled(self.rest()[:7])):
                count += mark[0].count("'")
                self.position += len(mark[0])
            else:
                return count

    def _named(self, token: Token) -> Node:
        letter = token.text.replace("#", "")
        if letter in ("Pi", "Sigma") and self.at("_") and "=" in spelled(self.rest()[:5]):
            return operators.series(self, "Sum" if letter == "Sigma" else "Product")
        if operator := self._letter_as_operator(letter.removesuffix("vec")):
            return self._operator(operator)
        if letter == "Delta" and self.peek().kind == "name":
            letter += self.next().text
        if token.kind == "matrix":
            self.choices.matrices.add(letter)
        pattern, args, primes, power = letter, list[Node](), self._primes(), None
        below, above = self.scripts()
        if below:
            label, args = self._subscript(below)
            pattern += f"_{{{label}}}" if args or len(label) > 1 else f"_{label}"
        if above and (label := self._superscript_label(above)):
            more = _letters(above) if label.startswith("(") else []
            pattern += f"^({', '.join('#' * len(more))})" if more else f"^{label}"
            args += [self.read(above)] if len(more) == 1 else more
        elif above and spelled(above).strip("'"):
            power = above
        primes += self._primes() + spelled(above or ()).count("'") * (power is None)
        if self.at("(") and self._is_call(letter + "_" * bool(below), primes, power):
            if power and (not spelled(power).isdecimal() or self._has_several_arguments()):
                # P^n(i, j) is an entry of a power, and f^{-1}(x) an inverse.
                pattern, args, power = pattern + "^{#}", [*args, self.read(power)], None
            value = self._call(pattern, args, primes)
        elif args:
            value = applied(pattern + "'" * primes, *args)
        else:
            value = self._variable(pattern + "'" * primes, power is not None)
        return self.raised(value, power) if power else value

    def _letter_as_operator(self, letter: str) -> str | None:
        start = self.position
        try:
            below = self.argument() if self.take("_") else []
            content = self.bracketed() if self.at(*_BRACKETS) else []
        except Unreadable:
            return None
        finally:
            self.position = start
        is_event = any(token.text in RELATIONS or token.kind == "prose" for token in content)
        if letter in ("I", "1", "chi") and (is_event or any(t.text in RELATIONS for t in below)):
            return "Indicator"
        if letter in ("P", "p") and (is_event or (self.at("[", r"\{") and letter == "P")):
            return "P"
        if letter in ("E", "V", "D", "M") and content and not below:
            is_random = any(token.text[0].isupper() for token in content)
            if letter == "E" or (self.at("[") and is_random):
                return "E" if letter in "EM" else "Var"
        is_capital = self.peek().kind == "name" and self.peek().text[0].isupper()
        return "E" if letter == "E" and is_capital else None

    def _variable(self, text: str, is_raised: bool) -> Node:
        if text in ("e", "pi"):
            is_constant = text not in self.usage.variables or (text == "e" and is_raised)
            if is_constant or not self.choices.usual(f"{text} is a variable"):
                return EULER if text == "e" else name("pi")
        return name(
            {
                "pi": "π",
                "I": IDENTITY,
                "Ivec": IDENTITY,
                "oo": "oo_",
                "True": "true",
                "False": "false",
            }.get(text, text)
        )

    def _subscript(self, tokens: Sequence[Token]) -> tuple[str, list[Node]]:
        """Its pattern and its indices. p_{ij} has two, and T_{max} has none."""
        parts = split(tokens, ",")
        is_run = all(token.kind == "name" or token.text.isdecimal() for token in tokens)
        if is_run and len(tokens) == 2 and not re.fullmatch(r"\d[a-z]", spelled(tokens)):
            parts = [[token] for token in tokens]
        is_word = is_run and len(tokens) > 2 and not spelled(tokens).isdecimal()
        if not is_word and all(token.kind not in ("prose", "operator") for token in tokens):
            try:
                return ",".join("#" * len(parts)), [self.read(part) for part in parts]
            except Unreadable:
                pass
        return (
            _opaque(tokens)
            if not is_word or set(spelled(tokens)) <= set("ijklmn")
            else (spelled(tokens), [])
        )

    def _superscript_label(self, tokens: Sequence[Token]) -> str:
        """The text of a superscript that is no power."""
        text = spelled(tokens)
        if re.fullmatch(r"\((\w|\w[-+]\w)\)", text) and self.tokens[0].text != "e":
            return text if self.usual("superscript") else ""
        is_mark = text in ("*", r"\ast", r"\star", "-", r"\circ", r"\dagger", "+")
        is_mark &= text != "+" or self.usual("superscript") == self.at("(", "_")
        return text.replace("#", "") if is_mark or tokens[0].kind in ("prose", "operator") else ""

    def _has_several_arguments(self) -> bool:
        return len(split(Cursor(self.rest()).bracketed(), ",", ";")) > 1

    def _is_call(self, key: str, primes: int, power: Sequence[Token] | None) -> bool:
        start = self.position
        content = self.bracketed()
        self.position = start
        if primes or len(split(content, ",", ";")) > 1:
            return True
        if key == "e" or (power and not spelled(power).lstrip("-").isdecimal()):
            return False
        is_plain = key in self.usage.plain
        if _is_simple(content):
            return not is_plain or self.choices.usual(f"{key} is a function")
        is_known = key in self.usage.functions
        if not is_known and key.rstrip("_") not in _USUAL_FUNCTIONS:
            return False
        is_likely = not is_plain and (is_known or key in _USUAL_FUNCTIONS)
        is_likely &= not spelled(content).startswith("1-") or key in _USUAL_FUNCTIONS
        if is_likely and is_known and key in _USUAL_FUNCTIONS:
            return True
        return self.choices.usual(f"{key} before {spelled(content)}") == is_likely

    def _call(self, pattern: str, args: list[Node], primes: int) -> Node:
        content = self.bracketed()
        if pattern in ("o", "O", "Ocal", "Theta", "Omega"):
            raise Unreadable("an order of growth")
        try:
            given = self.read_list(content)
        except Unreadable:
            label, given = _opaque(content)
            return applied(f"{pattern}({label})" + "'" * primes, *args, *given)
        if pattern == "Gamma" and len(given) == 1 and not primes:
            return call("gamma", *given)
        value = applied(f"{pattern}({', '.join('#' * len(given))})", *args, *given)
        if not primes:
            return value
        if given[1:]:
            raise Unreadable("a prime on a function of several variables")
        variable = fresh_name("u", free_names(value))
        general = operators.derived(value.with_args(*args, name(variable)), variable, primes)
        return substitute(general, {variable: given[0]})

    def _operator(self, operator: str) -> Node:
        if operator == "lim":
            return operators.limit(self)
        below, above = self.scripts()
        if operator == "Indicator":
            event = below or (self.bracketed() if self.at(*_BRACKETS) else [])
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
            if below or not self.at(*_BRACKETS):
                raise Unreadable(f"the {function} over a set")
            if len(values := self.read_list(_unwrapped(self.bracketed()))) < 2:
                raise Unreadable(f"the {function} over a set")
            return call(FUNCTIONS[function], *values)
        if not self.at(*_BRACKETS):
            argument = self.run()
        else:
            argument = self.read(self.bracketed())
            if self.at("^", "!") and function != "exp" and not self.usual("power of the argument"):
                argument = (
                    call("factorial", argument)
                    if self.next().text == "!"
                    else self.raised(argument, self.argument())
                )
        value = call(FUNCTIONS[function], argument)
        if below:
            return binary("/", value, call("log", self.read(below)))
        for base in (2, 10) if function == "log" else ():
            if not self.choices.usual(f"base {base}"):
                return binary("/", value, call("log", number(base)))
        return value

    def _average(self, operator: str, below: Sequence[Token] | None) -> Node:
        pattern = _AVERAGES[operator]
        if self.at(*_BRACKETS):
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
                tree = binary(
                    "|", tree, self.condition(part) if has_relation(part) else self.read(part)
                )
            return applied(pattern, tree)
        except Unreadable:
            label, args = _opaque([*(below or ()), *[Token(";")] * bool(below), *content])
            return applied(f"{operator}[{label} ]", *args) if args else name(f"{operator}[{label}]")

    def _cases(self, content: Sequence[Token]) -> Node:
        pieces = []
        for row in filter(None, split(content, r"\\")):
            value, *rest = (_trimmed(cell) for cell in split(row, "&") if cell)
            words = [token for cell in rest for token in cell]
            event = _trimmed([t for t in words if t.kind != "prose" or t.text == "and"])
            is_last = not event and _OTHERWISE.search(spelled(words))
            pieces.append(
                Node("list", (self.read(value), name("True") if is_last else self.condition(event)))
            )
        if not pieces:
            raise Unreadable("cases without a row")
        return call("Piecewise", *pieces)


def _trimmed(tokens: Sequence[Token]) -> list[Token]:
    kept = [token for token in tokens if token.text != r"\quad"]
    while kept and kept[-1].text in (",", ".", ";"):
        kept.pop()
    return kept[1:] if kept and kept[0].text == "," else kept


def _unwrapped(tokens: Sequence[Token]) -> list[Token]:
    """Without a bracket that holds all of them."""
    cursor = Cursor(tokens)
    if cursor.at(*_BRACKETS):
        content = cursor.bracketed()
        if not cursor.rest():
            return _unwrapped(content)
    return list(tokens)


def _letters(tokens: Sequence[Token]) -> list[Node]:
    return [name(token.text) for token in tokens if _is_small_letter(token)]


def _is_small_letter(token: Token) -> bool:
    return token.kind == "name" and len(token.text) == 1 and token.text.islower()


def _opaque(tokens: Sequence[Token]) -> tuple[str, list[Node]]:
    """A pattern for what is not understood, whose small letters may still be bound or replaced."""
    pieces = [
        "#"
        if _is_small_letter(token)
        else token.text.replace("#", "") + " " * (token.kind == after.kind == "prose")
        for token, after in pairwise([*tokens, Token("")])
    ]
    return "".join(pieces), _letters(tokens)
