"""A chain, jump by jump. Each jump counts as an arrival.

In the long run of one closed class, a cycle ends with the return to a state. For every other
question a cycle is one path from the start, and the estimate is a mean over the paths.
"""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np
from flint import arb

from symq.errors import InputError, NoMethodError
from symq.markov import Chain
from symq.markov.absorption import StoppedChain
from symq.markov.arithmetic import Number, enclose
from symq.markov.questions import Question, Time
from symq.markov.stationary import ClosedClass, Reward
from symq.markov.transient import check_steps
from symq.markov.unbounded.region import Region
from symq.markov.unbounded.solution import UnboundedQuestion
from symq.models.chain.values import groups
from symq.models.declaration import Keys
from symq.numeric.precision import working_precision
from symq.simulation.diagnostics import MIN_EVENTS
from symq.simulation.experiment import Experiment, Flags, Floats, Integers, Segment
from symq.simulation.statistics import Statistic, probability

_PROBABILITIES = ("probability", "hitting_probability", "distribution")
_SIGNED = ("mean", "generating_function", "accumulated")
QUANTITIES = (*_PROBABILITIES, *_SIGNED, "throughput", "hitting_time", "count")

MAX_CLASSES = 100  # within which the reward varies
_PILOT_JUMPS = 5_000
_UNWATCHED = "an immediate event cannot be watched at one time; simulate its count"
_END = -1  # in place of a state: the cycle is over


class _Moves(NamedTuple):
    thresholds: list[float]
    targets: list[int]
    stay: float  # the mean time in the state, were its weights rates
    duration: float  # of an exponential time; 0 if the state is vanishing
    least_chance: float


class _Visits(NamedTuple):
    """By jump. A reward is earned for the `exposure`, which is the length unless that is 0."""

    states: Integers
    opens: Flags
    begin: Floats  # since the start of the cycle
    length: Floats
    exposure: Floats


class _Walker:
    """Makes cycles from `start`, which end at the `horizon` or where `route` gives _END."""

    def __init__(
        self,
        chain: StoppedChain | Region,
        generator: np.random.Generator,
        start: int,
        route: Callable[[int, int], int],
        horizon: float = math.inf,
    ) -> None:
        self._rows = chain if isinstance(chain, Region) else chain.rows
        space = chain if isinstance(chain, Region) else chain.space
        self._vanishing, self._in_steps = space.vanishing, space.in_steps
        self._generator, self._route = generator, route
        self._start, self._horizon = start, horizon
        self._state, self._clock, self._jumps = _END, 0.0, 0
        self._moves: dict[int, _Moves] = {}

    def visits(self, count: int) -> _Visits:
        state, clock, known, rows = self._state, self._clock, self._moves, []
        draws = self._generator.random(count), self._generator.standard_exponential(count)
        for uniform, exponential in zip(*(x.tolist() for x in draws), strict=True):
            if opens := (state == _END or clock > self._horizon):
                state, clock = self._start, 0.0
            thresholds, targets, stay, duration, _ = known.get(state) or self._moves_of(state)
            length = duration * exponential
            if self._in_steps and length < math.inf:
                length = math.floor(length) + 1  # which makes it geometric
            rows.append((state, opens, clock, length, length or stay))
            state, clock = targets[bisect(thresholds, uniform)], clock + length
        states, opened, begin, length, exposure = np.array(rows).T
        self._state, self._clock = state, clock
        self._jumps += int(np.sum(begin + length <= self._horizon))  # a later jump is not seen
        return _Visits(states.astype(np.int64), opened > 0, begin, length, exposure)

    def warnings(self) -> list[str]:
        """A rare transition may lead to where the chain earns so much that it decides the mean."""
        least = min(moves.least_chance for moves in self._moves.values())
        if not self._horizon or least * max(self._jumps, MIN_EVENTS) >= MIN_EVENTS:
            return []
        return [f"a transition with a chance of {least:.0e} is too rare for the run; run longer"]

    def _moves_of(self, state: int) -> _Moves:
        moves = _Moves([], [_END], math.inf, math.inf, 1.0)
        if row := self._rows[state]:
            rates = list(map(_double, row.values()))
            stay = duration = 1 / sum(rates)
            if self._in_steps:
                duration = -1 / math.log1p(-1 / stay) if stay > 1 else 0.0
            moves = _Moves(
                [total * stay for total in accumulate(rates[:-1])],
                [self._route(state, target) for target in row],
                stay,
                0.0 if state in self._vanishing else duration,
                min(rates) * stay,
            )
        self._moves[state] = moves
        return moves


class _Plan(NamedTuple):
    """How to walk, and the columns that some visits give for a reward and a time."""

    walker: _Walker
    columns: Callable[[_Visits, Floats, float], list[Floats]]
    classes: int = 0  # those within which a path goes on for one cycle
    is_time_average: bool = False


