"""M/M/m at a time t after an empty start. The states that it hardly reaches are cut off.

Each quantity is the mean of a function of the number n in the system. One that speaks of
customers is about a customer who arrives at time t.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from typing import Any

from flint import arb, fmpq

from symq.errors import InputError, PrecisionError
from symq.models.declaration import Key, Keys, Outcome, Quantity, nonnegative_number
from symq.models.mmm.system import MAX_PLACES, OVERLOAD, MarkovianQueue
from symq.numeric.jump_process import JumpProcess
from symq.numeric.precision import (
    GUARD_BITS,
    Scalar,
    ball_value,
    bits_for,
    rational,
    working_precision,
)
from symq.numeric.transient import enclose_at
from symq.syntax.numbers import is_infinity

MAX_LEVEL = 200_000

START_TIME = Key(
    "t",
    "time after an empty start; the long run if left out",
    "t",
    lambda raw: None if is_infinity(raw) else rational(nonnegative_number(raw)),
    optional=True,
)
_OF_THE_LINE = (
    "mean_queue",
    "wait_probability",
    "mean_wait",
    "waiting_tail",
    "abandon_probability",
)
_PER_ADMITTED = ("wait_probability", "mean_wait", "mean_sojourn", "waiting_cdf", "waiting_tail")
_TOO_SMALL = PrecisionError("the exponent of the value is too long to write")

_Case = tuple[fmpq, tuple[Any, ...]]  # the time, and the quantity's own arguments
_Ball = Scalar | PrecisionError


def with_time(quantity: Quantity) -> Quantity:
    """A quantity of the long run, which needs a stable queue, with the key t where it has a use."""
    long_run, write = quantity.values, quantity.formula
    assert long_run is not None and write is not None

    def values(queue: MarkovianQueue, arguments: Sequence[Keys], digits: int) -> Iterator[Outcome]:
        timed = [keys for keys in arguments if keys.get("t") is not None]
        others = [_without_time(keys) for keys in arguments if keys.get("t") is None]
        in_time = iter(_values(queue, quantity.name, timed, digits) if timed else ())
        in_the_end: Iterator[Outcome] = repeat(InputError(OVERLOAD))
        if others and queue.is_stable:
            in_the_end = iter(long_run(queue, others, digits))
        return (next(in_the_end if keys.get("t") is None else in_time) for keys in arguments)

    def formula(keys: Keys) -> Any:
        if not is_infinity(keys.get("t", "inf")):
            raise InputError("a value at a time t has no closed form; use eval")
        return write(_without_time(keys))

    arguments = quantity.arguments + (START_TIME,) * hasattr(_CutQueue, quantity.name)
    if quantity.name == "pmf":
        quantity = replace(quantity, label="probability of i customers in the system")
    return replace(quantity, values=values, formula=formula, arguments=arguments)


def _without_time(keys: Keys) -> Keys:
    return {name: value for name, value in keys.items() if name != START_TIME.name}


class _CutQueue:
    """The queue with at most `level` customers. A method named as a quantity gives it by state."""

    def __init__(self, queue: MarkovianQueue, level: int) -> None:
        self.queue, self.m = queue, int(queue.servers)
        self.mu, self.theta = rational(queue.service_rate), rational(queue.patience_rate)
        self.states = range(level + 1)
        self.admitting = range(min(level + 1, _capacity(queue)))

    def pmf(self, i: int) -> dict[int, Scalar]:
        return {i: fmpq(1)} if i <= self.states[-1] else {}

    def mean_number(self) -> dict[int, Scalar]:
        return {n: fmpq(n) for n in self.states[1:]}

    def mean_queue(self) -> dict[int, Scalar]:
        return {n: fmpq(n - self.m) for n in self.states[self.m + 1 :]}

    def utilization(self) -> dict[int, Scalar]:
        return {n: fmpq(min(n, self.m), self.m) for n in self.states[1:]}

    def loss_probability(self) -> dict[int, Scalar]:
        return dict.fromkeys(self.states[len(self.admitting) :], fmpq(1))

    def wait_probability(self) -> dict[int, Scalar]:
        return dict.fromkeys(self.admitting[self.m :], fmpq(1))

    def mean_wait(self) -> dict[int, Scalar]:
        return {
            n: (n + 1 - self.m) / _departures(self.queue, n + 1) for n in self.admitting[self.m :]
        }

    def abandon_probability(self) -> dict[int, Scalar]:
        return {n: self.theta * wait for n, wait in self.mean_wait().items() if self.theta}

    def mean_sojourn(self) -> dict[int, Scalar]:
        waits = dict.fromkeys(self.admitting, fmpq(0)) | self.mean_wait()
        return {n: wait + (1 - self.theta * wait) / self.mu for n, wait in waits.items()}

    def waiting_tail(self, x: Fraction) -> dict[int, Scalar]:
        if x <= 0:
            return dict.fromkeys(self.admitting[self.m * (x == 0) :], fmpq(1))
        patient = arb(-self.theta * rational(x)).exp()
        return {n: patient * later for n, later in self._turn_after(x, self.m * self.mu)}

    def waiting_cdf(self, x: Fraction) -> dict[int, Scalar]:
        tails = self.waiting_tail(x)
        return {n: 1 - tails.get(n, fmpq(0)) for n in self.admitting if x > 0 or n not in tails}

    def service_level(self, x: Fraction) -> dict[int, Scalar]:
        """Given that a customer stays, each stage of the wait is faster by the patience rate."""
        served = dict.fromkeys(self.admitting[: self.m * (x >= 0)], fmpq(1))
        if x > 0:
            rate = self.m * self.mu
            for n, later in self._turn_after(x, rate + self.theta):
                served[n] = (1 - later) * rate / _departures(self.queue, n + 1)
        return served

    def _turn_after(self, x: Fraction, rate: fmpq) -> Iterator[tuple[int, arb]]:
        """For each n = m + k, the chance that stages of rates `rate` + j theta, j <= k, outlast x.

        The number of stages that end in time is negative binomial, or Poisson without patience.
        """
        span = arb(rational(x))
        mass, total = (-rate * span).exp(), arb(0)
        if self.theta:
            span = -(-self.theta * span).expm1() / self.theta
        for k, n in enumerate(self.admitting[self.m :]):
            total += mass
            yield n, total
            mass *= span * (rate + k * self.theta) / (k + 1)

    def means(self, name: str, cases: Sequence[_Case], bits: int) -> dict[_Case, _Ball]:
        """The quantity in each case, with `bits` correct bits."""
        method, is_per_admitted = getattr(self, name), name in _PER_ADMITTED
        rewards = {key: method(*key) for key in {key for _, key in cases}}
        domain = self.admitting if is_per_admitted else self.states
        changing = [key for key in rewards if not self._is_constant(rewards[key], domain)]
        is_ratio = is_per_admitted and self.admitting != self.states

        def process() -> JumpProcess:
            rows: list[dict[int, Scalar]] = [{} for _ in self.states]
            for n in self.states[1:]:
                rows[n - 1][n] = rational(self.queue.arrival_rate)
                rows[n][n - 1] = _departures(self.queue, n)
            wanted = [method(*key) for key in changing]
            wanted += [dict.fromkeys(self.admitting, fmpq(1))] * is_ratio
            return JumpProcess(rows, {0: fmpq(1)}, wanted, accumulates=False)

        times = [time for time, _ in cases if time and self.queue.arrival_rate and changing]
        table, places = enclose_at(process, times, bits), {key: k for k, key in enumerate(changing)}
        found: dict[_Case, _Ball] = {}
        for time, key in cases:
            if time not in table or key not in places:
                found[time, key] = rewards[key].get(0, fmpq(0))
            elif isinstance(balls := table[time], PrecisionError):
                found[time, key] = balls
            else:
                found[time, key] = balls[places[key]] / (balls[-1] if is_ratio else 1)
        return found

    def _is_constant(self, reward: dict[int, Scalar], domain: range) -> bool:
        """Whether it is the same in all states, those that are cut off included."""
        if not reward:
            return True
        shows_all = self.states[-1] >= min(self.m + 1, _capacity(self.queue))
        return shows_all and all(n in reward and reward[n] == reward.get(0) for n in domain)


def _values(
    queue: MarkovianQueue, name: str, arguments: Sequence[Keys], digits: int
) -> list[Outcome]:
    if queue.servers.denominator != 1:
        raise InputError("a time t needs a whole number of servers")
    cases = [(keys["t"], tuple(_without_time(keys).values())) for keys in arguments]
    with working_precision(bits_for(digits) + GUARD_BITS):
        found = _enclosures(queue, name, cases, bits_for(digits) + 4)
    return [
        ball if isinstance(ball, PrecisionError) else ball_value(ball, digits) or _TOO_SMALL
        for ball in map(found.__getitem__, cases)
    ]


def _enclosures(
    queue: MarkovianQueue, name: str, cases: Sequence[_Case], bits: int
) -> dict[_Case, _Ball]:
    """The values, from a queue that is cut so high that the cut does not show in `bits` bits.

    The two queues are alike until the cut one first loses an arrival. After that the true one
    holds at most the level, that arrival and those still to come, and no quantity in state n
    exceeds (n + 1) times `slope`. The chance to be admitted is off by less than the chance of that.
    """
    time, capacity = max(time for time, _ in cases), _capacity(queue)
    least = max(_least_level(queue, name, key) for _, key in cases)
    slope = 1 + 2 / rational(queue.service_rate)
    depth = bits + 2 * GUARD_BITS
    while True:
        level = min(max(least, _seldom_passed(queue, time, depth)), capacity)
        if level > MAX_LEVEL:
            raise PrecisionError(
                f"this needs more than {MAX_LEVEL:,} states of the queue; "
                "ask for an earlier time, or for fewer customers or servers"
            )
        found = _CutQueue(queue, level).means(name, cases, bits)
        balls = {case: ball for case, ball in found.items() if isinstance(ball, arb)}
        if level == capacity or not balls:
            return found
        chance = arb(0, 1) / arb(2) ** depth
        error = chance * slope * (level + 2 + rational(queue.arrival_rate) * time)
        smallest = min(ball.abs_lower() for ball in balls.values())
        if (missing := bits + (error.rad() / smallest).log_base(2)) < 0:
            return found | {case: (ball + error) / (1 + chance) for case, ball in balls.items()}
        depth += int(missing.upper().ceil().unique_fmpz()) + GUARD_BITS


def _least_level(queue: MarkovianQueue, name: str, key: tuple[Any, ...]) -> int:
    """A level up to which the quantity is 0 only if it is 0 in all states."""
    if name == "pmf":
        return max(key[0], 1) if key[0] <= _capacity(queue) else 1
    if name == "loss_probability":
        return 1 if queue.buffer is None else _capacity(queue)
    return int(queue.servers) + 1 if name in _OF_THE_LINE and queue.buffer != 0 else 1


def _seldom_passed(queue: MarkovianQueue, time: fmpq, depth: int) -> int:
    """A level that the number passes by `time` with a chance below 2^-depth.

    Take V = z^max(n - c, 0) for z > 1. It grows at a rate of at most b = lambda (z - 1) at n = c,
    and g V above, where g = (z - 1) max(lambda - d/z, 0) and d is the rate of departures at c + 1.
    So the mean of V, stopped above the level, stays below (1 + b t) exp(g t), and Markov's
    inequality applies. Any c and z will do; some of each are tried.
    """
    arrivals, best, c = arb(rational(queue.arrival_rate) * time), MAX_LEVEL + 1, 0
    wanted = depth * arb(2).log()
    while c < best:
        departures = _departures(queue, c + 1) * time
        for excess in (arb(2) ** (k / 2) for k in range(-24, 20)):  # z - 1
            growth = excess * (arrivals - departures / (1 + excess)).max(0)
            height = (wanted + (arrivals * excess).log1p() + growth) / excess.log1p()
            if c + height < best - 1:
                best = c + int(height.upper().ceil().unique_fmpz())
        c += 1 + c // 4
    return best


def _departures(queue: MarkovianQueue, n: int) -> fmpq:
    """The rate at which customers leave when n are present."""
    served = min(n, int(queue.servers))
    return served * rational(queue.service_rate) + (n - served) * rational(queue.patience_rate)


def _capacity(queue: MarkovianQueue) -> int:
    """With no limit, a number above every state that can be asked for."""
    return int(queue.servers) + (MAX_PLACES + 1 if queue.buffer is None else queue.buffer)
