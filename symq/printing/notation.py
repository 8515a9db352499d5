"""An author's LaTeX for names. It may only draw symbols, so a document is harmless and compiles."""

import re
from collections.abc import Mapping, Sequence

from symq.errors import InputError, quoted
from symq.printing.boxes import Binding, Box, width_of

MAX_LENGTH = 120

_SYMBOLS = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu
    nu xi pi rho varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi
    Sigma Upsilon Phi Psi Omega ell infty partial prime ast star circ langle rangle"""
_SIGNS = "cdot pm mid to le ge"
_FONTS = "mathrm mathit mathbf mathcal mathbb mathsf"
_ACCENTS = "hat bar tilde vec dot overline widehat widetilde"
_TOKEN = re.compile(
    r"\\(?:text|operatorname)\{[A-Za-z0-9 ]+\}|\\[A-Za-z]+|\\[,;!{} ]|#[1-9]|\^\^|.", re.DOTALL
)
# The shape of a notation has a character for each token: `a` for a symbol, `+` for a sign, `F`
# for a font, `@` for an accent, and `~` for a symbol that needs braces to be an index.
_SHAPES = {
    f"\\{command}": shape
    for commands, shape in ((_SYMBOLS, "a"), (_SIGNS, "+"), (_FONTS, "F"), (_ACCENTS, "@"))
    for command in commands.split()
} | {" ": "", r"\{": "(", r"\}": ")", "[": "(", "]": ")", ";": ",", "|": ",", ".": "a", "!": "!"}
_SHAPES |= dict.fromkeys("+-*/=<>:", "+") | {sign: sign for sign in "{}()_^',"}
_SHAPES |= dict.fromkeys((r"\,", r"\;", r"\!", "\\ "), "~")
_MALFORMED = re.compile(r"[?{}F@]|^[_^']|[_^](?![a+])|_.(\^.|'+(\^.)?)?_|\^.(_.)?[\^']|'_.[\^']")
_PLACE = re.compile(r"#([1-9])")
_INDICES = re.compile(r"(?<=_\{)(?=[^}]*#)(?:#[1-9] ?|\d ?){2,}(?=\})")


def checked_notation(notation: Mapping[str, str]) -> dict[str, str]:
    """The notation, or an InputError for an entry that does more than draw symbols."""
    for name, latex in notation.items():
        if not isinstance(latex, str) or not is_notation(latex):
            raise InputError(
                f"the notation {quoted(latex)} for {name} must be a formula of up to {MAX_LENGTH} "
                "characters: letters, Greek letters, accents, fonts, indices, matched braces, "
                "and #1, #2, ... for arguments"
            )
    return dict(notation)


def is_notation(latex: str) -> bool:
    """Whether this LaTeX only draws symbols, and compiles."""
    return len(latex) <= MAX_LENGTH and bool(_shape(latex))


def _shape(latex: str) -> str:
    """The outermost level of a notation, with each group as a symbol; empty if it is malformed."""
    shape = "".join(map(_token_shape, _TOKEN.findall(latex)))
    while True:
        shape = re.sub("[F@]a", "~", re.sub("(?<=[_^])Fa", "a", shape))
        if not (group := re.search(r"\{([^{}]*)\}", shape)):
            return "" if _MALFORMED.search(shape) else shape
        if _MALFORMED.search(group[1]):
            return ""
        shape = shape[: group.start()] + "a" + shape[group.end() :]


def _token_shape(token: str) -> str:
    if token.startswith((r"\text{", r"\operatorname{")):
        return "Fa" if token.startswith(r"\text") else "~"
    is_symbol = (token.isascii() and token.isalnum()) or _PLACE.fullmatch(token)
    return "a" if is_symbol else _SHAPES.get(token, "?")


def places(latex: str) -> set[int]:
    """The positions of the arguments that a notation shows."""
    return set(map(int, _PLACE.findall(latex)))


def binding_of(latex: str) -> Binding:
    r"""How tightly a notation binds: the square of `\mathrm{E}X` needs brackets."""
    shape = re.sub(r"_.", "", _shape(latex))
    while (flatter := re.sub(r"\([^()]*\)", "A", shape)) != shape:
        shape = flatter
    if re.fullmatch(r"[a~A]|[a~](\^.|'+)?A", shape):
        return Binding.ATOM
    if "+" in re.sub(r"\^.", "", shape) or re.search(r"(?<![\w_^}])\{[^{}]*[-+/]", latex):
        return Binding.SUM
    return Binding.POWER if re.fullmatch(r"[a~](\^.|'+)", shape) else Binding.PRODUCT


def filled(latex: str, arguments: Sequence[Box] = ()) -> Box:
    """A notation with its arguments in their places, and commas between indices that need them."""

    def separated(indices: re.Match[str]) -> str:
        each = re.findall(r"#\d|\d+", indices[0])
        shown = (arguments[int(x[1]) - 1].latex if x[0] == "#" else x for x in each)
        return indices[0] if all(len(index) == 1 for index in shown) else ",".join(each)

    def inserted(place: re.Match[str]) -> str:
        before, after = latex[: place.start()].rstrip(), latex[place.end() :].lstrip()
        opened = re.search(r"([(\[,;|]|[_^a-z]\{|\\\{)$", before)
        enclosed = opened and re.match(r"[)\],;|}]|\\\}", after)
        box = arguments[int(place[1]) - 1]
        if not enclosed and not before.endswith(("_", "^")):
            box = box.at_least(Binding.ATOM)
        bare = (enclosed or len(box.latex) == 1) and not before[-1:].isalpha()
        return box.unbroken if bare else f"{{{box.unbroken}}}"

    binding = binding_of(latex)
    latex = _INDICES.sub(separated, latex)
    text = _PLACE.sub(inserted, latex)
    height = max((box.height + 0.1 for box in arguments), default=1)
    return Box(text, width_of(text), height, binding)