def experiment(
    chain: Chain, quantity: str, arguments: Sequence[Keys], generator: np.random.Generator
) -> Experiment:
    (pose, members), *others = groups(chain, quantity, arguments)
    times = [time for _, time, _ in members]
    if others or 0 < times.count(None) < len(times):
        raise InputError("one run watches one question; give a range only for states or times")
    check_steps(times if chain.events[0]._is_step else ())
    if isinstance(question := pose(), UnboundedQuestion):
        return _unbounded_experiment(question, quantity, members, generator)
    stopped, is_limit = question.chain, None in times
    is_long_run = is_limit and not question.accumulates
    rewards = question.rewards(stopped.class_of) if is_long_run else question.earned()
    if is_long_run:
        plan = _long_run(stopped, rewards, generator)
    elif is_limit:
        plan = _total(stopped, rewards[0], generator)
    else:
        plan = _at_times(question, rewards, max(map(_float_time, times)), generator)
    doubles = [(list(reward), np.array(list(map(_double, reward.values())))) for reward in rewards]

    def amounts(visits: _Visits) -> Iterator[Floats]:
        for _, time, place in members:
            by_state = np.zeros(len(stopped.rows))
            by_state[doubles[place][0]] = doubles[place][1]
            yield from plan.columns(visits, by_state[visits.states], _float_time(time))

    least = -math.inf if any((values < 0).any() for _, values in doubles) else 0.0
    statistic = probability() if quantity in _PROBABILITIES else Statistic("term", least=least)
    if plan.classes:
        statistic = Statistic(statistic.event, math.inf, least, 2 + 3 * plan.classes, _mixture)
    known = [_known_value(question, rewards[place], time) for _, time, place in members]
    return _experiment(plan, amounts, statistic, known)


def _experiment(
    plan: _Plan,
    amounts: Callable[[_Visits], Iterator[Floats]],
    statistic: Statistic,
    known: Sequence[float | None],
    doubts: Sequence[str] = (),
) -> Experiment:
    def advance(count: int) -> Segment:
        visits = plan.walker.visits(count)
        weight = visits.length if plan.is_time_average else visits.opens
        return Segment(visits.opens, np.arange(count), weight, amounts(visits))

    batches: Literal["if needed", "never"] = "if needed" if plan.is_time_average else "never"
    return Experiment(
        advance, statistic, lambda: [*doubts, *plan.walker.warnings()], known, batches
    )


def _unbounded_experiment(
    question: UnboundedQuestion,
    quantity: str,
    members: Sequence[tuple[int, Time, int]],
    generator: np.random.Generator,
) -> Experiment:
    """The states are numbered as the path meets them, so nothing is cut."""
    region, times = question.chain.region, [time for _, time, _ in members]
    doubts = []
    if None in times:
        try:
            question.check_limit()
        except NoMethodError:
            doubts.append("symq cannot show that this chain is stable and that the mean is finite")
        plan = _unbounded_limit(question, generator)
    elif question.is_immediate and not question.accumulates:
        raise InputError(_UNWATCHED)
    else:
        plan = _paths(region, question.accumulates, max(map(_float_time, times)), generator)

    @cache
    def earned(place: int, number: int) -> float:
        return _double(question.rewards[place](region.states[number]))

    def amounts(visits: _Visits) -> Iterator[Floats]:
        met, places = np.unique(visits.states, return_inverse=True)
        for _, time, place in members:
            by_state = np.array([earned(place, number) for number in met.tolist()])
            yield from plan.columns(visits, by_state[places], _float_time(time))

    least = -math.inf if quantity in _SIGNED else 0.0
    statistic = probability() if quantity in _PROBABILITIES else Statistic("term", least=least)
    is_at_start = not question.accumulates and not question.chain.dynamics.is_vanishing(
        region.states[0]
    )
    known = [earned(place, 0) if time == 0 and is_at_start else None for _, time, place in members]
    return _experiment(plan, amounts, statistic, known, doubts)


def _unbounded_limit(question: UnboundedQuestion, generator: np.random.Generator) -> _Plan:
    region, anchor = question.chain.region, 0
    if not question.ends:
        # The later half of the pilot has left the transient states, most likely.
        pilot = _Walker(region, generator, 0, lambda _, to: to).visits(2 * _PILOT_JUMPS)
        later = pilot.states[_PILOT_JUMPS:].tolist()
        ends = [number for number in pilot.states.tolist() if not region[number]]
        anchor = ends[0] if ends else Counter(later).most_common(1)[0][0]
        if not ends:
            walker = _Walker(region, generator, anchor, lambda _, to: _END if to == anchor else to)
            return _Plan(walker, lambda visits, x, _: [x * visits.exposure], is_time_average=True)
    walker = _Walker(region, generator, anchor, lambda _, to: to)
    if question.accumulates:
        return _Plan(walker, lambda visits, reward, _: [reward * _finite(visits.exposure)])
    return _Plan(walker, lambda visits, reward, _: [reward])


def _at_times(
    question: Question, rewards: Sequence[Reward], horizon: float, generator: np.random.Generator
) -> _Plan:
    vanishing = question.chain.space.vanishing
    if not question.accumulates and any(not vanishing.isdisjoint(reward) for reward in rewards):
        raise InputError(_UNWATCHED)
    return _paths(question.chain, question.accumulates, horizon, generator)


