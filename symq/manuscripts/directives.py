"""The comments `symq: assume`, `let`, `model`, `result` and `skip`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from symq.errors import InputError, quoted
from symq.manuscripts.notation.cleaning import GREEK, cleaned
from symq.manuscripts.notation.cursor import Choices, Unreadable, Usage, split
from symq.manuscripts.notation.definitions import Definition, defining, solutions, subject_of
from symq.manuscripts.notation.expressions import Reader, readings
from symq.manuscripts.notation.laws import Law, first_law, laws_in, laws_named
from symq.manuscripts.notation.unknowns import MEAN, VARIANCE, is_unknown, mapped, normalized
from symq.manuscripts.source.tokens import tokenize
from symq.proof.claims.claim import conjuncts
from symq.syntax.parser import parse
from symq.syntax.statements import Declaration, parse_assumptions
from symq.syntax.tree import CONSTANTS, MEANS, RELATIONS, Node, applied, call
from symq.syntax.vocabulary import FUNCTIONS, checked_condition, checked_expression

_FORMS = (
    "write 'symq: assume CONDITION', 'symq: let NAME = VALUE', 'symq: model FILE', "
    "'symq: result' or 'symq: skip'"
)

_BUILT_IN = (*FUNCTIONS, "min", "max", "ln", "abs")
_GREEK = re.compile(rf"\\?(?<![A-Za-z])({'|'.join(sorted(GREEK))})(?![A-Za-z])")
_RATE = re.compile(rf"(?<![\\\w{{^])(lam|{'|'.join(sorted(GREEK))}|[A-Za-z]+\d+)(?![A-Za-z\d])")
# An = within brackets, as in P(N = k), belongs to the name.
_TIE = re.compile(r"(?P<name>.+?)=(?![^(\[{]*[)\]}])(?P<value>.*\b(?:E|P|Var|Cov)\s*[\[(].*)")


@dataclass
class Instruction:
    skips: bool = False
    is_result: bool = False  # the next formula must be confirmed
    model: str = ""  # the file of a chain, relative to the one that holds the comment
    definitions: list[Definition] = field(default_factory=list)
    conditions: list[Node] = field(default_factory=list)
    integers: list[str] = field(default_factory=list)
    ties: list[tuple[Node, Node]] = field(default_factory=list)  # a name, and a mean of a model


def read_directive(text: str) -> Instruction:
    verb, _, rest = text.partition(" ")
    if verb.rstrip(",:;.") == "skip":
        return Instruction(skips=True)
    if verb.rstrip(",:;.") == "result":
        return Instruction(is_result=True)
    if verb == "model" and rest.strip():
        return Instruction(model=rest.strip())
    if verb not in ("assume", "let") or not rest.strip():
        raise InputError(f"{quoted(text)} is no instruction; {_FORMS}")
    ties = list(_ties(rest)) if verb == "let" else []
    try:
        return replace(_stated(verb, rest), ties=ties)
    except InputError:
        if not ties:
            raise
    return Instruction(ties=ties)


def _stated(verb: str, rest: str) -> Instruction:
    result = Instruction()
    try:
        for item in _latex(rest) if re.search(r"[\\${]", rest) else _plain(rest):
            if isinstance(item, Law):
                result.definitions.append(item)
            elif isinstance(item, Declaration):
                if item.kinds - {"integer", "real"}:
                    raise InputError("in a manuscript only 'integer' and 'real' can be declared")
                result.integers += [_unknown(item.name).text] * ("integer" in item.kinds)
            elif item.head == "=":
                direct = defining(*item.args)
                if not (found := [direct] if direct else list(solutions(item))[-1:]):
                    raise InputError(f"{quoted(rest)} gives no unknown a value; {_FORMS}")
                result.definitions += found
            elif verb == "let":
                raise InputError(f"{quoted(rest)} is no definition; {_FORMS}")
            else:
                result.conditions.append(item)
    except Unreadable as what:
        raise InputError(f"cannot read {what} in {quoted(rest)}") from None
    return result


def _ties(text: str) -> Iterator[tuple[Node, Node]]:
    """The name is written as in the text, and its value in the syntax of claims."""
    for part in text.replace("$", "").split(";"):
        if found := _TIE.fullmatch(part):
            with suppress(InputError, Unreadable):
                head = _GREEK.sub(r"\\\1 ", word := found["name"].strip())
                tree = readings(cleaned(tokenize(head)), Usage())[0].tree
                tree = _unknown(word) if re.fullmatch(r"\w+", word) else tree
                value = (
                    _GREEK.sub(r"\1", found["value"]).replace(r"\ge", ">=").replace(r"\le", "<=")
                )
                mean = checked_expression(mapped(parse(value), _as_application))
                if tree.head != "call" and (
                    subject := subject_of(tree)
                ):  # it may be a square, as sigma^2 is
                    yield subject, mean if is_unknown(tree) else call("sqrt", mean)


def _as_application(node: Node) -> Node:
    is_own = node.head == "call" and node.text not in (*_BUILT_IN, "P", "E", *MEANS)
    return applied(node.text, *node.args) if is_own else node


def as_unknown(node: Node) -> Node:
    """A name, or a user's function, of a claim as the LaTeX reader would have it."""
    if node.head == "name" and node.text not in CONSTANTS:
        return _unknown(node.text)
    if node.head == "apply":
        stem = _unknown(node.text)
        return applied(f"{stem.text}({', '.join('#' * len(node.args))})", *stem.args, *node.args)
    return node


