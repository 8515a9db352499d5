"""Infinite sets of states, split until a function has one form on each piece."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from symq.errors import InputError
from symq.markov.expressions import State
from symq.markov.quotients import Limits, Term, Undecided, collected, constant_term, quotient

T = TypeVar("T")
MAX_SPLITS = 5_000


class Cone(NamedTuple):
    """The states `origin` + the sum of y[i] `rays`[i], for whole steps 0 <= y[i] < `limits`[i]."""

    origin: State
    rays: tuple[State, ...] = ()
    limits: Limits = ()

    @property
    def is_finite(self) -> bool:
        return None not in self.limits

    def point(self) -> State:
        """Its general state, which rules and expressions take like any other."""
        size = len(self.rays)
        one = constant_term(size)
        terms = [one, *(Term(tuple(int(i == j) for j in range(size))) for i in range(size))]
        return tuple(
            quotient(collected(zip(terms, column, strict=True)), {one: 1}, self.limits)
            if any(column[1:])
            else column[0]
            for column in zip(self.origin, *self.rays, strict=True)
        )

    def split(self, how: Undecided) -> list[Cone]:
        i, j = how.step, how.other
        ray, limit = self.rays[i], self.limits[i]
        if j is not None:
            diagonal = shifted(ray, self.rays[j], 1)
            return [self._with(j, 0, diagonal, None), self._with(i, 0, diagonal, None)._past(j)]
        if modulus := how.modulus:
            if modulus > MAX_SPLITS:
                raise _too_many_pieces()
            stride = tuple(modulus * x for x in ray)
            return [
                self._with(i, rest, stride, limit and -((rest - limit) // modulus))
                for rest in range(min(modulus, limit or modulus))
            ]
        return [self._with(i, 0, ray, how.at), self._with(i, how.at, ray, limit and limit - how.at)]

    def _past(self, step: int) -> Cone:
        return self._with(step, 1, self.rays[step], None)

    def _with(self, step: int, skipped: int, ray: State, limit: int | None) -> Cone:
        """With another ray for this step, from a later origin. A step with one value is dropped."""
        rays, limits = list(self.rays), list(self.limits)
        rays[step], limits[step] = ray, limit
        if limit == 1:
            del rays[step], limits[step]
        return Cone(shifted(self.origin, self.rays[step], skipped), tuple(rays), tuple(limits))


def shifted(state: State, ray: State, steps: int) -> State:
    return tuple(x + steps * d for x, d in zip(state, ray, strict=True))


def pieces(cone: Cone, function: Callable[[State], T]) -> Iterator[tuple[Cone, T]]:
    """Cones that partition this one, each with the value of `function` at its general state."""
    pending = [cone]
    for _ in range(MAX_SPLITS):
        piece = pending.pop()
        try:
            value = function(piece.point())
        except Undecided as how:
            pending += reversed(piece.split(how))
        else:
            yield piece, value
        if not pending:
            return
    raise _too_many_pieces()


def _too_many_pieces() -> InputError:
    return InputError(
        f"the comparisons split the large states into more than {MAX_SPLITS:,} cases; "
        "use linear conditions with small coefficients"
    )
