"""M/G/1 formulas, for an unspecified service law or a named one with symbolic parameters."""

from collections.abc import Callable
from functools import cached_property, partial

import sympy
from sympy import Dummy, Expr, Piecewise, exp, factorial, oo

from symq.errors import error_context
from symq.laws.reading import read_symbolic_law
from symq.models.closed_form import Parts, open_conditions, symbolic_key
from symq.models.declaration import Keys
from symq.models.mg1 import ARRIVAL_RATE, MODEL
from symq.models.mg1.floats import Cycle, deterministic_wait
from symq.models.mg1.system import LOWER_THE_LOAD, REMEDY_FOR_OVERLOAD, require_no_limit
from symq.models.mmm.floats import float_form
from symq.models.mmm.symbols import SymbolicQueue
from symq.models.queue import (
    BUFFER,
    CAPACITY,
    QUEUE_QUANTITIES,
    SERVICE_QUANTITIES,
    check_one_limit,
)
from symq.printing.closed_form import ClosedForm

# Up to here the embedded chain is solved step by step; beyond, by a derivative of a transform.
_MOST_STATES_WRITTEN_OUT = 8
_LARGEST_COUNT = 1000
_LOSSES = ("loss_probability", "losses_per_cycle")
_MEANS = ("mean_number", "mean_queue", "mean_wait", *SERVICE_QUANTITIES)


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    """The formula of a declared quantity; keys that are left out stay symbols."""
    declared = MODEL.quantity(quantity)
    queue = _SymbolicQueue(quantity, symbolic_key(ARRIVAL_RATE, keys), keys)
    arguments = [symbolic_key(key, keys) for key in declared.arguments]
    for key, value in zip(declared.arguments, arguments, strict=True):
        queue.demand_domain(key.name, value)
    if quantity == "arrivals_per_service":
        expression = queue.law.arrivals(queue.rate, *arguments)
    elif queue.buffer is None:
        remedy = REMEDY_FOR_OVERLOAD if quantity in QUEUE_QUANTITIES else LOWER_THE_LOAD
        queue.demand(queue.load < 1, f"the load is not below 1, {remedy}")
        expression = getattr(_Unlimited(queue), quantity)(*arguments)
    else:
        if quantity not in (*QUEUE_QUANTITIES, *SERVICE_QUANTITIES):
            require_no_limit(queue.buffer, f"the formula of {quantity}")
        expression = getattr(_Limited(queue, queue.buffer), quantity)(*arguments)
    is_plain = quantity == "arrivals_per_service" or (
        queue.buffer == 0 or (queue.buffer is None and quantity in (*_MEANS, *_LOSSES))
    )
    return ClosedForm(
        expression,
        queue.definitions,
        open_conditions(*queue.demands),
        for_floats=_for_floats(queue, quantity, expression, *arguments),
        cancels=not is_plain,
        meanings=queue.law.meanings,
    )


def _for_floats(
    queue: "_SymbolicQueue", quantity: str, printed: Expr, *arguments: Expr
) -> ClosedForm | None:
    law, buffer, i = queue.law, queue.buffer, (*arguments, sympy.S.Zero)[0]
    if quantity == "arrivals_per_service" and queue.family == "uniform":
        rate = queue.rate  # the printed form is a difference of two nearly equal integrals
        mean = law.expectation(lambda t: (rate * t) ** i * exp(-rate * t), oo)
        return ClosedForm(mean / factorial(i), queue.definitions)
    if printed.is_Number or queue.family is None or quantity == "arrivals_per_service":
        return None
    is_wait = quantity in ("waiting_cdf", "waiting_tail")
    if is_wait and queue.family == "deterministic" and printed.has(sympy.Sum):
        is_tail = quantity == "waiting_tail"
        expression = deterministic_wait(queue, printed, queue.rho, i / law.moment(1), is_tail)
        return ClosedForm(expression, queue.definitions)
    if queue.family == "exponential" and buffer:
        rates = queue.rho, 1 / law.moment(1)
        same = SymbolicQueue(*rates, sympy.S.One, buffer, i, Dummy("k"), queue.definitions, ())
        return float_form(quantity, same)
    last = i if buffer is None and quantity == "pmf" else buffer
    if queue.family == "exponential" or not last or not _is_small(last):
        return None
    cycle = Cycle(law, queue.rate, queue.rho, int(last))
    if buffer:
        expression = cycle.limited(quantity, *arguments)
    else:
        expression = (1 - queue.rho) * cycle.weights[-1] / cycle.weights[0]
    return ClosedForm(expression, queue.definitions + cycle.definitions)


