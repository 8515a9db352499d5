"""Turn equations between matrices into rules that shorten words, and find their consequences.

This is Buchberger's algorithm for letters that do not commute (Mora, An introduction to
commutative and noncommutative Gröbner bases). It need not end, so it is cut short.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from symq.proof.trusted.matrices.knowledge import Knowledge, Multiple, Zero
from symq.proof.trusted.matrices.words import Letter, Polynomial, Word
from symq.proof.trusted.terms import algebra
from symq.proof.trusted.terms.atoms import NONZERO, ONE, Term

MAX_RULES = 150
MAX_OVERLAPS = 250  # that are looked at in one round
MAX_LENGTH = 7  # of an overlap


@dataclass(frozen=True, eq=False)
class Rule:
    zero: Zero
    lead: Word
    factor: Term  # the coefficient of the leading word: 1, unless it may vanish


class System:
    def __init__(self, known: Knowledge) -> None:
        self.known, self.context = known, known.context
        self.ranks: dict[Letter, int] = {}
        self.rules: dict[Word, list[Rule]] = {}
        self._overlaps: list[tuple[int, int, Rule, Rule, int]] = []
        self._serial = count()
        self.made = 0  # how many rules were ever made, with those since dropped

    def meet(self, polynomial: Polynomial) -> None:
        """Give each new letter its rank in the order of words."""
        for letter in polynomial.letters():
            self.ranks.setdefault(letter, len(self.ranks))

    def _order(self, word: Word) -> tuple[int, list[int]]:
        return len(word), [self.ranks[letter] for letter in word]

    def reduce(self, polynomial: Polynomial) -> tuple[Polynomial, list[Multiple]]:
        """What is left when no rule applies, and the multiples of zeros that were taken away."""
        self.meet(polynomial)
        pending, left, taken = dict(polynomial.terms), {}, []
        while pending:
            self.context.tick()
            word = max(pending, key=self._order)
            if (coefficient := algebra.simplify(pending.pop(word), self.context)) == 0:
                continue
            if (multiple := next(self._matches(word, coefficient), None)) is None:
                left[word] = coefficient
                continue
            taken.append(multiple)
            factor, before, zero, after = multiple
            for part, value in zero.polynomial.terms.items():
                if (other := before + part + after) != word:
                    pending[other] = pending.get(other, 0) - factor * value
        return Polynomial(polynomial.shape, left), taken

    def _matches(self, word: Word, coefficient: Term) -> Iterator[Multiple]:
        for before, part, after in subwords(word):
            for rule in self.rules.get(part, ()):
                factor = coefficient
                if rule.factor != 1:
                    factor = algebra.simplify(coefficient / rule.factor, self.context)
                    if self.context.probe(lambda: self.known.defined(factor)) is None:
                        continue
                yield factor, before, rule.zero, after

    def add(self, zero: Zero) -> bool:
        """Whether the zero said anything new."""
        return self._add([(ONE, (), zero, ())], zero.polynomial)

    def _add(self, multiples: list[Multiple], total: Polynomial) -> bool:
        rest, taken = self.reduce(total)
        if not rest.terms or self.made > MAX_RULES:
            return False
        multiples = [*multiples, *((-c, u, z, v) for c, u, z, v in taken)]
        lead = max(rest.terms, key=self._order)
        factor = rest.terms[lead]
        if lead and self.context.holds(factor, NONZERO):
            multiples, factor = [(c / factor, u, z, v) for c, u, z, v in multiples], ONE
        zero = self.context.probe(lambda: self.known.combination(multiples, rest))
        if zero is None or zero.polynomial.terms.keys() != rest.terms.keys():
            return False
        self.made += 1
        if not lead:
            self.known.learn(zero)
            return False
        self._enter(Rule(zero, lead, factor))
        return True

    def _enter(self, rule: Rule) -> None:
        covered = [lead for lead in self.rules if rule.factor == 1 and _contains(lead, rule.lead)]
        old = [each for lead in covered for each in self.rules.pop(lead)]
        self.rules.setdefault(rule.lead, []).append(rule)
        for other in [each for rules in self.rules.values() for each in rules]:
            for first, second in dict.fromkeys([(rule, other), (other, rule)]):
                a, b = first.lead, second.lead
                for shared in range(1, min(len(a), len(b))):
                    if a[-shared:] == b[:shared] and (size := len(a + b) - shared) <= MAX_LENGTH:
                        entry = size, next(self._serial), first, second, shared
                        heapq.heappush(self._overlaps, entry)
        for each in old:
            self.add(each.zero)

    def consequences(self, longest: int) -> Iterator[None]:
        """Look at the shortest words that two rules rewrite. Yields after each new rule."""
        for _ in range(MAX_OVERLAPS):
            if not self._overlaps or self._overlaps[0][0] > longest:
                return
            _, _, first, second, shared = heapq.heappop(self._overlaps)
            if all(rule in self.rules.get(rule.lead, ()) for rule in (first, second)):
                before, after = first.lead[:-shared], second.lead[shared:]
                multiples: list[Multiple] = [
                    (second.factor, (), first.zero, after),
                    (-first.factor, before, second.zero, ()),
                ]
                a, b = (z.polynomial.between(u, v).times(c) for c, u, z, v in multiples)
                if self._add(multiples, a + b):
                    yield


def subwords(word: Word) -> Iterator[tuple[Word, Word, Word]]:
    """Each way to write the word as before + part + after, the shortest parts first."""
    for length in range(1, len(word) + 1):
        for start in range(len(word) - length + 1):
            yield word[:start], word[start : start + length], word[start + length :]


def _contains(word: Word, part: Word) -> bool:
    return any(word[i : i + len(part)] == part for i in range(len(word) - len(part) + 1))
