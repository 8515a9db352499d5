"""Where a chain ends up, and what it earns on the way.

Let the chain start afresh whenever it enters a closed class. By the renewal-reward theorem, the
mean of what it earns in one passage is a long-run average, for which only the entries into the
classes count as time. So the solvers of the long run answer these questions too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from functools import cache, cached_property
from typing import TypeVar

from flint import ctx, fmpq

from symq.errors import InputError, PrecisionError
from symq.markov.arithmetic import Number, compare, is_symbolic, merged
from symq.markov.exploration import StateSpace
from symq.markov.stationary import ClosedClass, NumericSolution, Reward
from symq.numeric.elimination import Rows
from symq.numeric.graphs import closed_classes, reachable
from symq.numeric.precision import Scalar, bits_for, certify, enclosure
from symq.numeric.value import Value

T = TypeVar("T")
# An answer is a sum of products of long-run averages.
Average = tuple[ClosedClass, Reward]
Answer = list[list[Average]]


class StoppedChain:
    """The chain that stays for ever in the first state of `stop` that it enters.

    `reached` are the states that it can then reach, and `rows` has no rates for the others.
    """

    def __init__(self, space: StateSpace, stop: Collection[int] = ()) -> None:
        self.space, self.stop = space, stop
        self.rows: Rows = space.rows
        self.reached: Sequence[int] = range(len(space.rows))
        if stop:
            found = reachable([0], lambda i: () if i in stop else space.rows[i])
            moving = found.difference(stop)
            self.rows = [row if i in moving else {} for i, row in enumerate(space.rows)]
            self.reached = sorted(found)
        self._solutions = cache(NumericSolution)

    @cached_property
    def classes(self) -> list[ClosedClass]:
        reached = set(self.reached)
        return [
            ClosedClass(self.rows, members, self.space.vanishing)
            for members in closed_classes(self.rows)
            if members[0] in reached
        ]

    @cached_property
    def class_of(self) -> dict[int, int]:
        """For each recurrent state, the place of its class in `classes`."""
        return {i: place for place, closed in enumerate(self.classes) for i in closed.members}

    @cached_property
    def passage(self) -> ClosedClass:
        """The transient states, and for each class an `end` that leads back to the start.

        Every linear system of absorption is a long-run average over this class.
        """
        ends = {i: self.end(place) for i, place in self.class_of.items()}
        transient = [i for i in self.reached if i not in ends]
        rows = [*self.rows, *({0: 1} for _ in self.classes)]
        for i in transient:
            rows[i] = merged((ends.get(j, j), rate) for j, rate in rows[i].items())
        return ClosedClass(rows, [*transient, *range(self.end(0), len(rows))], set(transient))

    def end(self, place: int) -> int:
        return len(self.rows) + place

    def long_runs(self, rewards: Sequence[Reward]) -> list[Answer]:
        """The limit of each mean: the classes' averages, weighted by the chances to enter them."""
        if len(self.classes) == 1:
            return [[[(self.classes[0], reward)]] for reward in rewards]
        entries = [{self.end(place): 1} for place in range(len(self.classes))]
        answers = []
        for reward in rewards:
            parts: dict[int, dict[int, Number]] = {}
            for i, value in reward.items():
                parts.setdefault(self.class_of[i], {})[i] = value
            answer: Answer = []
            constants = {}
            for place, part in parts.items():
                closed = self.classes[place]
                if (constant := closed.constant(part)) is None:
                    answer.append([(self.passage, entries[place]), (closed, part)])
                else:
                    constants[self.end(place)] = constant
            if constants:
                answer.append([(self.passage, constants)])
            answers.append(answer)
        return answers

    def total(self, reward: Reward) -> Answer | None:
        """The mean of all that is ever earned; None if that is infinite."""
        recurring = [i for i in reward if i in self.class_of]
        for i in recurring:
            if not (reward[i].is_positive if is_symbolic(reward[i]) else compare(reward[i], 0) > 0):
                raise InputError(
                    f"the total has no end, and its term in state {self.space.describe(i)} is not "
                    "known to be positive; give a time t, or an `until` that is sure to come"
                )
        if recurring:
            return None
        return [[(self.passage, reward)]] if reward else []

    def values(self, answers: Sequence[Answer], digits: int) -> list[Value]:
        @cache
        def factors(length: int) -> list[list[list[Value]]]:
            return solved(answers, lambda one, some: self._solutions(one).averages(some, length))

        def value(index: int) -> Value:
            def total() -> Scalar:
                terms = factors(math.ceil(ctx.prec * math.log10(2)))[index]
                return sum((math.prod(map(enclosure, term)) for term in terms), fmpq(0))

            if list(map(len, answers[index])) == [1]:
                return factors(digits)[index][0][0]
            try:
                return certify(total, digits, max_bits=4 * bits_for(digits) + 1000)
            except PrecisionError as error:
                raise PrecisionError(f"in the sum over the closed classes: {error}") from None

        return list(map(value, range(len(answers))))


def solved(
    answers: Sequence[Answer], averages: Callable[[ClosedClass, list[Reward]], list[T]]
) -> list[list[list[T]]]:
    """The answers with each average worked out, by one call for each class."""
    wanted: dict[ClosedClass, dict[int, Reward]] = {}
    for closed, reward in (average for answer in answers for term in answer for average in term):
        wanted.setdefault(closed, {})[id(reward)] = reward
    found = {
        closed: dict(zip(rewards, averages(closed, list(rewards.values())), strict=True))
        for closed, rewards in wanted.items()
    }
    return [[[found[c][id(reward)] for c, reward in term] for term in answer] for answer in answers]
