"""The values of a chain. All times of one question are one computation."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from symq.errors import SymqError
from symq.markov import Chain
from symq.markov.chain import questions_of
from symq.markov.expressions import State
from symq.markov.questions import AnyQuestion, Time
from symq.markov.rules import state_text
from symq.models.chain.keys import STATE, state_from, take_time
from symq.models.declaration import Keys, Outcome

# A question, and the arguments that it answers: the place of each among all, its time, and the
# place of its reward in the question.
Group = tuple[Callable[[], AnyQuestion], list[tuple[int, Time, int]]]


def groups(chain: Chain, quantity: str, arguments: Sequence[Keys]) -> list[Group]:
    """The arguments by the question that they ask. All states of a distribution are one."""
    pose = getattr(questions_of(chain), quantity)
    found: dict[object, Group] = {}
    states: dict[State, int] = {}
    for place, keys in enumerate(arguments):
        time, others = take_time(keys)
        reward = 0
        if STATE.name in others:
            if others[STATE.name] is None:
                rows(chain)  # tells why there is no row for each state, if that is the reason
            state = state_from(chain.variables, others.pop(STATE.name))
            reward = states.setdefault(state, len(states))
        given = {"wanted": states} if states else others
        group = found.setdefault(tuple(others.items()), (partial(pose, **given), []))
        group[1].append((place, time, reward))
    return list(found.values())


def values_of(quantity: str) -> Callable[[Chain, Sequence[Keys], int], Iterator[Outcome]]:
    def values(chain: Chain, arguments: Sequence[Keys], digits: int) -> Iterator[Outcome]:
        known: dict[int, Outcome] = {}
        done = 0
        for group in groups(chain, quantity, arguments):
            known |= _outcomes(group, digits)
            while done in known:
                yield known.pop(done)
                done += 1

    return values


def rows(chain: Chain) -> dict[State, str]:
    return {state: state_text(chain.variables, state) for state in chain.states}


def _outcomes(group: Group, digits: int) -> dict[int, Outcome]:
    pose, members = group
    times = list(dict.fromkeys(time for _, time, _ in members))
    try:
        table = dict(zip(times, pose().values(times, digits), strict=True))
    except SymqError as error:
        return {place: error for place, _, _ in members}
    return {
        place: row if isinstance(row := table[time], SymqError) else row[reward]
        for place, time, reward in members
    }
