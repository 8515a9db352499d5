"""Choose the identities and the instances of assumptions that may cancel a polynomial.

A link is a matrix W with X W = W Y, which gives f(X) W = W f(Y). An eigenvector of X is one, and
so is a matrix that commutes with X.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, permutations
from typing import TypeVar

from symq.proof.prove.rewriting import MAX_LENGTH, System, subwords
from symq.proof.trusted.matrices import zeros
from symq.proof.trusted.matrices.knowledge import Multiple, Zero
from symq.proof.trusted.matrices.meaning import MatrixSetting
from symq.proof.trusted.matrices.spectrum import RADIUS
from symq.proof.trusted.matrices.words import (
    Exponential,
    Given,
    Inverse,
    OfMatrix,
    Polynomial,
    Power,
    ratio,
)
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.terms import algebra
from symq.proof.trusted.terms.atoms import ZERO, Term
from symq.syntax.shapes import NUMBER, SPECTRAL
from symq.syntax.tree import Node, free_names

L = TypeVar("L")
MAX_SHIFT = 6
MAX_INSTANCES = 16
MAX_LINKS = 24
ROUNDS = (3, 4, MAX_LENGTH)  # the longest overlap of each


class MatrixSearch:
    def __init__(self, setting: MatrixSetting) -> None:
        self.setting, self.known, self.build = setting, setting.known, setting.build
        self.context, self.system = setting.known.context, System(setting.known)
        self._done: set[object] = set()
        self._instances = 0
        self._links: dict[Polynomial, None] = {}
        self._is_busy = False
        self._exhausted: tuple[int, ...] = ()

    def cancelling(self, polynomial: Polynomial) -> Zero:
        rest, taken = polynomial, list[Multiple]()

        def is_settled() -> bool:
            nonlocal rest
            rest, more = self.system.reduce(rest)
            taken.extend(more)
            return not rest.terms or (rest.is_scalar() and rest.shape == NUMBER)

        was_busy, self._is_busy = self._is_busy, True
        try:
            self._gather(polynomial)
            if not was_busy:
                for _ in self._progress(polynomial):
                    if is_settled():
                        break
            while not is_settled() and self._name_numbers(rest):
                for _ in self.system.consequences(MAX_LENGTH):
                    pass
        finally:
            self._is_busy = was_busy
        return self.known.combination(taken, polynomial)

    def exhaust(self) -> None:
        if self.known.zeros:
            for _ in self._progress(Polynomial.scalar(ZERO)):
                pass

    def _progress(self, goal: Polynomial) -> Iterator[None]:
        """Find rules, the cheapest first, and yield whenever there are more."""
        yield
        if self._exhausted == self._state():
            return
        for longest in ROUNDS:
            if longest > ROUNDS[0]:
                self._meet_inverses()
            self._instantiate()
            self._gather(goal)
            self._relate_exponents()
            yield
            yield from self.system.consequences(longest)
            yield from self._intertwine()
            yield from self.system.consequences(longest)
        self._exhausted = self._state()

    def _state(self) -> tuple[int, ...]:
        return self.system.made, len(self.system.ranks), len(self._links)

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._done
        self._done.add(key)
        return is_new

    def _letters(self, kind: type[L]) -> list[L]:
        return [letter for letter in self.system.ranks if isinstance(letter, kind)]

    def _has_transposes(self) -> bool:
        return any(letter.is_transposed for letter in self._letters(Given))

    def _try(self, rule: Callable[[], Zero | None]) -> bool:
        with self.build.without_factoring():
            zero = self.context.probe(rule)
        return zero is not None and self._add(zero)

    def _add(self, zero: Zero) -> bool:
        added = self.system.add(zero)
        if self._has_transposes():
            added |= self.system.add(zeros.transposed(zero))
        return added

    def _gather(self, goal: Polynomial) -> None:
        """Take in the equations that are known, and the inverses that occur."""
        for each in (*(zero.polynomial for zero in self.known.zeros), goal):
            self.system.meet(each)
            self._links |= dict.fromkeys(_vectors(each))
        transposes = self._has_transposes()
        for zero in list(self.known.zeros):
            if self._is_new(zero, transposes):
                self._add(zero)
        for letter in self._letters(Inverse):
            if self._is_new(letter):
                found = self.context.attempt(lambda: zeros.of_inverse(letter, self.build))
                for zero in found or ():
                    self._add(zero)

    def _meet_inverses(self) -> None:
        """An equation may have an invertible factor to cancel, such as I - R."""
        if not self.known.zeros:
            return
        matrices = list(self.known.invertible)
        for kind, matrix in self.known.numbers:
            if kind in SPECTRAL:
                matrices.append(matrix.identity() - matrix if kind == RADIUS else matrix)
        for matrix in matrices:
            with self.context.quietly(), self.build.without_factoring():
                if inverse := self.context.attempt(lambda: self.build.inverse(matrix)):
                    self.system.meet(inverse)

    def _instantiate(self) -> None:
        for rule in self.setting.reader.rules:
            for values in list(self._bindings(rule)):
                if self._instances < MAX_INSTANCES and self._is_new(rule, *values.items()):
                    self._instances += self.setting.assume(rule, values)

    def _bindings(self, rule: Hypothesis) -> Iterator[dict[str, Term]]:
        """Each variable as its namesake, or so that an argument or an exponent is one in use."""
        names, variables = self.setting.names, rule.variables
        same = {each: names[each] for each in variables if each in names}
        if len(same) == len(variables):
            yield same
        places = [(x.matrix.name, x.args) for x in self._letters(Given) if x.matrix and x.args]
        places += [("", (letter.exponent,)) for letter in self._letters(Power)]
        for part in rule.body.walk():
            if part.head not in ("^", "apply") or free_names(part).isdisjoint(variables):
                continue
            args = part.args[1:] if part.head == "^" else part.args
            for function, values in places:
                if function == part.text and len(args) == len(values):
                    found = same | dict(self._solved(args, values, variables))
                    if len(found) == len(variables):
                        yield found

    def _solved(
        self, args: Sequence[Node], values: Sequence[Term], variables: Sequence[str]
    ) -> Iterator[tuple[str, Term]]:
        """k = value - c, for each argument k + c."""
        for arg, value in zip(args, values, strict=True):
            if len(own := free_names(arg).intersection(variables)) == 1:
                names = {**self.setting.names, min(own): ZERO}
                c = self.context.attempt(lambda: self.setting.reader.number(arg, names, self.build))
                if c is not None:
                    yield min(own), algebra.expand(value - c, self.context)

    def _relate_exponents(self) -> None:
        """Add X^a X^b = X^(a + b) and exp(X) exp(Y) = exp(X + Y), where all three are in use."""
        powers: dict[Polynomial, list[Term]] = {}
        for letter in self._letters(Power):
            powers.setdefault(letter.base, []).append(letter.exponent)
        for base, exponents in powers.items():
            pairs = [(a, b - a) for a, b in permutations(exponents, 2)]
            pairs += combinations_with_replacement(exponents, 2)
            for a, b in ((a, algebra.expand(b, self.context)) for a, b in pairs):
                parts = b, algebra.expand(a + b, self.context)
                useful = all(
                    x in exponents or (x.is_Integer and 0 <= x <= MAX_SHIFT) for x in parts
                )
                for pair in ((a, b), (b, a)):
                    if useful and self._is_new(base, *pair):
                        self._try(lambda: zeros.of_powers(base, *pair, self.build))
        bases = [letter.base for letter in self._letters(Exponential)]
        for x, y in combinations_with_replacement(bases, 2):
            if x.shape != y.shape:
                continue
            if (both := (x + y).simplified(self.context)) in bases or not both.terms:
                for u, v in ((x, y), (y, x)):
                    if ("sum", u, v) not in self._done and (why := self._shown_zero(u @ v - v @ u)):
                        self._done.add(("sum", u, v))
                        self._try(lambda: zeros.of_exponentials(u, v, why, self.build))

    def _shown_zero(self, difference: Polynomial) -> Zero | None:
        rest, taken = self.system.reduce(difference)
        return None if rest.terms else self.known.combination(taken, difference)

    def _intertwine(self) -> Iterator[None]:
        for letter in self._letters(OfMatrix):
            singles = [Polynomial.of(other) for other in self.system.ranks if other != letter]
            links = [letter.base.identity(), letter.base, *singles, *list(self._links)[:MAX_LINKS]]
            for link in dict.fromkeys(links):
                for is_left in (True, False):
                    side = link.shape.rows if is_left else link.shape.columns
                    key = (letter, link, is_left)
                    is_open = side == letter.shape.rows and key not in self._done
                    if is_open and self._is_new(key, self._state()):
                        for other in self._partners(letter, link, is_left):
                            x, y = (letter.base, other) if is_left else (other, letter.base)
                            if why := self._shown_zero(x @ link - link @ y):
                                self._done.add(key)
                                if self._try(
                                    lambda: zeros.intertwined(letter, x, link, y, why, self.build)
                                ):
                                    yield
                                break

    def _partners(self, letter: OfMatrix, link: Polynomial, is_left: bool) -> Iterator[Polynomial]:
        """What may stand on the other side of the link: an eigenvalue, or a base in use."""
        size = link.shape.columns if is_left else link.shape.rows
        image = self.system.reduce(letter.base @ link if is_left else link @ letter.base)[0]
        value = ratio(image, self.system.reduce(link)[0], self.context)
        if (
            value is not None
            and self.context.attempt(lambda: self.known.defined(value)) is not None
        ):
            yield Polynomial.scalar(value, size)
        if link.shape.is_square and not link.is_scalar():
            yield letter.base
        for other in self._letters(type(letter)):
            if other.base != letter.base and other.shape.rows == size:
                yield other.base

    def _name_numbers(self, polynomial: Polynomial) -> bool:
        """Give a variable to one more 1 by 1 product, and say whether there was one."""
        for word in polynomial.terms:
            for _, part, _ in subwords(word):
                if Polynomial.of(*part).shape == NUMBER and self._is_new("number", part):
                    if self._has_transposes():
                        self._add(zeros.of_number(Polynomial.of(*part)))
                    self._add(self.known.naming(part))
                    return True
        return False


def _vectors(polynomial: Polynomial) -> Iterator[Polynomial]:
    """What stands on either side of a function of a matrix, as it may be an eigenvector."""
    for word in polynomial.terms:
        for i, letter in enumerate(word):
            if isinstance(letter, OfMatrix):
                yield from (Polynomial.of(*side) for side in (word[:i], word[i + 1 :]) if side)
