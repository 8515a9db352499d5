"""M/G/1 formulas rearranged for double precision, where the printed ones overflow or cancel."""

from functools import partial

import sympy
from sympy import Expr, Piecewise, exp, factorial, log, lowergamma, oo
from sympy.codegen.cfunctions import expm1

from symq.laws.symbolic import SymbolicLaw
from symq.models.closed_form import Parts

_SMALL = sympy.Rational(1, 100)  # a difference below this share of its terms has lost digits
# In heavy traffic the sum of M/D/1 keeps ten digits up to this many service times, and beyond it
# so does one pole.
_LONGEST_ALTERNATING_WAIT = 10
_NEWTON_STEPS = 5


class Cycle(Parts):
    """The mean numbers of departures in a cycle that leave 0, ..., `last` customers.

    All are multiplied by a_0^last, so that none overflows. A small tail of the number of arrivals
    in a service is a mean over the service time, and not 1 less the rest.
    """

    def __init__(self, law: SymbolicLaw, rate: Expr, load: Expr, last: int) -> None:
        super().__init__()
        self._law, self._rate, self._load = law, rate, load
        a = [self.define(f"a_{k}", law.arrivals(rate, k)) for k in range(last)]
        tails, scaled = [], [sympy.S.One]  # scaled[j] is a_0^j q_j
        for k in range(last):
            rest = 1 - sum(a[: k + 1])
            small = law.expectation(partial(self._at_least, k + 1), oo)
            tails.append(self.define(f"t_{k}", Piecewise((small, rest < _SMALL), (rest, True))))
            steps = (scaled[i] * tails[k + 1 - max(i, 1)] * a[0] ** (k - i) for i in range(k + 1))
            scaled.append(self.define(f"u_{k + 1}", sum(steps)))
        self.weights = [self.define(f"w_{j}", u * a[0] ** (last - j)) for j, u in enumerate(scaled)]

    def limited(self, quantity: str, *arguments: Expr) -> Expr:
        """A quantity of the queue whose buffer is `last`."""
        weights, buffer = self.weights, len(self.weights) - 1
        admitted = self.define("admitted", sum(weights))
        plain = weights[0] + (self._load - 1) * admitted
        # A service that starts with j customers present has room for buffer + 1 - j more.
        excesses = sum(w * self._excess(buffer + 1 - max(j, 1)) for j, w in enumerate(weights))
        lost = self.define("lost", Piecewise((excesses, plain < _SMALL * admitted), (plain, True)))
        counts, arrivals = list(enumerate([*weights, lost])), admitted + lost
        waiting = sum((j - 1) * count for j, count in counts[1:])
        found = [(count, sympy.Eq(i, j)) for i in arguments for j, count in counts]
        return {
            "pmf": Piecewise(*found, (0, True)) / arrivals,
            "loss_probability": lost / arrivals,
            "losses_per_cycle": lost / weights[0],
            "mean_number": sum(j * count for j, count in counts) / arrivals,
            "mean_queue": waiting / arrivals,
            "mean_wait": waiting / (self._rate * admitted),
            "wait_probability": sum(weights[1:]) / admitted,
            "mean_sojourn": (waiting / admitted + self._load) / self._rate,
            "utilization": self._load * admitted / arrivals,
        }[quantity]

    def _excess(self, room: int) -> Expr:
        """The mean number of arrivals in a service beyond the first `room`."""

        def given_time(t: Expr) -> Expr:
            return self._rate * t * self._at_least(room, t) - room * self._at_least(room + 1, t)

        return self.define(f"excess_{room}", self._law.expectation(given_time, oo))

    def _at_least(self, count: int, t: Expr) -> Expr:
        """The probability of at least so many arrivals in a time t."""
        # Given a number, SymPy would write out the very difference that cancels.
        order = self.define(f"order_{count}", sympy.Integer(count))
        return lowergamma(order, self._rate * t) / factorial(count - 1)


def deterministic_wait(
    parts: Parts, alternating: Expr, load: Expr, services: Expr, is_tail: bool
) -> Expr:
    """The cdf or the tail of the wait in M/D/1 at a time of so many `services`.

    Far out its tail is that of the real pole g of the transform, where load (e^g - 1) = g. In
    light traffic the other poles are nearly as slow, and the tail is below the rounding of Erlang's
    sum. That sum over all k is 1, so the tail is the sum of its later terms, which are positive.
    """
    g = parts.define("g_0", -2 * log(load))
    for step in range(1, _NEWTON_STEPS + 1):
        gap, slope = log(-expm1(-g) / g) + g + log(load), -1 / expm1(-g) - 1 / g
        g = parts.define(f"g_{step}", g - gap / slope)
    pole = (1 - load) / (g - (1 - load)) * exp(-g * services)
    is_light = (4 * load < 1) | ((5 * load < 4) & (services <= 3 * _LONGEST_ALTERNATING_WAIT))
    # Term k is below (load e^(1 - load))^k, and the tail is near exp(-g services) or underflows.
    needed = (sympy.Min(g * services, 750) + 45) / (load - 1 - log(load))
    count = parts.define("terms", Piecewise((needed + 2, is_light), (0, True)))
    j, begun = sympy.Dummy("j"), parts.define("begun", sympy.floor(services))
    y = load * (j - parts.define("part", services - begun))
    later = sympy.Sum(y ** (begun + j) * exp(-y) / factorial(begun + j), (j, 1, count))
    light, far = (tail if is_tail else 1 - tail for tail in ((1 - load) * later, pole))
    is_near = services <= _LONGEST_ALTERNATING_WAIT
    return Piecewise((light, is_light), (alternating, is_near), (far, True))
