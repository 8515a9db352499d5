"""The way from some age to the horizon: what it does to errors, and how to skip it.

Bounds are polynomials in a marker w of the level, and multiply bounds in the `Norm`. Below,
y bounds |z - offset|, c and c1 the arrival rates of `own` and `lower`, q the norm of Q / N,
and T_j is the integral of S(x) (x - age)^j / j! over the rest of the way.
"""

from functools import cached_property

from flint import arb, arb_poly, fmpq, fmpz

from symq.models.infinite_server.equations import Equations, Norm, State, exp_series
from symq.models.infinite_server.tails import Tail


class Rest:
    def __init__(
        self, equations: Equations, tail: Tail, norm: Norm, age: fmpq, horizon: fmpq | None
    ) -> None:
        self.equations, self.tail, self.age, self.horizon = equations, tail, age, horizon
        self.reach = norm.reach
        # What an error in the state adds to the result, beside its own mean under R.
        self.influence = self._spread if equations.is_expansion else arb_poly()

    def error(self) -> arb_poly:
        """The error of stopping here, for a state of norm 1.

        Before a finite horizon the rest is ignored; on the way to infinity `closure` stands in.
        """
        # Arrivals change each of the state, the closure and the norm by less than exp(crowd).
        crowd = self.reach * self.equations.own.most_arrivals * self._excess[0]
        slack = (3 * crowd).exp()
        if self.horizon is not None:
            return self._spread * slack
        if self.equations.is_expansion:
            return self._spread * self._spread * (2 * slack)
        # With a Q / N = R D - rate R, the error is an integral of (z - offset) S a v', plus one
        # of S^2. Integration by parts bounds it through S(age), since S is monotone.
        system, arrivals = self.equations.system, self.equations.own.arrivals
        flow = system.stationary * arrivals - system.stationary * system.mean_rate(arrivals)
        deviation = sum(map(abs, system.balance(flow, 0).entries()))
        height = self.tail(self.age)
        by_parts = (self.reach * deviation * height * (1 + crowd)).abs_upper()
        return arb_poly([2 * slack * min(by_parts, crowd.abs_upper())])

    def closure(self, state: State) -> list[arb_poly]:
        """The generating function at infinity, level by level."""
        equations, system = self.equations, self.equations.system
        series = [equations.observed(system.stationary, level) for level in state]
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
                    arrived = equations.observed(weights, state[s - rise - j])
                    series[s] += equations.counted(arrived) * excess
                weights *= system.switching
        return series

    @cached_property
    def _spread(self) -> arb_poly:
        """y (c + c1 w) exp(y c1 T_0 w) sum T_j (q w)^j, since R Q = 0 hides all but arrivals."""
        own, lower, levels = self.equations.own, self.equations.lower, self.equations.levels
        waits = arb_poly([T * lower.switching_norm**j for j, T in enumerate(self._excess)])
        marked = exp_series(self.reach * lower.most_arrivals * self._excess[0], levels)
        arrival = arb_poly([own.most_arrivals, lower.most_arrivals]) * self.reach
        return (arrival * marked * waits).truncate(levels)

    @cached_property
    def _excess(self) -> list[arb]:
        """Upper bounds on the T_j."""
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
