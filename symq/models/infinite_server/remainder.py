"""The way from some age a to the horizon: what it does to errors, and the error of skipping it.

Mark each level by a power of w, so that v' = (w M + y S (C + w C1)) v, where y = z - offset and
C and C1 are the arrivals of `own` and `lower`. A bound is a polynomial in w, and multiplies bounds
in the `Norm`. Let b bound |y|, let q, c and c1 be the row norms of M, C and C1, and let T_j be
the integral of S(x) (x - a)^j / j! from a to the horizon.

`own` does not increase the norm, so by Gronwall's inequality, level by level, a state grows by
at most exp(w q (x - a) + w b c1 T_0) on the way to x. Since R M = 0, only arrivals change R v:
(R v)' = y S R (C + w C1) v. Integrate the size of that, and R v changes by at most

    change = b (c + c1 w) exp(w b c1 T_0) Σ T_j (q w)^j

times the norm of the state at a.
"""

from functools import cached_property

from flint import arb, arb_poly, fmpq, fmpz

from symq.models.infinite_server.equations import Equations, Norm, State, exp_series
from symq.models.infinite_server.tails import Tail


class Remainder:
    """The way from `age` to the horizon.

    An error e in the state adds at most |R e| + `sensitivity` |e| to the result. For the expansion
    that is `change`. At a radius below 1 the norm's divisor falls along the way; there, apply the
    argument to v / exp(y (fewest arrivals) ∫S), whose own divisor is constant. For the exact law
    the norm of all of e is counted in place of |R e|, and does not grow, so `sensitivity` is 0.
    """

    def __init__(
        self, equations: Equations, tail: Tail, norm: Norm, age: fmpq, horizon: fmpq | None
    ) -> None:
        self.equations, self.tail, self.age, self.horizon = equations, tail, age, horizon
        self._b = norm.y_bound
        self.sensitivity = self._change if equations.is_expansion else arb_poly()

    def error(self) -> arb_poly:
        """The error of stopping here, for a state of norm 1.

        Before a finite horizon R v itself is the result, so the error is `change`. On the way to
        infinity `at_infinity` is the result. For the expansion it leaves out the paths with two
        arrivals or more, and the argument for `change`, applied twice, bounds those by its square.
        """
        # The norm's divisor changes by less than exp(arrivals) from here to the horizon.
        arrivals = self._b * self.equations.own.most_arrivals * self._excess[0]
        rescaling = arrivals.exp()
        if self.horizon is not None:
            return self._change * rescaling
        if self.equations.is_expansion:
            return self._change * self._change * rescaling
        # For the exact law, let r be the mean rate and P(x) = exp(y r (integral of S past x)).
        # The error is the integral of (P R v)' = y S P (R C - r R) v. The norm of P v is at most
        # 1, and that of R C - r R at most 2 c, so the error is at most 2 arrivals.
        # For a better bound, solve A M = R C - r R, and put in M v = v' - y S C v. By parts, the
        # term with v' gives S(a) at the start, S(a) for the whole fall of S, which is monotone,
        # and b r S(a) T_0 for the change of P; the other term gives b c S(a) T_0; each times b |A|.
        system, C = self.equations.system, self.equations.own.arrivals
        flow = system.stationary * C - system.stationary * system.mean_rate(C)
        deviation = sum(map(abs, system.balance(flow, 0).entries()))
        by_parts = (self._b * deviation * self.tail(self.age) * (1 + arrivals)).abs_upper()
        return arb_poly([2 * rescaling * min(by_parts, arrivals.abs_upper())])

    def at_infinity(self, state: State) -> list[arb_poly]:
        """The generating function at infinity, level by level."""
        equations, system = self.equations, self.equations.system
        series = [equations.weighted_sum(system.stationary, level) for level in state]
        excesses = self.tail.excess(self.age, equations.levels)
        if not equations.is_expansion:
            # The phase mixes while S hardly changes, so the rest is a Poisson stream.
            mean = system.mean_rate(equations.own.arrivals) * excesses[0]
            return [(series[0] * equations.poisson(mean)).truncate(equations.length)]
        # To first order in S: the state moves by Q alone, and at most one customer comes.
        for rise, coupling in enumerate((equations.own, equations.lower)):
            weights = system.stationary * coupling.arrivals
            for j, excess in enumerate(excesses):
                for s in range(rise + j, equations.levels):
                    arrived = equations.weighted_sum(weights, state[s - rise - j])
                    series[s] += equations.times_y(arrived) * excess
                weights *= system.switching
        return series

    @cached_property
    def _change(self) -> arb_poly:
        own, lower, levels = self.equations.own, self.equations.lower, self.equations.levels
        waits = arb_poly([T * lower.switching_norm**j for j, T in enumerate(self._excess)])
        marked = exp_series(self._b * lower.most_arrivals * self._excess[0], levels)
        arrival = arb_poly([own.most_arrivals, lower.most_arrivals]) * self._b
        return (arrival * marked * waits).truncate(levels)

    @cached_property
    def _excess(self) -> list[arb]:
        """Upper bounds on the T_j. Up to a finite horizon, S(x) <= S(a) gives one."""
        levels = self.equations.levels
        if self.horizon is None:
            return self.tail.excess_bounds(self.age, levels)
        height = self.tail(self.age) if self.age else arb(1)
        span = arb(self.horizon - self.age)
        bounds = [height * span**j / fmpz.fac_ui(j) for j in range(1, levels + 1)]
        finite = sum(self.tail.has_moment(j) for j in range(1, levels + 1))
        if self.tail.end() is None:
            for j, excess in enumerate(self.tail.excess_bounds(self.age, finite)):
                bounds[j] = min(bounds[j].abs_upper(), excess.abs_upper())
        return bounds
