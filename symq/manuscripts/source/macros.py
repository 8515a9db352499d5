"""The author's macros: read their definitions, and expand their uses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symq.errors import InputError
from symq.manuscripts.source.tokens import Stream, Token, tokenize, written

MAX_DEPTH = 60
MAX_EXPANSION = 100_000  # tokens that one use of a macro may grow to
_PRIMITIVE = -1  # the depth of a token that \let took before it was defined anew

_COMMANDS = {r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand"}
_DOCUMENT_COMMANDS = {rf"\{verb}DocumentCommand" for verb in ("New", "Renew", "Provide", "Declare")}
_DEFS = {r"\def", r"\gdef", r"\edef", r"\xdef"}
_LETS = {r"\let", r"\LetLtxMacro", r"\NewCommandCopy"}
_ENVIRONMENTS = {r"\newenvironment", r"\renewenvironment"}
DEFINERS = {r"\DeclareMathOperator", r"\DeclarePairedDelimiter"}.union(
    _COMMANDS, _DOCUMENT_COMMANDS, _DEFS, _LETS, _ENVIRONMENTS
)
# Authors define these anew for their looks, never for their meaning.
_KEPT = re.compile(
    r"\\([dt]?frac|sqrt|left|right|sum|prod|int|lim|exp|log|ln|binom|[lg]eq?|bar|hat|tilde|vec|"
    r"(sub)*section|chapter|paragraph|item|label|input|include|text|par|[][()\\]|"
    r"(begin|end)\{(equation|align|eqnarray|cases|document|[pb]?matrix|proof)\*?\})"
)
_PROGRAMMING = re.compile(r"@|\\(if.*|csname|expandafter|futurelet|loop)")


@dataclass(frozen=True)
class Parameter:
    default: tuple[Token, ...] | None = None  # of an optional one
    end: str = ""  # the token that closes a delimited one


@dataclass(frozen=True)
class Macro:
    body: tuple[Token, ...]
    parameters: tuple[Parameter, ...] = ()
    opening: tuple[str, ...] = ()  # tokens that are dropped before the arguments, if they are there


# Commands of TeX and of common packages that stand for their last argument.
_OPTION, _ARGUMENT = Parameter(()), Parameter()
_WRAPPERS = {
    name: Macro(tuple(tokenize(f"#{len(parameters)}")), parameters)
    for name, parameters in {
        r"\mathchoice": (_ARGUMENT,) * 4,
        r"\eqnmark": (_OPTION, _ARGUMENT, _ARGUMENT),
        r"\eqnmarkbox": (_OPTION, _ARGUMENT, _ARGUMENT),
        r"\tikzmarknode": (_OPTION, _ARGUMENT, _ARGUMENT),
    }.items()
}


class Macros:
    def __init__(self) -> None:
        self._known = dict(_WRAPPERS)
        self._grown = 0

    def define(self, definer: str, stream: Stream) -> None:
        """Read the definition that follows one of `DEFINERS`."""
        stream.take("*")
        name = written(stream.argument())
        while definer in _DEFS | _LETS and stream.next_is("@"):
            name += stream.argument()[0].text
        if definer in _LETS:
            stream.take("=")
            target = stream.argument()[:1]
            copy = Macro(tuple(token._replace(depth=_PRIMITIVE) for token in target))
            if written(target) in (r"\relax", r"\undefined"):
                self._known.pop(name, None)
            else:
                self._add(name, self._known.get(written(target), copy))
        elif definer in _ENVIRONMENTS:
            parameters = _counted(stream)
            begin, end = tuple(stream.argument()), tuple(stream.argument())
            if re.search(r"\\\[|\$|\\begin\{(equation|align|eqnarray|gather)", written(begin)):
                self._add(f"\\begin{{{name}}}", Macro(begin, parameters))
                self._add(f"\\end{{{name}}}", Macro(end))
        elif (macro := _macro(definer, stream)) and not (
            definer == r"\providecommand" and name in self._known
        ):
            self._add(name, macro)

    def _add(self, name: str, macro: Macro) -> None:
        if not name.startswith("\\") or _KEPT.fullmatch(name):
            return
        if any(_PROGRAMMING.fullmatch(token.text) for token in macro.body):
            # Only TeX can tell what it does, except that \ifmmode is true in a formula.
            if macro.body[0].text != r"\ifmmode":
                self._known.pop(name, None)
                return
            macro = replace(macro, body=tuple(Stream(macro.body[1:]).until(r"\else")))
        self._known[name] = macro

    def expand(self, token: Token, stream: Stream) -> bool:
        """If `token` is a macro, put what it stands for in front of `stream`."""
        macro = self._known.get(token.text)
        if macro is None or token.depth == _PRIMITIVE or token.kind != "symbol":
            return False
        for text in macro.opening:
            stream.take(text)
        arguments = [_argument(parameter, stream) for parameter in macro.parameters]
        result: list[Token] = []
        body = Stream(macro.body)
        for part in body:
            if part.text == "#" and (digit := body.peek()).isdecimal() and body.take(digit):
                result += arguments[int(digit) - 1] if 0 < int(digit) <= len(arguments) else ()
            elif part.text != "#" or not body.next_is("#"):
                depth = part.depth if part.depth == _PRIMITIVE else token.depth + 1
                result.append(Token(part.text, token.line, part.kind, depth))
        self._grown = len(result) + (self._grown if token.depth else 0)
        if token.depth >= MAX_DEPTH:
            raise InputError(f"the macro {token.text} expands to itself without end; mend it")
        if self._grown > MAX_EXPANSION:
            raise InputError(f"the macro {token.text} grows past {MAX_EXPANSION:,} tokens; mend it")
        stream.push(result)
        return True


def _argument(parameter: Parameter, stream: Stream) -> Sequence[Token]:
    if parameter.default is None:
        return stream.until(parameter.end) if parameter.end else stream.argument()
    given = stream.option()
    return parameter.default if given is None else given


def _macro(definer: str, stream: Stream) -> Macro | None:
    if definer == r"\DeclareMathOperator":
        return Macro((Token(r"\operatorname"), Token("{"), *stream.argument(), Token("}")))
    if definer == r"\DeclarePairedDelimiter":
        left, right = written(stream.argument()), written(stream.argument())
        body = tokenize(rf"\left{left} #2\right{right}")
        return Macro(tuple(body), (Parameter(()), Parameter()), ("*",))
    if definer in _DEFS:
        opening, *parts = written(stream.until("{")).split("#")
        ends = (tokenize(part[1:].strip()) for part in parts)
        parameters = tuple(Parameter(end=end[0].text if end else "") for end in ends)
        return Macro(tuple(stream.until("}")), parameters, tuple(t.text for t in tokenize(opening)))
    if definer in _DOCUMENT_COMMANDS:
        kinds = re.findall(r"O\{[^{}]*\}|\S", written(stream.argument()))
        parameters = tuple(
            Parameter(None if kind == "m" else tuple(tokenize(kind[2:-1]))) for kind in kinds
        )
        macro = Macro(tuple(stream.argument()), parameters)
        return macro if all(kind[0] in "mO" for kind in kinds) else None
    parameters = _counted(stream)
    return Macro(tuple(stream.argument()), parameters)


def _counted(stream: Stream) -> tuple[Parameter, ...]:
    """The parameters that `[2][default]` declares."""
    count = written(stream.option() or ())
    parameters = [Parameter()] * (int(count) if re.fullmatch("[0-9]", count) else 0)
    if parameters and (default := stream.option()) is not None:
        parameters[0] = Parameter(tuple(default))
    return tuple(parameters)
