"""Split a formula into chains of relations, across its rows and columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise, takewhile

from symq.manuscripts.notation.cleaning import MATRICES, cleaned
from symq.manuscripts.notation.cursor import nesting, split
from symq.manuscripts.notation.ranges import as_comparisons, shape
from symq.manuscripts.source.tokens import Token

EQUALITIES = ("=", ":=")
CHECKED = (*EQUALITIES, "<", "<=", ">", ">=", r"\approx")
_OTHER = r"""!= \to \sim \propto \in \notin \subset \subseteq \supset \supseteq \ll \gg \mapsto
    \asymp \lesssim \gtrsim \preceq \succeq \prec \succ \uparrow \downarrow \leftarrow \gets \perp
    \leftrightarrow"""
RELATIONS = {*CHECKED, *_OTHER.split()}
_SIGNS = {"+", "-", "*", "/"}
_BREAKS = {",", ";", ".", ":", r"\implies", r"\forall", r"\exists", r"\land", r"\lor", "?"}
_ROWS = re.compile("aligned|split|gathered|alignedat|multlined|align|eqnarray|gather")
_CONNECTIVES = {"and", "or", "for", "if", "when", "where", "with", "so", "as", "by", "since"}
_UNIT = r"\unit"  # stands for words after a number, and cannot be read


@dataclass
class Chain:
    """Sides with a relation between each two. The first is empty if it goes on from elsewhere."""

    sides: list[list[Token]] = field(default_factory=lambda: [[]])
    relations: list[Token] = field(default_factory=list)
    remark: str = ""  # the words before it, such as "for" or "where"
    row: int = 0
    column: int = 0
    unsure: set[int] = field(default_factory=set)  # the sides that may not begin or end as read
    has_unit: bool = False
    is_list: bool = False  # as n = 0, 1, 2 is
    items: list[list[Token]] = field(default_factory=list)  # those of a list after its first

    def is_open(self) -> bool:
        """Whether it cannot end here."""
        return not self.sides[-1] or self.sides[-1][-1].text in _SIGNS


def has_relation(tokens: Sequence[Token]) -> bool:
    return len(split(tokens, *RELATIONS)) > 1


def chains_of(tokens: Sequence[Token], environment: str) -> list[Chain]:
    builder = _Builder(environment)
    plain = list(_flattened(cleaned(tokens)))
    for steps in reversed(list(re.finditer("([=≤≥<>])…(?=\\1)", shape(plain)))):  # a = ... = b
        del plain[steps.start() : steps.end()]
    for index, row in enumerate(split(plain, r"\\")):
        if any(token.text not in ("&", r"\quad", r"\vdots", r"\dots") for token in row):
            builder.add_row(row, index)
    return [chain for chain in builder.chains if chain.relations]


def _flattened(tokens: list[Token]) -> Iterator[Token]:
    """Without the environments that only arrange rows, and the braces around a system."""
    while len(tokens) > 1 and (tokens[0].text, tokens[-1].text) == ("{", "}"):
        if min(accumulate(map(nesting, tokens[1:-1])), default=0) < 0:  # the first closes early
            break
        tokens = tokens[1:-1]
    if tokens[1:] and tokens[0].text == r"\{" and tokens[1].environment("begin"):
        tokens = tokens[1:]
    for last, following in pairwise([x for x in tokens if x.text not in (",", ".")][-2:]):
        if tokens[0].environment("begin") and last.environment("end") and following.text == r"\}":
            tokens = tokens[: len(tokens) - tokens[::-1].index(following) - 1]
    dropped: list[bool] = []
    skipping = False
    for index, (token, following) in enumerate(pairwise([*tokens, Token("")])):
        if skipping:
            skipping = token.text != "}"
        elif name := token.environment("begin"):
            is_system = index == 0 and name in ("array", "cases")
            dropped.append(is_system or (bool(_ROWS.fullmatch(name)) and all(dropped)))
            skipping = name in ("array", "alignedat")
            if not dropped[-1]:
                follows_brace = index > 0 and tokens[index - 1].text == r"\{"
                yield Token(r"\begin{cases}", token.line) if follows_brace else token
        elif token.environment("end"):
            if not (dropped and dropped.pop()):
                yield token
        elif token.text != r"\{" or not MATRICES.fullmatch(following.environment("begin") or ""):
            yield token


class _Builder:
    def __init__(self, environment: str) -> None:
        self.chains: list[Chain] = []
        self._has_pairs = environment not in ("eqnarray", "IEEEeqnarray")
        self._is_one_formula = environment == "multline"
        self._current: Chain | None = None
        self._remark = ""
        self._row = self._ampersands = 0

    def add_row(self, row: list[Token], index: int) -> None:
        self._row, self._ampersands, self._remark = index, 0, ""
        row = self._joined(as_comparisons(_without_bracket_around_range(row), is_aside=True))
        depth = 0
        for position, token in enumerate(row):
            ahead = row[position + 1 : position + 6]
            following = next((each for each in ahead if not _is_space(each)), None)
            if depth > 0 or nesting(token):
                if token.text not in ("&", r"\\") or _in_environment(self._side()):
                    self._side().append(token)
                depth = max(depth + nesting(token), 0)
            elif token.kind == "prose":
                self._words(token, following)
            elif token.text in RELATIONS:
                self._relation(token)
            elif _is_space(token):
                self._ampersands += token.text == "&"
                goes_on = following is not None and following.text in RELATIONS | _SIGNS
                begins_pair = token.text == "&" and self._has_pairs and self._ampersands % 2 == 0
                if self._current and not self._current.is_open():
                    after_relation = bool(self._current.relations)
                    if (begins_pair and after_relation) or not goes_on:
                        # A cell that breaks a side in two leaves both parts unsure.
                        is_cut = token.text == "&" and not after_relation and following is not None
                        self._remark = "," if is_cut else self._remark
                        self._current = None
            elif token.text in _BREAKS and not _is_in_number(row, position):
                if self._current and token.text == "," and _is_item(row[position + 1 :]):
                    self._current.is_list = True
                    rest = split(row[position + 1 :], r"\quad", "&", ";", ".")[0]
                    self._current.items = list(takewhile(_is_item, split(rest, ",")))
                    self._current.unsure.add(len(self._current.relations))
                self._remark = "," if self._current and not self._current.relations else ""
                self._current = None
            else:
                self._side().append(token)

    def _joined(self, row: list[Token]) -> list[Token]:
        """Decide whether the row goes on with the side that the last one ended in."""
        first = next(token for token in row if not _is_space(token))
        last, self._current = self._current, None
        if last and not last.relations and last is not self.chains[0] and not last.is_open():
            last = self._main(0) if first.text in _SIGNS else last
        if last is None or first.text in RELATIONS:
            self._current = last if last and (last.is_open() or not last.relations) else None
            return row
        if last.is_open():
            self._current = last
            if last.sides[-1] and last.sides[-1][-1].text == first.text:  # the sign is repeated
                last.sides[-1].pop()
                last.unsure |= {len(last.relations)} if first.text == "-" else set()
            return row
        is_indented = _is_space(row[0]) or self._is_one_formula
        if first.text in _SIGNS and (first.text != "-" or is_indented or not has_relation(row)):
            self._current = last
            if first.text == "-" and has_relation(row):
                last.unsure.add(len(last.relations))
        elif not has_relation(row) and first.kind != "prose":
            self._current = last
            last.unsure.add(len(last.relations))
        elif self._is_one_formula or not last.relations:
            last.unsure.add(len(last.relations))
            self._remark = ","
        return row

    def _side(self) -> list[Token]:
        if self._current is None:
            self._current = Chain(remark=self._remark, row=self._row, column=self._column())
            self._current.unsure |= {0} if self._remark == "," else set()
            self.chains.append(self._current)
            self._remark = ""
        return self._current.sides[-1]

    def _column(self) -> int:
        return self._ampersands // 2 if self._has_pairs else 0

    def _main(self, column: int) -> Chain | None:
        """The chain that a row which begins with a relation goes on with."""
        earlier = [each for each in self.chains if each.row < self._row]
        stating = [each for each in earlier if each.relations and not _is_aside(each)]
        found = [each for each in stating if each.column == column] or stating or earlier
        if not found:
            return None
        rivals = [each for each in found if each.row == found[-1].row]
        if rivals[1:]:
            found[-1].unsure.add(len(found[-1].relations))
        return found[-1]

    def _relation(self, token: Token) -> None:
        if self._current is None:
            is_first = not any(each.row == self._row for each in self.chains)
            if is_first or self._column():
                self._current = self._main(self._column())
        self._side()
        assert self._current is not None
        if self._current.sides[-1] or not self._current.relations:
            self._current.relations.append(token)
            self._current.sides.append([])

    def _words(self, token: Token, following: Token | None) -> None:
        current = self._current
        in_script = bool(current and current.sides[-1] and current.sides[-1][-1].text in "_^")
        is_operand = following is not None and following.text in {*RELATIONS, *_SIGNS, "(", "_"}
        is_applied = following is not None and following.text in ("(", "[", "_", "^")
        is_function = is_applied and " " not in token.text and token.text not in _CONNECTIVES
        if in_script or is_function or (current.is_open() if current else is_operand):
            self._side().append(token)
        elif current and following is not None and following.text in RELATIONS | _SIGNS:
            current.sides[-1].append(Token(_UNIT, token.line))
        else:
            if current:
                current.has_unit |= current.sides[-1][-1].text.isdecimal()
                if following and " " not in token.text and token.text not in _CONNECTIVES:
                    current.unsure.add(len(current.relations))  # the word may be a factor
            self._current, self._remark = None, token.text


def _without_bracket_around_range(row: list[Token]) -> list[Token]:
    """A row may end in `\\quad (n >= 1)`."""
    depths = [0, *accumulate(map(nesting, row))]
    end = len(row) - 1 - (row[-1].text in _BREAKS)
    start = max((place for place in range(end) if depths[place] == 0), default=0)
    is_apart = start > 0 and (_is_space(row[start - 1]) or row[start - 1].text == ",")
    inside = row[start + 1 : end]
    if is_apart and (row[start].text, row[end].text) == ("(", ")") and has_relation(inside):
        return [*row[:start], *inside]
    return row


def _is_space(token: Token) -> bool:
    return token.text in ("&", r"\quad")


def _in_environment(tokens: Sequence[Token]) -> bool:
    return sum(bool(t.environment("begin")) - bool(t.environment("end")) for t in tokens) > 0


def _is_in_number(row: Sequence[Token], position: int) -> bool:
    if "".join(t.text for t in row[position : position + 2]) == ".{":
        return True
    if position + 1 >= len(row) or not row[position + 1].text.isdecimal():
        return False
    if row[position].text == ".":
        return True
    after_digit = position > 0 and row[position - 1].text.isdecimal()
    rest = "".join(token.text for token in row[position + 1 : position + 12])
    follows_comma = any(token.text == "," for token in row[:position][-3:])
    is_list = follows_comma or re.match(r"\d{1,2},|\d+,?\\dots", rest)
    return row[position].text == "," and after_digit and not is_list


def _is_item(rest: Sequence[Token]) -> bool:
    """Whether what follows a comma is one more value, and no statement or remark."""
    item = split(rest, ",", r"\quad", "&")[0]
    is_remark = any(token.kind == "prose" or token.text == r"\forall" for token in item)
    return bool(item) and not has_relation(item) and not is_remark


def _is_aside(chain: Chain) -> bool:
    """A condition such as `n >= 0`, or a reason that words bring in."""
    is_short = sum(map(len, chain.sides)) <= 5 and len(chain.relations) <= 2
    is_equation = chain.relations[0].text in ("=", ":=") and not chain.is_list
    return (is_short and not is_equation) or chain.remark not in ("", ",")