class _SymbolicQueue(Parts):
    """The parameters, and the parts and conditions that a formula collects."""

    def __init__(self, quantity: str, rate: Expr, keys: Keys) -> None:
        super().__init__()
        self.demands: list[tuple[sympy.Basic, str]] = []
        self.rate = rate
        self.demand(self.rate > 0, "arrival_rate is not positive; give a number above 0")
        with error_context("service"):
            self.law = read_symbolic_law(keys.get("service"), self.name)
        self.family = self.law.family
        self.demands += [(condition, "") for condition in self.law.conditions]
        self.buffer = self._buffer(quantity, keys)

    @cached_property
    def load(self) -> Expr:
        mean = self.finite_moment(1)
        self.demand(mean != oo, "the mean service time is infinite; use eval with a finite buffer")
        return self.rate * mean

    @property
    def rho(self) -> Expr:
        return self.name("rho", self.load)

    def demand(self, condition: sympy.Basic | bool, message: str) -> None:
        self.demands.append((sympy.S(condition), message))
        open_conditions(self.demands[-1])

    def make_strict(self, weak: sympy.Basic) -> None:
        """Make a condition strict, for a formula that is 0/0 on its boundary."""
        if weak.is_Relational:
            self.demands = [(c.strict if c == weak else c, text) for c, text in self.demands]

    def demand_domain(self, name: str, value: Expr) -> None:
        if name == "z":
            self.demand(value >= -1, "z is below -1; give -1 <= z <= 1")
            self.demand(value <= 1, "z is above 1; give -1 <= z <= 1")
            return
        self.demand(value >= 0, f"{name} is negative; give 0 or more")
        if name in ("i", "buffer"):
            self.demand(sympy.Contains(value, sympy.Integers), f"{name} must be a whole number")
            is_too_large = value.is_Integer and value > _LARGEST_COUNT
            self.demand(
                not is_too_large, f"{name} is above {_LARGEST_COUNT:,}; use a symbol, or eval"
            )

    def finite_moment(self, k: int) -> Expr:
        """The moment; one that is finite for some parameters only makes that a condition."""
        moment, is_finite = self.law.finite_moment(k)
        self.demand(is_finite, "")
        return moment

    def beta(self, s: Expr) -> Expr:
        return sympy.S.One if s == 0 else self.law.laplace(s)

    def arrivals(self, k: int) -> Expr:
        return self.name(f"a_{k}", self.law.arrivals(self.rate, k))

    def departures(self, j: Expr) -> Expr:
        """q_j, the mean number of departures in a cycle that leave j customers."""
        if self.family == "exponential":
            return self.rho**j
        if not _is_small(j):
            z, counts = self._counts_transform()
            return _coefficient((1 - z) * counts / (counts - z), z, j)
        q = [sympy.S.One]
        for level in range(1, j + 1):
            # Crossings down from this level balance the crossings up to it or beyond.
            tails = [1 - sum(map(self.arrivals, range(k + 1))) for k in range(level)]
            tails = [self.name(f"t_{k}", tail) for k, tail in enumerate(tails)]
            upwards = tails[-1] + sum(q[i] * tails[level - i] for i in range(1, level))
            q.append(self.name(f"q_{level}", upwards / self.arrivals(0)))
        return q[j]

    def summed_departures(self, last: Expr, times: int) -> Expr:
        """q_0 + ... + q_last, summed once or twice over."""
        if _is_small(last):
            weights = (sympy.binomial(last - j + times - 1, times - 1) for j in range(last + 1))
            return sum(w * self.departures(sympy.Integer(j)) for j, w in enumerate(weights))
        if self.family == "exponential":
            k = Dummy("k", integer=True)
            return sympy.Sum((last + 1 - k) ** (times - 1) * self.rho**k, (k, 0, last))
        z, counts = self._counts_transform()
        return _coefficient(counts / ((counts - z) * (1 - z) ** (times - 1)), z, last)

    def _counts_transform(self) -> tuple[Dummy, Expr]:
        z = Dummy("z")
        return z, self.beta(self.rate * (1 - z))

    def _buffer(self, quantity: str, keys: Keys) -> Expr | None:
        check_one_limit(keys.get("buffer"), keys.get("capacity"))
        if "capacity" in keys:
            buffer = symbolic_key(CAPACITY, keys) - 1
            self.demand(not buffer.is_negative, "capacity counts the server too; give 1 or more")
        elif "buffer" in keys or quantity in _LOSSES:
            buffer = symbolic_key(BUFFER, keys)
        else:
            return None
        if buffer == oo:
            return None
        self.demand_domain("buffer", buffer)
        return buffer


