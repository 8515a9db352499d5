"""Markovian arrivals and phase-type service on several servers, level by level.

Level n holds the states with n customers: the phase of the arrivals, and how many servers are in
each phase of the service. The levels repeat once all servers are busy, and `numeric/reduction.py`
gives the passage down from those. The lower ones follow from the top down, without subtraction.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations_with_replacement, product

from flint import arb, arb_mat, ctx, fmpq

from symq.models.declaration import Keys, Outcome
from symq.models.ggm.system import GeneralQueue, only_simulation
from symq.models.phph1.system import phase_count
from symq.numeric.precision import Scalar, certify_all, working_precision
from symq.numeric.reduction import Blocks, enclose_passage
from symq.numeric.stochastic import JOINING_BITS, fundamental_matrix, identity, summed, times_power
from symq.progress import report_progress

MAX_LEVEL = 400  # states
MAX_WORK = 3 * 10**8  # the sum of the cubes of the sizes of the levels that do not repeat
_LEVEL_WORK = 30_000  # that of a level, however small
QUANTITIES = (
    *("pmf", "mean_number", "mean_queue", "mean_wait", "mean_sojourn"),
    *("wait_probability", "loss_probability", "utilization"),
)

Busy = tuple[int, ...]  # the phases of the busy servers, sorted


def values(
    name: str, queue: GeneralQueue, arguments: Sequence[Keys], digits: int
) -> Sequence[Outcome]:
    queue.require_stable()
    count = len(arguments)

    def enclose() -> list[Scalar]:
        if queue.buffer is None and name in ("utilization", "loss_probability"):
            return [queue.load() / queue.servers if name == "utilization" else fmpq(0)] * count
        _check_size(queue)
        with working_precision(ctx.prec + JOINING_BITS):
            law = _LongRun(queue)
            return [law.pmf(**keys) if keys else law.means()[name] for keys in arguments]

    return certify_all(enclose, digits, max_bits=20 * digits + 5000)


def _check_size(queue: GeneralQueue) -> None:
    m, k, servers = queue.arrival_phases(), phase_count(queue.service), queue.servers
    if math.inf in (m, k):
        raise only_simulation("a law is not phase-type, unless you fit it with coxian2(...)")

    def size(busy: int) -> int:
        return int(m) * math.comb(busy + int(k) - 1, busy)

    widest = size(servers) if min(servers, k) < 1000 else 10**100
    if widest > MAX_LEVEL:
        count = f"{widest:,}" if widest < 10**15 else "over 10^15"
        raise only_simulation(
            f"the phases make {count} states for each length of the queue, more than {MAX_LEVEL}"
        )
    levels = servers + (queue.buffer or 0)
    cubes = (size(min(n, servers)) ** 3 for n in range(levels))
    if levels * _LEVEL_WORK > MAX_WORK or sum(cubes) > MAX_WORK:
        raise only_simulation(
            f"{levels:,} servers and places, with up to {widest} states each, are too many"
        )


class _LongRun:
    """The weights of the levels up to the `top`. If there is no buffer limit, each further level
    has the weights of the one before times the `ratio`."""

    def __init__(self, queue: GeneralQueue) -> None:
        form = queue.service.phase_type()
        assert form is not None
        self._queue, self._form = queue, form
        self._hidden, self._marked = queue.arrival_matrices()
        self._top = queue.servers + (queue.buffer or 0)
        self._weights = self._solve()
        self._masses = [_total(weights) for weights in self._weights]
        self._beyond = self._excess = self._weights[-1] * 0  # above the top; times the distance
        if queue.buffer is None:
            unit = identity(arb_mat, self._ratio.nrows())
            sums = (unit - self._ratio).solve(unit, nonstop=True)
            self._beyond = self._weights[-1] * self._ratio * sums
            self._excess = self._beyond * sums
        self._time = sum(self._masses) + _total(self._beyond)

    def pmf(self, i: int) -> Scalar:
        if i <= self._top:
            return self._masses[i] / self._time
        if self._queue.buffer is not None:
            return fmpq(0)
        return _total(times_power(self._weights[-1], self._ratio, i - self._top)) / self._time

    def means(self) -> dict[str, Scalar]:
        """An arrival does not see time averages: each state counts with its rate of arrivals."""
        queue, servers, mean = self._queue, self._queue.servers, self._queue.service.mean()
        rates = summed(self._marked).entries()
        *seen, beyond = (
            sum(x * rates[place % len(rates)] for place, x in enumerate(weights.entries()))
            for weights in (*self._weights, self._beyond)
        )
        lost = fmpq(0) if queue.buffer is None else seen.pop()
        admitted = sum(seen) + beyond
        waiting = sum(n * x for n, x in enumerate(self._masses[servers:])) + _total(self._excess)
        return {
            "mean_number": (waiting + admitted * mean) / self._time,
            "mean_queue": waiting / self._time,
            "mean_wait": waiting / admitted,
            "mean_sojourn": waiting / admitted + mean,
            "wait_probability": (sum(seen[servers:]) + beyond) / admitted,
            "loss_probability": lost / (lost + admitted),
            "utilization": admitted * mean / (servers * self._time),
        }

    def _solve(self) -> list[arb_mat]:
        servers, level = self._queue.servers, cache(self._level)
        last = level(min(self._top, servers + 1))
        returns = last.up  # a lost arrival only changes the phase
        if self._queue.buffer is None:
            repeating = level(servers + 1)
            passage = enclose_passage(repeating)
            self._ratio = repeating.up * repeating.stay(passage)
            returns = last.up * passage.fall
        ratios = []
        for n in range(self._top, 0, -1):
            report_progress("levels", self._top - n, self._top)
            own, lower = level(min(n, servers + 1)), level(min(n - 1, servers + 1))
            ratios.append(lower.up * fundamental_matrix(own.within + returns, own.down))
            returns = ratios[-1] * own.down
        # The times in level 0 between two entries into a phase that is sure to come again.
        rows = (self._hidden + returns).tolist()
        anchor = next(j for j, x in enumerate(summed(self._marked.transpose()).entries()) if x > 0)
        entries = arb_mat([[row[anchor]] for row in rows])
        others = arb_mat([[*row[:anchor], 0, *row[anchor + 1 :]] for row in rows])
        weights = [arb_mat([fundamental_matrix(others, entries).tolist()[anchor]])]
        for ratio in reversed(ratios):
            weights.append(weights[-1] * ratio)
        return weights

    def _level(self, n: int) -> Blocks:
        (alpha, rates), servers = self._form, self._queue.servers
        m, phases = self._hidden.nrows(), range(len(alpha))
        Moves = Iterator[tuple[Busy, Scalar]]

        def unchanged(busy: Busy) -> Moves:
            yield busy, fmpq(1)

        def start(busy: Busy) -> Moves:
            return (((*busy, phase), chance) for phase, chance in enumerate(alpha))

        def change(busy: Busy) -> Moves:
            for (phase, rest), j in product(_without_one(busy), phases):
                if j != phase:
                    yield (*rest, j), busy.count(phase) * rates[phase][j]

        def end(busy: Busy) -> Moves:
            for phase, rest in _without_one(busy):
                for after, chance in (start if n > servers else unchanged)(rest):
                    yield after, -sum(rates[phase]) * busy.count(phase) * chance

        def places(count: int) -> dict[Busy, int]:
            """Where the m states start that have these phases of the servers."""
            every = combinations_with_replacement(phases, min(max(count, 0), servers))
            return {busy: i * m for i, busy in enumerate(every)}

        def block(rise: int, moves: Callable[[Busy], Moves], arrivals: arb_mat) -> arb_mat:
            sources, targets = places(n), places(n + rise)
            pairs = [(a, b) for a, b in product(range(m), repeat=2) if not arrivals[a, b].is_zero()]
            matrix = arb_mat(len(sources) * m, len(targets) * m)
            for busy, i in sources.items():
                for (after, rate), (a, b) in product(moves(busy), pairs):
                    matrix[i + a, targets[tuple(sorted(after))] + b] += rate * arrivals[a, b]
            return matrix

        same = identity(arb_mat, m)
        up = block(1, start if n < servers else unchanged, self._marked)
        within = block(0, change, same) + block(0, unchanged, self._hidden)
        return Blocks(up, within, block(-1, end, same), arb_mat(up.nrows(), 1))


def _without_one(busy: Busy) -> Iterator[tuple[int, Busy]]:
    """Each phase that some server is in, with the phases of the other servers."""
    for phase in set(busy):
        place = busy.index(phase)
        yield phase, busy[:place] + busy[place + 1 :]


def _total(weights: arb_mat) -> arb:
    return sum(weights.entries())
