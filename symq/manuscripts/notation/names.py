"""Letters with their subscripts, primes and arguments."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from itertools import pairwise

from symq.functions import TABLE
from symq.manuscripts.notation import operators, sums
from symq.manuscripts.notation.arithmetic import EULER, Arithmetic
from symq.manuscripts.notation.cleaning import WORDS
from symq.manuscripts.notation.cursor import Cursor, Unreadable, spelled, split
from symq.manuscripts.notation.layout import RELATIONS
from symq.manuscripts.notation.ranges import shape
from symq.manuscripts.notation.unknowns import IDENTITY
from symq.manuscripts.source.tokens import Token
from symq.syntax.tree import Node, applied, call, free_names, fresh_name, name, substitute

_USUAL_FUNCTIONS = frozenset("f g h F G H phi varphi psi Phi Psi o O Gamma".split())  # noqa: SIM905
_SELDOM_FACTORS = _USUAL_FUNCTIONS - {"h", "G"}
BRACKETS = ("(", "[", r"\{", "{")
# Other names for the variables that symq would take for its constants.
_RESERVED = {"pi": "π", "oo": "oo_", "True": "true", "False": "false"}
_RESERVED |= {"I": IDENTITY, "Ivec": IDENTITY}


def letters_in(tokens: Sequence[Token]) -> tuple[set[str], set[str]]:
    """The names that are applied to one letter or number, and those that stand with no bracket."""
    functions, plain = set(), set()
    cursor = Cursor(tokens)
    for place, token in enumerate(tokens):
        if token.kind in ("name", "matrix"):
            cursor.position = place + 1
            try:
                key = token.text + "_" * (cursor.take("_") and bool(cursor.argument()))
                has_star = re.match(r"\^\{?(\*|\\ast|\\star)", spelled(cursor.rest()[:3]))
                if (key == "Gamma" or has_star) and cursor.take("^"):
                    cursor.argument()
                while cursor.take("'"):
                    pass
                if not cursor.at("(", "["):
                    plain.add(key)
                elif _is_simple(cursor.bracketed()):
                    functions.add(key)
            except Unreadable:
                continue
    return functions, plain


def indices(subscript: Sequence[Token], are_adjacent: bool) -> list[list[Token]]:
    """The parts of i,j or (i,j)(k,l). If they `are_adjacent`, also those of 0n or i j+1."""
    tokens = [token for token in subscript if token.kind != "gap"]
    if re.fullmatch(r"(\([^()]*[,;][^()]*\)[,;]?)+|(\([n0]{2}\),?){2}", shape(tokens)):
        spans = [x.span(1) for x in re.finditer(r"\((.*?)\)", shape(tokens))]
        return [each for start, end in spans for each in indices(tokens[start:end], True)]
    if len(parts := split(tokens, ",", ";")) > 1 or not are_adjacent:
        return parts
    if not re.fullmatch(r"[-+n0]+", shape(tokens)):
        return [tokens]
    cuts = [x.start() for x in re.finditer("(?<=[n0])[n0]", shape(tokens))]
    return [tokens[start:end] for start, end in pairwise([0, *cuts, len(tokens)])]


def _is_simple(argument: Sequence[Token]) -> bool:
    is_number = all(token.text.isdecimal() for token in argument)
    is_negative = len(argument) == 2 and argument[0].text == "-" and argument[1].kind == "name"
    is_term = bool(re.fullmatch(r"n_(.|\{[^{}]+\})", shape(argument)))
    is_short = len(argument) == 1 or is_term or is_number or is_negative or _is_one_sided(argument)
    return is_short or len(split(argument, ",", ";", "|")) > 1


def _is_one_sided(argument: Sequence[Token]) -> bool:
    """As in f(t-) or f(0^+)."""
    return bool(re.search(r"[n0})][-+]$|(^0+|n)\^([-+]|\{[-+]\})$", shape(argument)))


class Names(Arithmetic):
    @abstractmethod
    def _operator(self, operator: str) -> Node:
        """A function, an average or a limit, from after its name."""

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
        for word in sorted(self.usage.acronyms):
            if letter + spelled(self.rest()[: len(word) - 1]) == word:
                letter, self.position = word, self.position + len(word) - 1
        if letter in ("Pi", "Sigma") and self.at("_") and "=" in spelled(self.rest()[:5]):
            return sums.series(self, "Sum" if letter == "Sigma" else "Product")
        if operator := self._letter_as_operator(letter.removesuffix("vec"), token.kind == "matrix"):
            return self._operator(operator)
        if letter == "d" and self.peek().kind == "name":
            raise Unreadable("a differential outside an integral")
        if letter == "Delta" and self.peek().kind == "name":
            letter += self.next().text
        self.choices.has_matrices |= token.kind == "matrix"
        pattern, args, primes, power = letter, list[Node](), self._primes(), None
        below, above = self.scripts()
        if below:
            label, args = self._subscript(letter, below)
            pattern += f"_{{{label}}}" if args or len(label) > 1 else f"_{label}"
        if above and (label := self._superscript_label(above)):
            more = _letters(above) if label.startswith("(") else []
            pattern += f"^({', '.join('#' * len(more))})" if more else f"^{label}"
            args += [self.read(above)] if len(more) == 1 else more
        elif above and spelled(above).strip("'"):
            power = above
        primes += self._primes() + spelled(above or ()).count("'") * (power is None)
        key = letter + "_" * bool(below)
        if self.at("(", "[") and (
            token.kind == "prose" or self._is_call(key, pattern, primes, power)
        ):
            has_several = len(split(Cursor(self.rest()).bracketed(), ",", ";")) > 1
            if power and key != "Gamma" and (not spelled(power).isdecimal() or has_several):
                # P^n(i, j) is an entry of a power, and f^{-1}(x) an inverse.
                pattern, args, power = pattern + "^{#}", [*args, self.read(power)], None
            value = self._call(pattern, args, primes)
        elif (
            pattern == "delta_{#,#}"
            and key not in self.usage.defined
            and self.choices.usual("Kronecker")
        ):
            value, self.choices.is_guess = call("Indicator", Node("=", tuple(args))), True
        elif args:
            value = applied(pattern + "'" * primes, *args)
        else:
            value = self._variable(pattern + "'" * primes, power is not None)
        is_word = token.kind == "prose" and not value.is_call(*WORDS)
        self.choices.has_words |= is_word or letter.endswith(("cal", "scr", "bb"))
        return self.raised(value, power) if power else value

    def _letter_as_operator(self, letter: str, is_bold: bool) -> str | None:
        ahead = Cursor(self.rest())
        try:
            below = ahead.argument() if ahead.take("_") else []
            content = ahead.bracketed() if ahead.at(*BRACKETS) else []
        except Unreadable:
            return None
        is_event = any(token.text in RELATIONS or token.kind == "prose" for token in content)
        if letter in ("I", "1", "chi") and (is_event or any(t.text in RELATIONS for t in below)):
            return "Indicator"
        if letter == "E" and below and ahead.tokens[ahead.position - 1].text == "]":
            return "E"
        if letter in ("P", "p", "Pcal") and (is_event or (self.at("[", r"\{") and letter == "P")):
            return "P"
        if letter in ("E", "V", "D", "M") and content and not below:
            is_random = any(token.text[0].isupper() for token in content)
            if letter == "E" or (self.at("[") and (is_random or is_bold)):
                return "E" if letter in "EM" else "Var"
        is_capital = self.peek().kind == "name" and self.peek().text[0].isupper()
        return "E" if letter == "E" and is_capital else None

    def _variable(self, text: str, is_raised: bool) -> Node:
        if text in ("e", "pi"):
            is_constant = text not in self.usage.variables or (text == "e" and is_raised)
            if is_constant or not self.choices.usual(f"{text} is a variable"):
                return EULER if text == "e" else name("pi")
        return name(_RESERVED.get(text, text))

    def _subscript(self, letter: str, tokens: Sequence[Token]) -> tuple[str, list[Node]]:
        """Its pattern and its indices. p_{ij} and p_{(i,j)} have two, and T_{max} has none."""
        parts, text = indices(tokens, are_adjacent=False), spelled(tokens)
        is_word = bool(re.fullmatch("[n0]{3,}", shape(tokens))) and not text.isdecimal()
        if len(adjacent := indices(tokens, are_adjacent=True)) > len(parts):
            is_seen = (letter, len(adjacent)) in self.usage.arities
            is_number = text.isdecimal() and (letter, 1) in self.usage.arities
            if re.match("[2-9][a-z]", text):  # X_{2n} may have one index or two
                is_split = self.choices.usual(f"indices of {letter}") == is_seen
            elif len(tokens) == 2:
                is_split = is_seen or not is_number
            else:
                is_split = is_seen or bool(re.match("0|1[a-z]", text))
            parts, is_word = (adjacent, False) if is_split else (parts, is_word)
        if shape(tokens) in ("(n)", "(0)"):  # an order statistic is not the term of that index
            return "(#)", [self.read(tokens)]
        if not is_word and all(token.kind not in ("prose", "operator") for token in tokens):
            try:
                return ",".join("#" * len(parts)), [self.read(part) for part in parts]
            except Unreadable:
                pass
        is_label = is_word and not set(spelled(tokens)) <= set("ijklmn")
        return (spelled(tokens), []) if is_label else opaque(tokens)

    def _superscript_label(self, tokens: Sequence[Token]) -> str:
        """The text of a superscript that is no power."""
        text = spelled(tokens).replace(r"\ast", "*").strip("'")
        if re.fullmatch(r"\((\w|\w[-+]\w)\)", text) and self.tokens[0].text != "e":
            return text if self.usual("superscript") else ""
        is_mark = text in ("*", r"\star", "-", r"\circ", r"\dagger", r"\infty", "+")
        is_mark &= text != "+" or self.usual("superscript") == self.at("(", "_")
        is_word = tokens[0].kind in ("prose", "operator") and not tokens[1:]
        return text.replace("#", "") if is_mark or is_word else ""

    def _is_call(self, key: str, pattern: str, primes: int, power: Sequence[Token] | None) -> bool:
        content = Cursor(self.rest()).bracketed()
        is_transform = key.rstrip("_").endswith(("cal", "scr"))
        if primes or is_transform or len(split(content, ",", ";")) > 1:
            return True
        if key == "e":
            return False
        if key in ("Gamma", "o", "O") and key not in self.usage.plain:
            return True
        if key in _SELDOM_FACTORS and (power or not _is_simple(content)):
            self.choices.has_words |= key in self.usage.plain or bool(power)
        if power and not spelled(power).lstrip("-").isdecimal():
            return False
        is_marked = key[0].isupper() and re.search(r"\^\*|\\star|tilde|hat", pattern)
        if is_marked and {"s", "z", "lambda", "theta"} & {token.text for token in content}:
            # A transform, as in B*(λ - λz), unless the letter also stands alone.
            is_likely = key not in self.usage.plain
            return self.choices.usual(f"{key} before {spelled(content)}") == is_likely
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

    def _hypergeometric(self, function: str, content: Sequence[Token]) -> Node:
        """An empty list of parameters is left blank, or written as a dash."""
        parts = [x for x in split(content, ",", ";") if spelled(x) not in ("", "-")]
        if len(parts) != len(TABLE[function].letters):
            raise Unreadable(f"{function} with another number of parameters")
        return call(function, *map(self.read, parts))

    def _call(self, pattern: str, args: list[Node], primes: int) -> Node:
        content = self.bracketed()
        if self.tokens[self.position - 1].text == "]" and self.at("("):
            raise Unreadable("a transform that is applied to an argument")
        if pattern in ("o", "O", "Ocal", "Theta", "Omega") and len(split(content, ",")) == 1:
            if pattern in ("Theta", "Omega"):
                raise Unreadable("an order of growth")
            return call(pattern[0], self.read(content))
        record = TABLE[pattern] if pattern in WORDS - self.usage.defined and not primes else None
        try:
            if _is_one_sided(content):
                raise Unreadable("a limit from one side")
            if record and record.upper is not None:
                return self._hypergeometric(pattern, content)
            given = self.read_list(content)
        except Unreadable:
            label, given = opaque(content)
            return applied(f"{pattern}({label})" + "'" * primes, *args, *given)
        if pattern == "Gamma" and len(given) == 1 and not primes:
            return call("gamma", *given)
        if record and len(given) == len(record.letters):
            return call(pattern, *given)
        value = applied(f"{pattern}({', '.join('#' * len(given))})", *args, *given)
        if not primes:
            return value
        if given[1:]:
            raise Unreadable("a prime on a function of several variables")
        variable = fresh_name("u", free_names(value))
        general = operators.derived(value.with_args(*args, name(variable)), variable, primes)
        return substitute(general, {variable: given[0]})


def _letters(tokens: Sequence[Token]) -> list[Node]:
    return [name(token.text) for token in tokens if _is_small_letter(token)]


def _is_small_letter(token: Token) -> bool:
    return token.kind == "name" and token.text.islower()


def opaque(tokens: Sequence[Token]) -> tuple[str, list[Node]]:
    """A pattern for what is not understood, whose small letters may still be bound or replaced."""
    pieces = [
        "#"
        if _is_small_letter(token)
        else token.text.replace("#", "") + " " * (token.kind == after.kind == "prose")
        for token, after in pairwise([*tokens, Token("")])
    ]
    return "".join(pieces), _letters(tokens)