class _Limited:
    """A method for each quantity. A cycle has Q admitted customers and 1 + rho Q arrivals."""

    def __init__(self, queue: _SymbolicQueue, buffer: Expr) -> None:
        self.queue, self.buffer, self.rho = queue, buffer, queue.rho
        self.admitted = queue.name("Q", queue.summed_departures(buffer, 1))
        self.arrivals = 1 + self.rho * self.admitted

    def pmf(self, i: Expr) -> Expr:
        if (i > self.buffer) is sympy.true:
            return Piecewise((self.loss_probability(), sympy.Eq(i, self.buffer + 1)), (0, True))
        return Piecewise(
            (self.queue.departures(i) / self.arrivals, i <= self.buffer),
            (self.loss_probability(), sympy.Eq(i, self.buffer + 1)),
            (0, True),
        )

    def losses_per_cycle(self) -> Expr:
        if self.queue.family == "exponential" or self.buffer == 0:
            return self.rho ** (self.buffer + 1)
        return 1 + (self.rho - 1) * self.admitted

    def loss_probability(self) -> Expr:
        return self.losses_per_cycle() / self.arrivals

    def mean_number(self) -> Expr:
        if self.buffer == 0:
            return self.loss_probability()
        return self.buffer + 1 - self.queue.summed_departures(self.buffer, 2) / self.arrivals

    def mean_queue(self) -> Expr:
        return self.mean_number() - 1 + 1 / self.arrivals if self.buffer != 0 else sympy.S.Zero

    def mean_wait(self) -> Expr:
        return self.mean_queue() * self.arrivals / (self.queue.rate * self.admitted)

    def wait_probability(self) -> Expr:
        return 1 - 1 / self.admitted

    def mean_sojourn(self) -> Expr:
        return self.mean_wait() + self.queue.law.moment(1)

    def utilization(self) -> Expr:
        return self.rho * self.admitted / self.arrivals


