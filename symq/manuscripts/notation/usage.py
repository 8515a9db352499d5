"""What a manuscript as a whole shows about its letters."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from symq.manuscripts.notation.cleaning import GREEK, WORDS
from symq.manuscripts.notation.cursor import Cursor, Unreadable, Usage, spelled, split
from symq.manuscripts.notation.layout import EQUALITIES, Chain
from symq.manuscripts.notation.names import indices, letters_in
from symq.manuscripts.notation.ranges import shape
from symq.manuscripts.source.tokens import Token

_AVERAGED = re.compile(r"[(\[⟨]n(?:[_^](?:[n0]|\{[n0,+\- ]+\}))*(?:([)\]⟩])|[=<>≤≥])")


def usage_in(chains: Sequence[Chain], in_prose: Sequence[Sequence[Token]]) -> Usage:
    """`in_prose` has the cleaned formulas that stand inside sentences."""
    sides = [side for chain in chains for side in chain.sides]
    equations = [x for x in chains if any(sign.text in EQUALITIES for sign in x.relations)]
    functions, variables = set[str](), {x for tokens in in_prose for x in _introduced(tokens)}
    for called, plain in map(letters_in, sides):
        functions |= called
        variables |= {"pi"} if {"pi", "pi_"} & called or "pi_" in plain else set()
    return Usage(
        frozenset(functions),
        variables=frozenset(variables),
        defined=frozenset(word for chain in equations for word in _words_defined(chain.sides)),
        arities=frozenset(each for side in sides for each in _arities(side)),
        random=frozenset(each for side in sides for each in _averaged(side)),
        acronyms=frozenset(_acronyms([chain.sides[0] for chain in equations], sides)),
    )


def _introduced(tokens: Sequence[Token]) -> Iterator[str]:
    """e or pi in a list of names, or with a value that the constant cannot have."""
    if re.match(r"n(,n)+$|n(,n)*∈", shape(tokens)):
        yield from {"e", "pi"} & {token.text for token in split(tokens, r"\in")[0]}
    algebraic = r"(e|pi)=(?!3[.,]1|2[.,]7)([-+*/(){}.,\d]|\\frac|\\sqrt)+"
    if found := re.fullmatch(algebraic, spelled(tokens)):
        yield found[1]


def _words_defined(sides: Sequence[Sequence[Token]]) -> Iterator[str]:
    """The names of special functions that these equal sides may define, as in erfc(x) = ..."""
    if spelled(sides[0][:2]) == "delta_" and "begin" not in spelled(sides[1][:1]):
        yield "delta_"  # then it is not Kronecker's
    for side in sides:
        if side and side[0].text in WORDS:
            word, *rest = side
            is_head = all(token.kind == "name" or token.text in "(,;)" for token in rest)
            uses = sum(token.text == word.text for each in sides for token in each)
            if is_head and uses == 1:
                yield word.text


def _arities(tokens: Sequence[Token]) -> Iterator[tuple[str, int]]:
    """The number of indices of a letter, where its subscript leaves little doubt."""
    for found in re.finditer("n_", shape(tokens)):
        with suppress(Unreadable):
            below = Cursor(tokens[found.end() :]).argument()
            if shape(below) != "0" and not re.match(r"[1-9]\d|[2-9][a-z]|[a-z]{3}", spelled(below)):
                yield tokens[found.start()].text, len(indices(below, are_adjacent=True))


def _averaged(tokens: Sequence[Token]) -> Iterator[str]:
    """The small letters that must be random, since the text has E[x] or P(ξ > t)."""
    for found in _AVERAGED.finditer(shape(tokens), 1):
        operator, letter = (tokens[found.start() + step].text for step in (-1, 1))
        is_mean = operator in ("E", "Var") and found[1]
        if letter.islower() and (is_mean or (operator == "P" and letter in GREEK and not found[1])):
            yield letter


def _acronyms(heads: Sequence[Sequence[Token]], sides: Sequence[Sequence[Token]]) -> Iterator[str]:
    """Capitals such as SD that get a value together, while one of them occurs nowhere else."""
    letters = Counter(token.text for side in sides for token in side)
    text = " ".join("".join(x.text if len(x.text) == 1 else " " for x in side) for side in sides)
    for word in {spelled(head) for head in heads if all(len(x.text) == 1 for x in head)}:
        if re.fullmatch("[A-DF-Z][A-Z]{1,4}", word) and text.count(word) in map(letters.get, word):
            yield word
