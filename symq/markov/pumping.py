"""Proof that a chain has infinitely many states: a path that it can repeat for ever."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter, sub
from typing import NamedTuple

from symq.errors import InputError
from symq.markov.arithmetic import subtract
from symq.markov.cones import Cone
from symq.markov.dynamics import Dynamics
from symq.markov.events import Jumps
from symq.markov.expressions import State
from symq.markov.quotients import Undecided
from symq.markov.rules import Rule

_LONGEST = 2_000  # transitions in one round
_TRIALS = 6  # for each path


class Pump(NamedTuple):
    """The chain can reach `state` + k `shift` for every k >= 0."""

    state: State
    shift: State


class UnboundedError(InputError):
    """The states cannot be listed, as the `pumps` show."""

    pumps: Sequence[Pump] = ()


def refuse_if_unbounded(
    dynamics: Dynamics, states: Sequence[State], parents: Sequence[int], explored: int
) -> None:
    """Look for pumps on the paths to the outermost of the states that are not yet explored."""
    if isinstance(dynamics.rules[0].event, Jumps):
        return
    free = [i for i, name in enumerate(dynamics.variables) if name not in dynamics.bounds]
    ends = set()
    for place in free:
        values = list(map(itemgetter(place), states[explored:]))
        ends.add(explored + values.index(max(values, key=abs)))
    paths = (_path_to(end, states, parents) for end in sorted(ends))
    if pumps := [pump for path in paths for pump in _pumps(dynamics, path, set(free))]:
        growing = [x for i, x in enumerate(dynamics.variables) if any(p.shift[i] for p in pumps)]
        error = UnboundedError(
            f"the chain has infinitely many states, since nothing bounds {' or '.join(growing)}; "
            "ask for a mean, a probability or one state, or set a bound with `when`"
        )
        error.pumps = pumps
        raise error


def _path_to(number: int, states: Sequence[State], parents: Sequence[int]) -> list[State]:
    path = [states[number]]
    while number and len(path) < _LONGEST:
        path.append(states[number := parents[number]])
    return path[::-1]


def _pumps(dynamics: Dynamics, path: Sequence[State], free: set[int]) -> Iterator[Pump]:
    """Rounds that end the path, or end half-way; those that change few variables come first."""
    for end in (len(path) - 1, len(path) // 2):
        rounds = []
        for first in range(end):
            shift = tuple(map(sub, path[end], path[first]))
            changed = [i for i, step in enumerate(shift) if step]
            if all(i in free and shift[i] * path[end][i] > 0 for i in changed):
                rounds.append((len(changed), end - first, shift))
        shortest: dict[int, list[tuple[int, State]]] = {}
        for count, length, shift in sorted(rounds):
            shortest.setdefault(count, []).append((length, shift))
        for length, shift in [x for group in shortest.values() for x in group[:2]][:_TRIALS]:
            steps = pairwise(path[end - length : end + 1])
            if all(_repeats(dynamics, source, target, shift) for source, target in steps):
                yield Pump(path[end], shift)
                return


def _repeats(dynamics: Dynamics, source: State, target: State, shift: State) -> bool:
    """Whether source + k shift leads to target + k shift for every k >= 0."""
    point, goal = (Cone(state, (shift,), (None,)).point() for state in (source, target))

    def leads(rule: Rule) -> bool:
        try:
            if all(reached != target for reached, _ in rule.fire(source)):
                return False
            if not rule.event.immediate and dynamics.is_vanishing(point):
                return False
            gaps = (map(subtract, reached, goal) for reached, _ in rule.fire(point))
            return any(all(gap == 0 for gap in each) for each in gaps)
        except (Undecided, InputError):
            return False

    return any(map(leads, dynamics.rules))