class _Unlimited:
    """A method for each quantity."""

    def __init__(self, queue: _SymbolicQueue) -> None:
        self.queue, self.law, self.beta = queue, queue.law, queue.beta
        self.rate, self.rho = queue.rate, queue.rho

    def pmf(self, i: Expr) -> Expr:
        return (1 - self.rho) * self.queue.departures(i)

    def loss_probability(self) -> Expr:
        return sympy.S.Zero

    losses_per_cycle = loss_probability

    def mean_wait(self) -> Expr:
        second = self.queue.finite_moment(2)
        return oo if second == oo else self.rate * second / (2 * (1 - self.rho))

    def mean_queue(self) -> Expr:
        return oo if (wait := self.mean_wait()) == oo else self.rate * wait

    def mean_number(self) -> Expr:
        return oo if (waiting := self.mean_queue()) == oo else self.rho + waiting

    def mean_sojourn(self) -> Expr:
        return oo if (wait := self.mean_wait()) == oo else self.queue.finite_moment(1) + wait

    def wait_probability(self) -> Expr:
        return self.rho

    utilization = wait_probability

    def number_transform(self, z: Expr) -> Expr:
        if z == 1:
            return sympy.S.One
        self.queue.make_strict(z <= 1)
        counts = self.beta(self.rate * (1 - z))
        return (1 - self.rho) * (1 - z) * counts / (counts - z)

    def waiting_transform(self, s: Expr) -> Expr:
        if s == 0:
            return sympy.S.One
        self.queue.make_strict(s >= 0)
        return (1 - self.rho) * s / (s - self.rate + self.rate * self.beta(s))

    def waiting_cdf(self, x: Expr) -> Expr:
        mean = self.law.moment(1)
        if x == 0 or mean == 0:
            return 1 - self.rho
        if self.queue.family == "exponential":
            return 1 - self.rho * exp(-(1 / mean - self.rate) * x)
        if self.queue.family == "deterministic":
            self.queue.make_strict(mean >= 0)
            k = Dummy("k", integer=True)
            y = self.rate * (k * mean - x)
            terms = sympy.Sum(y**k * exp(-y) / factorial(k), (k, 0, sympy.floor(x / mean)))
            return (1 - self.rho) * terms
        return _cdf_from(self.waiting_transform, x)

    def waiting_tail(self, x: Expr) -> Expr:
        return 1 - self.waiting_cdf(x)

    def sojourn_cdf(self, x: Expr) -> Expr:
        mean = self.law.moment(1)
        if x == 0 or mean == 0:
            return (1 - self.rho) * self.law.at("cdf", x)
        if self.queue.family == "exponential":
            return 1 - exp(-(1 / mean - self.rate) * x)
        return _cdf_from(lambda s: self.waiting_transform(s) * self.beta(s), x)

    def sojourn_tail(self, x: Expr) -> Expr:
        return 1 - self.sojourn_cdf(x)

    def start_interval_cdf(self, x: Expr) -> Expr:
        return self.law.at("cdf", x) * (1 - self._few() * exp(-self.rate * x))

    def start_interval_joint_cdf(self, x: Expr, y: Expr) -> Expr:
        if 0 in (x, y) and self.law.mass_at_zero == 0:
            return sympy.S.Zero
        rate, few, cdf = self.rate, self._few(), partial(self.law.at, "cdf")
        none, one = (self.law.arrivals_up_to(rate, k, x) for k in (0, 1))
        first = self._odds_of_two() * none + none + one - cdf(x) * (1 + (1 - few) * exp(-rate * x))
        independent = self.start_interval_cdf(x) * self.start_interval_cdf(y)
        return independent - few * exp(-rate * y) * cdf(y) * first

    def start_interval_transform(self, s: Expr) -> Expr:
        return self.beta(s) - self._few() * s / (self.rate + s) * self.beta(self.rate + s)

    def start_interval_joint_transform(self, s: Expr, r: Expr) -> Expr:
        rate, few, beta = self.rate, self._few(), self.beta
        slope = -self.law.arrivals(rate + s, 1) / (rate + s)
        factor = self._odds_of_two() + (rate + few * s) / (rate + s)
        first = factor * beta(rate + s) - rate * slope - beta(s)
        independent = self.start_interval_transform(s) * self.start_interval_transform(r)
        return independent - few * r / (rate + r) * beta(rate + r) * first

    def start_interval_covariance(self) -> Expr:
        a0, a1, a2 = map(self.queue.arrivals, range(3))
        return (1 - self.rho) * (a0 + 2 * a2 + a1 * (1 - a1) / a0 - 1) / self.rate**2

    def start_interval_correlation(self) -> Expr:
        second = self.queue.finite_moment(2)
        self.queue.demand(second != oo, "the variance is infinite; use start_interval_covariance")
        idling = 2 * (1 - self.rho) * (1 + self.queue.arrivals(1) / self.queue.arrivals(0))
        return self.start_interval_covariance() / (second + (idling - 1) / self.rate**2)

    def _few(self) -> Expr:
        """pi_0 + pi_1, the probability that a departure leaves at most one customer."""
        return self.queue.name("c", (1 - self.rho) / self.queue.arrivals(0))

    def _odds_of_two(self) -> Expr:
        """pi_2 / (pi_0 + pi_1)."""
        return (1 - self.queue.arrivals(0) - self.queue.arrivals(1)) / self.queue.arrivals(0)


def _cdf_from(transform: Callable[[Expr], Expr], x: Expr) -> Expr:
    s, time = Dummy("s", positive=True), x if x.is_Symbol else Dummy("x")
    inverse = sympy.InverseLaplaceTransform(transform(s) / s, s, time, None)
    return inverse if x.is_Symbol else sympy.Subs(inverse, time, x)


def _is_small(count: Expr) -> bool:
    return bool(count.is_Integer and count <= _MOST_STATES_WRITTEN_OUT)


def _coefficient(series: Expr, z: Dummy, power: Expr) -> Expr:
    derivative = sympy.Derivative(series, (z, power), evaluate=False)
    return sympy.Subs(derivative, z, 0) / factorial(power, evaluate=False)
