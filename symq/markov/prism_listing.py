"""A PRISM file as Storm lists it: checked, with renamed modules written out and exact decimals.

stormpy shows neither formulas nor rewards as objects, and its simplifier works in 64-bit integers.
So symq reads the listing, in which every operation has its own brackets.
"""

import re
from fractions import Fraction

from flint import fmpz

from symq.errors import InputError, quoted
from symq.markov.names import as_condition, check_size, is_condition
from symq.syntax.parser import MAX_EXPONENT
from symq.syntax.tree import RELATIONS, Node, call, name, number

_TOKEN = re.compile(r"\d+(?:/\d+)?|\w+|\"[^\"]*\"|\.\.|->|=>|[<>!]=|\S")
_FUNCTIONS = {"min": "Min", "max": "Max", "floor": "floor", "ceil": "ceiling", "log": "log"}


def listing(source: str) -> list[str]:
    """The lines that Storm prints for a model without comments."""
    import tempfile
    from pathlib import Path

    try:
        import stormpy
    except ImportError:
        raise InputError(
            "reading a PRISM file needs the extra symq[prism]; install it by pip install stormpy"
        ) from None
    if not hasattr(stormpy, "developer"):
        raise InputError("this stormpy is too old; renew it by pip install --upgrade stormpy")
    if any(abs(fmpz(n)) > MAX_EXPONENT for n in re.findall(r"\b[\d.]+[eE][-+]?(\d+)", source)):
        raise InputError(f"a number has an exponent above {MAX_EXPONENT:,}; use a smaller one")
    storm = stormpy.developer
    level = storm.get_log_level()
    storm.set_log_level(storm.LogLevel.OFF)  # Storm logs to standard output
    try:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "model.sm")).write_text(source, encoding="utf-8")
            try:
                program = stormpy.parse_prism_program(
                    path, prism_compatibility=True, simplify=False
                )
            except (RuntimeError, UnicodeError) as error:
                raise _refusal(str(error).replace(str(path), "the model")) from None
    finally:
        storm.set_log_level(level)
    return [line.strip() for line in str(program).split("\n") if line.strip()]


def _refusal(message: str) -> InputError:
    message = re.sub(r"^\w+Exception: ", "", " ".join(message.split())).rstrip(" ^.")
    message = re.sub(r"^Parsing error at (\d+):(\d+):", r"line \1, column \2:", message)
    return InputError(f"Storm cannot read it as a PRISM model: {message[:300]}")


class Line:
    """A line of the listing, read from left to right."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _TOKEN.findall(text)[::-1]

    def take(self) -> str:
        if not self._tokens:
            raise self._unreadable()
        token: str = self._tokens.pop()
        return token

    def at_end(self) -> bool:
        return not self._tokens

    def skip(self, *tokens: str) -> bool:
        """Pass these tokens if they come next."""
        found = self._tokens[: -len(tokens) - 1 : -1] == list(tokens)
        if found:
            del self._tokens[-len(tokens) :]
        return found

    def expect(self, *tokens: str) -> None:
        if not self.skip(*tokens):
            raise self._unreadable()

    def action(self, closing: str) -> str:
        """The name before a closing bracket, which is empty if there is none."""
        if self.skip(closing):
            return ""
        action = self.take()
        self.expect(closing)
        return action

    def expression(self) -> Node:
        try:
            return check_size(self._operand())
        except RecursionError:
            raise InputError(f"{quoted(self._text)} is too deeply nested; shorten it") from None

    def _operand(self) -> Node:
        token = self.take()
        if token == "(":
            inner = self._operation(self._operand())
            self.expect(")")
            return inner
        if token == "-":
            return Node("neg", (self._operand(),))
        if token == "!":
            return Node("not", (as_condition(self._operand()),))
        if token[0].isdigit():
            return number(Fraction(*(int(fmpz(part)) for part in token.split("/"))))
        if token in _FUNCTIONS and self.skip("("):
            arguments = [self._operand()]
            while self.skip(","):
                arguments.append(self._operand())
            self.expect(")")
            return call(_FUNCTIONS[token], *arguments)
        if not token.isidentifier():
            raise self._unreadable()
        return name(token.title() if token in ("true", "false") else token)

    def _operation(self, left: Node) -> Node:
        if self._tokens[-1:] == [")"]:
            return left
        sign, right = self.take(), self._operand()
        if sign == "?":
            self.expect(":")
            otherwise = self._operand()
            # Storm writes mod(a, b) as a choice between two of C's remainders, a % b first.
            if right.head == "%":
                return call("Mod", *right.args)
            chosen = choice(as_condition(left), right, otherwise)
            return as_condition(chosen) if any(map(is_condition, (right, otherwise))) else chosen
        if sign in ("&", "|", "=>"):
            left, right = as_condition(left), as_condition(right)
            left = Node("not", (left,)) if sign == "=>" else left
            return Node("and" if sign == "&" else "or", (left, right))
        if sign not in (*"+-*/^%", *RELATIONS):
            raise self._unreadable()
        return Node(sign, (left, right))

    def _unreadable(self) -> InputError:
        return InputError(f"symq does not know the PRISM in {quoted(self._text)}; write it plainer")


def choice(condition: Node, value: Node, otherwise: Node) -> Node:
    pieces = Node("list", (value, condition)), Node("list", (otherwise, name("True")))
    return call("Piecewise", *pieces)