def _latex(text: str) -> Iterator[Node | Declaration | Law]:
    for part in filter(str.strip, text.replace("$", "").split(";")):
        # The name of a rate, as in \mu_1 = m1, is no product of its letters.
        part = _RATE.sub(lambda rate: _spelling(rate[0]), part)
        reader, tokens = Reader((), Usage(), Choices(), ""), cleaned(tokenize(part))
        if len(sides := split(tokens, r"\sim")) == 2:
            yield first_law(laws_in(reader.read(sides[0]), sides[1]))
        else:
            yield from map(normalized, conjuncts(reader.condition(tokens)))


def _plain(text: str) -> Iterator[Node | Declaration | Law]:
    items = parse_assumptions(text)
    with_laws = {x.args[0].text for x in items if isinstance(x, Node) and x.head == "~"}
    for item in items:
        if isinstance(item, Declaration):
            yield from [item] * (item.name not in with_laws)
            continue
        if item.head == "~":
            variable, *given = (mapped(x, _as_in_text) for x in (item.args[0], *item.args[1].args))
            given = list(map(checked_expression, given))
            yield first_law(laws_named(variable, item.args[1].text.lower(), given))
            continue
        for part in conjuncts(checked_condition(mapped(item, _as_in_text))):
            if part.head not in RELATIONS:
                raise InputError(f"{quoted(text)} is no comparison")
            yield normalized(part)


def _as_in_text(node: Node) -> Node:
    """A part of a claim as the LaTeX reader would have it."""
    if node.is_call("Expectation", "Var") and len(node.args) == 1:
        return applied(VARIANCE if node.text == "Var" else MEAN, *node.args)
    is_own = node.head == "call" and node.text not in _BUILT_IN
    return as_unknown(applied(node.text, *node.args) if is_own else node)


def _unknown(text: str) -> Node:
    stem, _, index = text.partition("_")
    latex = _spelling(stem) + f"_{{{_spelling(index)}}}" * bool(index)
    return readings(cleaned(tokenize(latex)), Usage())[0].tree


def _spelling(word: str) -> str:
    word = "lambda" if word == "lam" else word
    is_short = len(word) < 3 and not re.fullmatch(r"[A-Za-z]\d", word)
    return rf"\{word} " if word in GREEK else word if is_short else rf"\text{{{word}}}"
