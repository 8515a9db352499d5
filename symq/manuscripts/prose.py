"""What the words around a formula say of its role. They never make a link true or false."""

import re

from symq.manuscripts.source.document import Formula
from symq.manuscripts.statements import Statement

_DENIAL = re.compile(
    r"(?i)\b(wrong|incorrect|false|mistake|erroneous|fallac|absurd|nonsens|contradict|impossible|"
    r"not (true|hold|correct|the case|equal|valid)|falsch|faux|widerspruch|неверн|противореч|"
    r"corrected|instead of|should read)"
)
_CLOCK = re.compile(r"\W*(mod|modulo|[ap]\.?m|o.clock)\b")
_UNITS = re.compile(
    r"(?i)\b(sec|second|min|minute|hr|hour|day|week|month|year|annum|annual|(kilo|mega)?b(it|yte)|"
    r"[km]b|ms|percent|cent|dollar|euro|minut|stunde|heure|час|минут|секунд)(s|ly|es|en|а|ов)?\b|%"
)
_EQUATION = re.compile(
    r"(?i)\b(solv|equation|root|satisf|such that|if\b|iff\b|when\b|whenever|suppos|assum|requir|"
    r"condition|need|want|must|setting|equat|gleichung|équation|ecuaci|уравнени|если|услови)"
)
_DEFINING = re.compile(
    r"(?i)\b(let|defin\w*|denot\w*|put|set|write|where|with|call\w*|introduc\w*|assum\w*|"
    r"suppos\w*|consider|sei|soit|пусть|где|обознач\w*|положим|определим)\b"
)
_DERIVING = re.compile(
    r"(?i)\b(hence|thus|therefore|so|then|consequently|finally|gives?|yields?|get|obtain\w*|find|"
    r"follows?|impl(y|ies)|leads?|becomes?|reduces?|deriv\w*|conclude|solving|substituting|have|"
    r"shown?|equivalently|folgt|ergibt|donc|получ\w*|следовательно|отсюда|тогда|имеем)\b"
)
_WHERE = re.compile(r"[^\w.]*(where|with|где|où|wobei)\W*")


def _sentence_before(formula: Formula) -> str:
    return re.split(r"[.?!]\s", formula.before.rstrip(" \n.:"))[-1]


def is_denied(formula: Formula) -> bool:
    """Whether the text itself may say that the formula is false."""
    after = re.split(r"[.?!]\s|\n.*\n", formula.after.lstrip(" \n."))[0]
    return bool(_DENIAL.search(f"{_sentence_before(formula)} {after}"))


def is_on_a_clock(formula: Formula) -> bool:
    return bool(_CLOCK.match(formula.after))


def names_a_unit(formula: Formula) -> bool:
    words = " ".join(token.text for token in formula.tokens if token.kind == "prose")
    return bool(_UNITS.search(f"{formula.before} {words} {formula.after}"))


def is_posed(statement: Statement) -> bool:
    """Whether it may be an equation to be solved, or a condition."""
    is_remarked = statement.chain.remark not in ("", ",")
    return is_remarked or bool(_EQUATION.search(_sentence_before(statement.formula)))


def is_where_clause(statement: Statement) -> bool:
    return bool(_WHERE.fullmatch(statement.chain.remark or statement.formula.before))


def is_derived(words: str) -> bool | None:
    """Whether the last telling word is like "hence" or like "let", if there is one."""
    deriving, defining = (
        max((found.start() for found in kind.finditer(words)), default=-1)
        for kind in (_DERIVING, _DEFINING)
    )
    return None if deriving == defining else deriving > defining
