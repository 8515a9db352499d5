"""A theorem's rules and side conditions, in the words of a mathematician."""

from collections.abc import Iterator

import sympy

from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONZERO,
    Binder,
    IsPositive,
    IsZero,
    Question,
    RGamma,
    Signs,
    Term,
    relation_tree,
    times,
)
from symq.proof.trusted.theorems import Theorem
from symq.syntax.sentences import Sentence, listed, sentence

MAX_FORMULA = 140  # characters
MAX_CONDITIONS = 6


def account(theorem: Theorem) -> Sentence:
    rules = (rule.sentence().shortened(MAX_FORMULA) for rule in dict.fromkeys(theorem.rules))
    text = listed(dict.fromkeys(rules), "; ") or Sentence("the sides are the same")
    variables = set(map(sympy.Symbol, theorem.claim.opened().variables()))
    found: dict[Term, Signs] = {}
    for question in dict.fromkeys(theorem.conditions):
        for term, signs in _notable(*question):
            if (
                term.free_symbols
                and term.free_symbols <= variables
                and not _is_routine(term, theorem)
            ):
                found[term] = (found.get(term, ANY) & signs) or ANY  # cases may differ
    conditions = sorted(
        (relation_tree(*each) for each in found.items() if each[1] != ANY),
        key=lambda x: len(str(x)),
    )
    if not conditions:
        return text
    more = (
        f" and {len(conditions) - MAX_CONDITIONS} more" if len(conditions) > MAX_CONDITIONS else ""
    )
    return sentence(
        "{}. Side conditions shown: {}{}", text, listed(conditions[:MAX_CONDITIONS]), more
    )


def _notable(term: Term, signs: Signs) -> Iterator[Question]:
    """A product is not zero if its factors are not."""
    if signs == NONZERO and (term.is_Mul or term.is_Pow):
        for factor in term.args if term.is_Mul else [term.base]:
            yield from _notable(factor, signs)
    elif (
        not isinstance(term, RGamma | sympy.exp)
        and not term.has(IsPositive, IsZero)
        and not (term.has(Binder) and term.is_Add)
    ):
        term = term.as_content_primitive()[1]
        yield (-term, times(signs, NEGATIVE)) if term.could_extract_minus_sign() else (term, signs)


def _is_routine(term: Term, theorem: Theorem) -> bool:
    """Such as n + 1 > 0, for the range of a sum or the argument of a factorial."""
    constant, rest = term.as_coeff_Add()
    return bool(constant > 0 and rest.is_Symbol and rest.name in theorem.claim.integers)