def _paths(
    chain: StoppedChain | Region, accumulates: bool, horizon: float, generator: np.random.Generator
) -> _Plan:
    def columns(visits: _Visits, reward: Floats, time: float) -> list[Floats]:
        left = time - visits.begin
        if not accumulates:
            return [reward * ((left >= 0) & (left < visits.length))]
        spent = np.where(visits.length > 0, np.minimum(visits.length, left), visits.exposure)
        return [reward * np.where(left >= 0, spent, 0)]

    return _Plan(_Walker(chain, generator, 0, lambda _, to: to, horizon), columns)


def _total(chain: StoppedChain, reward: Reward, generator: np.random.Generator) -> _Plan:
    if chain.total(reward) is None:
        raise InputError(
            "the mean is infinite, since the end may never come; "
            "simulate the hitting_probability, or a total up to a time t"
        )
    walker = _Walker(chain, generator, 0, lambda _, to: _END if to in chain.class_of else to)
    return _Plan(walker, lambda visits, reward, _: [reward * _finite(visits.exposure)])


def _long_run(
    chain: StoppedChain, rewards: Sequence[Reward], generator: np.random.Generator
) -> _Plan:
    """A path enters a class at its anchor. Where the reward varies, it then makes one cycle."""
    varying = [c for c in chain.classes if any(_constant(c, r) is None for r in rewards)]
    if len(varying) > MAX_CLASSES:
        raise InputError(f"more than {MAX_CLASSES} closed classes cannot be watched; use eval")
    anchors = {closed: closed.tangible[0] for closed in chain.classes}
    cycle_of = np.full(len(chain.rows), -1)
    for place, closed in enumerate(varying):
        pilot = _Walker(chain, generator, anchors[closed], lambda _, to: to).visits(_PILOT_JUMPS)
        anchors[closed] = Counter(pilot.states.tolist()).most_common(1)[0][0]
        cycle_of[closed.members] = place

    def route(source: int, target: int) -> int:
        if target not in chain.class_of:
            return target
        anchor = anchors[chain.classes[chain.class_of[target]]]
        if source not in chain.class_of:
            return anchor
        return _END if target == anchor or cycle_of[source] < 0 else target

    def columns(visits: _Visits, reward: Floats, time: float) -> list[Floats]:
        cycles, earned = cycle_of[visits.states], reward * _finite(visits.exposure)
        ended = reward * (cycles < 0)
        if not varying:
            return [ended]
        found = [np.abs(reward), ended]
        for place, closed in enumerate(varying):
            inside = cycles == place
            entered = 1.0 * (visits.states == anchors[closed])
            found += [entered, earned * inside, _finite(visits.length) * inside]
        return found

    if len(chain.classes) > 1:
        return _Plan(_Walker(chain, generator, 0, route), columns, len(varying))
    walker = _Walker(chain, generator, anchors[chain.classes[0]], route)
    if not varying:
        return _Plan(walker, columns)
    return _Plan(walker, lambda visits, reward, _: [reward * visits.exposure], is_time_average=True)


def _mixture(means: Floats) -> tuple[Floats, Floats]:
    """The long run over several classes, and its gradient.

    The columns show whether anything was earned, hold the reward of the classes where it is
    constant, and for each other class its chance and what one cycle earns and lasts.
    """
    chance, earned, length = (means[:, 2 + k :: 3] for k in range(3))
    length = np.where(length > 0, length, 1)  # a class that no path entered
    gradient = np.zeros_like(means)
    gradient[:, 1] = 1
    gradient[:, 2::3], gradient[:, 3::3] = earned / length, chance / length
    gradient[:, 4::3] = -chance * earned / length**2
    return means[:, 1] + np.sum(chance * earned / length, axis=1), gradient


def _constant(closed: ClosedClass, reward: Reward) -> Number | None:
    return closed.constant({i: reward[i] for i in closed.members if i in reward})


def _known_value(question: Question, reward: Reward, time: Time) -> float | None:
    """The value, where the states that matter all give the same."""
    chain = question.chain
    if question.accumulates:
        return None if reward and time != 0 else 0.0
    states: Iterable[int] = chain.class_of if time is None else chain.reached
    if time == 0 and 0 not in chain.space.vanishing:
        states = [0]
    values = (reward.get(i, 0) for i in states if i in reward or i not in chain.space.vanishing)
    first = next(values)
    return _double(first) if all(value == first for value in values) else None


def _finite(times: Floats) -> Floats:
    """A state that is never left ends its cycle, and its time does not count."""
    return np.where(np.isfinite(times), times, 0)


def _float_time(time: Time) -> float:
    return math.inf if time is None else _double(time)


def _double(value: Number) -> float:
    with working_precision(256):
        number = float(arb(enclose(value)))
    if value != 0 and not 1e-100 < abs(number) < 1e100:
        raise InputError("a rate, a term or a time is beyond 1e-100 to 1e100; use eval")
    return number
