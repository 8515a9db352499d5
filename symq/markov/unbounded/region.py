"""The states of an unbounded chain, numbered as they are met, and finite sets of them."""

from collections.abc import Collection, Iterable

from symq.errors import PrecisionError
from symq.markov.arithmetic import Number, merged
from symq.markov.dynamics import Dynamics
from symq.markov.exploration import Exploration
from symq.numeric.elimination import Rows
from symq.numeric.graphs import leading_to

MAX_REGION = 250_000  # states


class Region(Exploration):
    """`region[i]` has the rates from state number i to the others."""

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        self._rows: dict[int, dict[int, Number]] = {}

    def __getitem__(self, number: int) -> dict[int, Number]:
        if (row := self._rows.get(number)) is None:
            row = self._rows[number] = self.leave(number)
        return row

    def around(self, seeds: Iterable[int], layers: int, known: Collection[int] = ()) -> list[int]:
        """The `known` states, the seeds, and those within so many transitions of a seed."""
        layer = list(seeds)
        members = dict.fromkeys([*known, *layer])
        for _ in range(layers):
            layer = list(dict.fromkeys(j for i in layer for j in self[i] if j not in members))
            members.update(dict.fromkeys(layer))
            if len(members) > MAX_REGION:
                raise too_many_states()
        return list(members)

    def rows(self, members: list[int], outside: int) -> Rows:
        """Those of the members, numbered by their places. Each exit leads to `outside`."""
        places = {member: place for place, member in enumerate(members)}
        rows = [merged((places.get(j, outside), x) for j, x in self[i].items()) for i in members]
        if outside < len(rows):
            rows[outside].pop(outside, None)
        return rows

    def check_that_time_passes(self, members: Collection[int]) -> None:
        timeless = [i for i in members if i in self.vanishing]
        rows = [*self.rows(timeless, len(timeless)), {}]
        if trapped := set(range(len(timeless))) - leading_to([len(timeless)], rows):
            raise self.endless(timeless[min(trapped)])


def too_many_states() -> PrecisionError:
    return PrecisionError(
        f"a cut with a small enough error would take more than {MAX_REGION:,} states: the "
        "probabilities fall too slowly, or the value is far out in the tail or is 0; "
        "ask for fewer digits, or simulate"
    )
