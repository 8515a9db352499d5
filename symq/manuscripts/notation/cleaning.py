"""Drop what only shapes a formula, and give each symbol one spelling."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice

from symq.functions import TABLE
from symq.manuscripts.notation.cursor import spelled, split
from symq.manuscripts.source.tokens import PARAGRAPH, Kind, Stream, Token, tokenize, written


def _commands(names: str) -> set[str]:
    return {"\\" + name for name in names.split()}


GREEK = set(
    """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega varepsilon
    vartheta varphi varrho varsigma varpi varkappa ell""".split()  # noqa: SIM905
)
FUNCTIONS = {command: each.name for each in TABLE.values() for command in each.commands.split()}
FUNCTIONS |= {"min": "Min", "max": "Max"}
# These are read only by name, since I_n(x), W(x) and the like mean many things.
WORDS = {f.name for f in TABLE.values() if not (f.latex or f.kinked or f.commands)}
WORDS |= {f.name for f in TABLE.values() if f.upper is not None}
_OPERATORS = {name: name for name in (*FUNCTIONS, "lim")} | {
    spelling: operator
    for operator, spellings in {
        "E": "EE Ex Expect expect Expectation",
        "P": "PP Pr Prob prob pr",
        "Var": "Var var VV Variance",
        "Cov": "Cov cov",
        "Indicator": "1 one ind indicator Ind",
    }.items()
    for spelling in spellings.split()
}
_BARE_OPERATORS = re.compile("exp|log|ln|sin|cos|tan|min|max|lim|Pr|Prob|[Vv]ar|[Cc]ov")
_WORD = re.compile(r"(?=.{4})[A-Za-z][a-z]*[aeiou][a-z]+(?<!d[stuvxyz])")  # unlike npq or xudx
_SET_OPERATORS = {"E": "E", "P": "P", "V": "Var", "1": "Indicator", "I": "Indicator"}
_SPELLINGS = {
    spelling: meant
    for meant, spellings in {
        r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac",
        r"\binom": r"\dbinom \tbinom",
        "<=": r"\le \leq \leqslant \leqq ≤ ⩽",
        ">=": r"\ge \geq \geqslant \geqq ≥ ⩾",
        "!=": r"\ne \neq ≠",
        ":": r"\colon",
        r"\land": r"\&",
        "<": r"\lt",
        ">": r"\gt",
        ":=": r"\coloneqq \triangleq \defeq \eqqcolon \doteq \equiv ≡ ≔",
        r"\approx": r"\simeq \thickapprox \cong \approxeq ≈",
        "*": r"\cdot \times \cdotp · ⋅ × ∙",
        "/": r"\div \slash ÷",
        "-": "− –",
        r"\dots": r"\ldots \cdots \dotsb \dotsc \dotsm \dotso \hdots … ⋯",
        "|": r"\given \vert \lvert \rvert \mid ∣",
        r"\{": r"\lbrace",
        r"\}": r"\rbrace",
        "[": r"\lbrack",
        "]": r"\rbrack",
        "'": r"\prime ′ ’",
        r"\to": r"\rightarrow \longrightarrow →",
        r"\implies": r"\Rightarrow \Longrightarrow \Leftrightarrow \Longleftrightarrow \iff "
        r"\therefore \Leftarrow \impliedby \because ⇒ ⇔",
        r"\quad": r"\qquad \hfill",
        r"\\": r"\cr \newline",
        r"\infty": "∞",
        r"\sum": "∑",
        r"\prod": "∏",
        r"\int": "∫",
        r"\sqrt": "√",
        r"\in": "∈",
        r"\partial": "∂",
        "d": r"\d \dd \dif \diff \ud \rd",
        "e": r"\e \ee \me",
    }.items()
    for spelling in spellings.split()
}
_GAPS = {" ", "~", PARAGRAPH, r"\ ", *_commands(", ; : ! > thinspace enspace medspace space")}
# Before a range, as in `p_n = 0 \; n > c`, these part it from the formula as \quad does.
_WIDE_GAPS = {"~", r"\ ", r"\;", r"\enspace"}
_RANGE_AHEAD = re.compile(
    r"\(?(\d<=?)?[i-n]([<>]=?|\\in|=(?=\w+,))[^=]{1,30}?(<=[^=]{1,9})?($|\\\\)"
)
_DROPPED = _commands(
    """nonumber notag displaystyle textstyle scriptstyle limits nolimits qedhere allowbreak relax /
    mathstrut strut middle protect xspace displaybreak small footnotesize large Large normalsize
    mathop mathrel mathbin mathord mathopen mathclose ensuremath boxed smash mathclap mathllap
    mathrlap lefteqn shoveleft shoveright hline pause mathit mathnormal it fi qed"""
)
_DROPPED_WITH_ARGUMENT = _commands(
    "label tag color textcolor colorbox phantom hphantom vphantom vspace footnote sidenote"
)
_SPACERS = {r"\hspace": r"\quad", r"\intertext": r"\\", r"\shortintertext": r"\\"}
_SIZES = re.compile(r"\\(m?left|m?right|[bB]igg?[lrm]?)")
_TEXTS = _commands("text textrm textit textbf textsf texttt textnormal mbox hbox textup emph")
_UPRIGHT = _commands("mathrm operatorname mathsf mathtt rm sf")
_BLACKBOARD = _commands("mathbb mathbbm mathds Bbb")
_BOLD = _commands("mathbf boldsymbol bm pmb vec bf")
_ACCENTS = _commands("bar overline hat widehat tilde widetilde underline check mathcal mathscr cal")
_ACCENTED = re.compile(r"(_\w|_\{[\w,]+\})?(\(\w+\)|\^(?P<power>\d))?")
_PAIRS = {r"\abs": "||", r"\floor": (r"\lfloor", r"\rfloor"), r"\ceil": (r"\lceil", r"\rceil")}
_JOINED = {":=": ":=", "=:": ":=", r"\not=": "!=", "<=": "<=", ">=": ">="}
MATRICES = re.compile(r"[pbBvV]?(small)?matrix|array")


def cleaned(tokens: Sequence[Token]) -> list[Token]:
    """Letters become names, and of the spaces only those between digits and commas stay."""
    result: list[Token] = []
    plain = list(_clean(Stream(tokens)))
    for place, token in enumerate(plain):
        last = result[-1].text if result else ""
        if token.text in _WIDE_GAPS and re.search(r"[\w)\]}] ?$", spelled(result[-2:])):
            ahead = spelled([each for each in plain[place : place + 40] if each.kind != "gap"])
            token = Token(r"\quad", token.line) if _RANGE_AHEAD.match(ahead) else token
        if token.kind == "gap":
            if last.isdecimal() or (last == "," and result[-2:][0].text.isdecimal()):
                result.append(token)
            continue
        if result and result[-1].kind == "gap" and not token.text.isdecimal():
            result.pop()
            last = result[-1].text
        if joined := last and _JOINED.get(last + token.text):
            result[-1] = Token(joined, token.line)
        elif [each.text for each in (*result[-2:], token)] == [".", ".", "."]:
            result[-2:] = [Token(r"\dots", token.line)]
        elif token.text == "}" and len(result) > 1 and _is_braced_sign(result):
            result[-2:] = result[-1:]
        elif token.text == "}" and last == "{" and not _needs_argument(result[:-1]):
            result.pop()
        else:
            result.append(token)
    return result[:-1] if result and result[-1].kind == "gap" else result


def _is_braced_sign(tokens: Sequence[Token]) -> bool:
    is_sign = tokens[-1].text in ("=", ":=", ",", "<=", ">=") or tokens[-1].kind == "operator"
    return tokens[-2].text == "{" and is_sign and not _needs_argument(tokens[-3:-2])


def _needs_argument(tokens: Sequence[Token]) -> bool:
    return bool(tokens) and tokens[-1].text in ("_", "^", r"\frac")


def _clean(stream: Stream) -> Iterator[Token]:
    approaches: list[Token] = []  # those under an arrow are put after the formula
    for token in stream:
        text, line = _SPELLINGS.get(token.text, token.text), token.line
        if token.kind == "comment" or text in _DROPPED:
            continue
        if text == "(" and stream.take(r"\#"):  # a label of bookdown's
            stream.until(")")
        elif text in _GAPS:
            yield Token(text, line, "gap")
        elif token.text == "*" and not re.match(r"[\d}.]|\\[dt]?frac", stream.peek()):
            yield Token(r"\ast", line)
        elif word := _hypergeometric(stream, line) if text == "{" else _word(token, stream):
            yield word
        elif len(text) == 1:
            yield from _character(text, line)
        elif _SIZES.fullmatch(text):
            stream.take(".")
        elif text == r"\penalty":
            stream.take("-")
            while any(map(stream.next_is, "0123456789")):
                stream.argument()
        elif text == r"\discretionary":  # only the last argument is kept
            stream.argument(), stream.argument()
        elif text in _DROPPED_WITH_ARGUMENT or text in _SPACERS:
            stream.take("*")
            stream.argument()
            if text in _SPACERS:
                yield Token(_SPACERS[text], line)
        elif text == r"\\":
            stream.take("*")
            option = stream.option()
            if option and not re.fullmatch(r"[-\d. ]+[a-z]{2}", written(option)):
                stream.push([Token("[", line), *option, Token("]", line)])
            yield Token(text, line)
        elif text in _TEXTS:
            yield from _text(stream.argument(), line)
        elif text in _UPRIGHT | _BLACKBOARD | _BOLD | _ACCENTS:
            stream.take("*")
            yield from _styled(text, stream, line)
        elif text in (r"\overset", r"\stackrel", r"\underset"):
            note, base = stream.argument(), stream.argument()
            if (
                _is_approach(note)
                and not base[3:]
                and spelled(cleaned(base)) in (r"\to", r"\sim", "=")
            ):
                approaches += [Token(r"\quad", line), *cleaned(note)]
                stream.push(base)
            else:
                yield from _stacked(text, note, base, line)
        elif text == r"\xrightarrow":
            notes = filter(_is_approach, (stream.option() or [], stream.argument()))
            approaches += [x for note in notes for x in (Token(r"\quad", line), *cleaned(note))]
            yield Token(r"\to", line)
        elif text in (r"\dot", r"\ddot"):  # a derivative, as a prime is
            stream.push([*stream.argument(), *[Token("'", line)] * (len(text) - 3)])
        elif text == r"\eqno":
            stream.until("")
        elif text == r"\substack":
            stream.push([x._replace(text=",") if x.text == r"\\" else x for x in stream.argument()])
        elif text in (r"\underbrace", r"\overbrace"):
            content = stream.argument()
            if stream.take("_") or stream.take("^"):
                stream.argument()
            stream.push([Token("{", line), *content, Token("}", line)])
        elif pair := _PAIRS.get(text):
            stream.push([Token(pair[0], line), *stream.argument(), Token(pair[1], line)])
        elif text[1:] in GREEK:
            yield Token(text[1:], line, "name")
        elif text[0] == "\\" and (known := _OPERATORS.get(text[1:], _SET_OPERATORS.get(text[1:]))):
            yield Token(text[1:] if text == r"\ln" else known, line, "operator")
        else:
            yield Token(text, line)
    yield from approaches


def _is_approach(note: Sequence[Token]) -> bool:
    return len(note) < 16 and spelled(cleaned(note)[1:2]) in (r"\to", r"\downarrow", r"\uparrow")


def _word(first: Token, stream: Stream) -> Token | None:
    """A function that was typed without its backslash, or a word without \\text."""
    if not first.text.isalpha():
        return None
    run = [first, *stream.letters()]
    word = "".join(token.text for token in run)
    if _BARE_OPERATORS.fullmatch(word):
        return Token(_OPERATORS[word], first.line, "operator")
    if _WORD.fullmatch(word):
        return Token(word, first.line, "prose")
    stream.push(run[1:])
    return None


def _hypergeometric(stream: Stream, line: int) -> Token | None:
    """The word 2F1, if the rest of `{}_2F_1` comes next."""
    ahead = list(islice(stream, 16))
    texts = [token.text for token in ahead]
    found = re.match(r"\} ?_(\d|\{\d\}) ?F_(\d|\{\d\})", "".join(texts))
    stream.push(ahead[found.end() if found else 0 :])  # each token in it is one character
    return found and Token("F".join(each.strip("{}") for each in found.groups()), line, "prose")


def _character(text: str, line: int) -> Iterator[Token]:
    if text.isascii():
        yield Token(text, line, "name" if text.isalpha() else "symbol")
    elif (tag := unicodedata.decomposition(text)).startswith(("<super>", "<sub>", "<fraction>")):
        plain = unicodedata.normalize("NFKC", text).replace("⁄", "}{")
        start = "^" if "super" in tag else "_" if "sub" in tag else r"\frac"
        yield from _clean(Stream(tokenize(f"{start}{{{plain}}}", line)))
    elif text.isalpha():
        text = unicodedata.normalize("NFKC", text)
        word = unicodedata.name(text[0], "").split(" ")[-1].replace("LAMDA", "LAMBDA")
        greek = word.capitalize() if text.isupper() else word.lower()
        yield Token(greek if greek in GREEK else text, line, "name")
    else:
        yield Token(text, line, "gap" if text.isspace() else "symbol")


def _text(content: list[Token], line: int) -> Iterator[Token]:
    """Words, with the formulas among them."""
    for index, part in enumerate(re.split(r"\$|\\[()]", written(content))):
        words = " ".join(re.sub(r"\\[A-Za-z]*|[{}~]", " ", part).split())
        if index % 2:
            yield from _clean(Stream(tokenize(part, line)))
        elif words in _OPERATORS and not words.isdecimal():
            yield Token(_OPERATORS[words], line, "operator")
        elif re.fullmatch(r"[A-Za-z]|[\d.,;]+", words):
            yield from _clean(Stream(tokenize(words, line)))
        elif words:
            yield Token(words, line, "prose")


def _styled(style: str, stream: Stream, line: int) -> Iterator[Token]:
    if style in (r"\rm", r"\sf", r"\bf", r"\cal"):  # they last to the end of their group
        content = stream.until("}")
        stream.push([Token("}", line)])
    else:
        content = stream.argument()
    inner = cleaned(content)
    if style in _BOLD and split(inner, "=")[1:]:  # a whole equation is bold for emphasis
        yield from inner
        return
    word = "".join(token.text for token in inner)
    is_word = all(token.kind in ("name", "matrix") or token.text.isdecimal() for token in inner)
    accent = style[1:].removeprefix("wide").removeprefix("math").replace("overline", "bar")
    is_applied = stream.peek() in ("[", "(", r"\{", "{", "_", r"\left", r"\big", r"\Big", r"\bigl")
    if style in _BLACKBOARD and word in _SET_OPERATORS:
        yield Token(_SET_OPERATORS[word], line, "operator")
    elif style not in _ACCENTS and word in _OPERATORS and (word != "1" or is_applied):
        yield Token(_OPERATORS[word], line, "operator")
    elif style not in _ACCENTS and (word == "E" or (word == "V" and is_applied)):
        yield Token(_SET_OPERATORS[word], line, "operator")
    elif style in _UPRIGHT and (word in WORDS or [token.kind for token in inner] == ["prose"]):
        yield Token(word, line, "prose")
    elif (
        style in _ACCENTS
        and word
        and inner[0].kind == "name"
        and (part := _ACCENTED.fullmatch(spelled(inner[1:])))
    ):
        # The accent of L_q is that of L, and a bar over X^2 names a moment.
        yield Token(inner[0].text + (part["power"] or "") + accent, line, "name")
        yield from inner[1 : -2 if part["power"] else None]
    elif not is_word or not inner:
        if style in _ACCENTS:
            yield Token(style, line)  # the mean or the conjugate of a whole expression
        yield from (Token("{", line), *inner, Token("}", line))
    elif style in _ACCENTS | _BLACKBOARD:
        yield Token(word + accent, line, "name")
    elif word.isdecimal() and word != "1":
        yield from inner
    else:
        is_matrix = style in _BOLD or (style == r"\mathsf" and word.isupper() and len(word) == 1)
        kind: Kind = "matrix" if is_matrix else "name" if len(inner) == 1 else "prose"
        yield Token(f"{word}vec" if style in _BOLD else word, line, kind)


def _stacked(command: str, note: list[Token], base: list[Token], line: int) -> Iterator[Token]:
    inner, remark = cleaned(base), written(note)
    is_operator = bool(inner) and inner[0].kind == "operator" and not inner[1:]
    if is_operator or spelled(inner[:1]) + spelled(inner[1:2]).strip("_^") in (
        r"\sum",
        r"\prod",
        r"\int",
    ):
        script = Token("_" if command == r"\underset" else "^", line)
        yield from (*inner, script, Token("{", line), *cleaned(note), Token("}", line))
    elif len(inner) != 1:  # two lines under a limit or a sum
        yield from (*cleaned(note), Token(",", line), *inner)
    elif inner[0].kind != "symbol":
        yield Token(command, line)
    elif re.search(r"def|Delta|triangle|!", remark):
        yield Token(":=", line)
    elif re.fullmatch(r"(\\[a-z]+ ?)?\{?([dD?]|law|st|a\.s\.)\}?", remark):
        yield Token(r"\sim", line)  # equal in law, or a question
    else:
        yield inner[0]
