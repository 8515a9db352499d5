"""The law of the number in the system, exact or term by term, as balls at the working precision."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import acb_mat, arb, ctx, fmpq, fmpq_mat, fmpz

from symq.errors import InputError, PrecisionError, SymqError
from symq.models.infinite_server.equations import Equations, Norm
from symq.models.infinite_server.exponential import solve_exponential, suits_moments
from symq.models.infinite_server.recursion import solve_by_recursion
from symq.models.infinite_server.remainder import Remainder
from symq.models.infinite_server.sweep import solve
from symq.models.infinite_server.system import InfiniteServer
from symq.models.infinite_server.tails import Tail
from symq.numeric.precision import Scalar, rational

# Of the guard bits, the solver's tolerance keeps all but these.
_SPARE_BITS = 12


class Occupancy:
    """The number in the system. An `order` of None stands for the exact law, a single term."""

    def __init__(self, system: InfiniteServer) -> None:
        self.system, self.tail = system, Tail(system.service)

    def mass(self) -> Scalar:
        """The mean time that a customer stays, counted up to the horizon."""
        return fmpq(0) if self.is_empty() else self.tail.mass(self.system.horizon)

    def is_empty(self) -> bool:
        system = self.system
        return bool(0 in (system.horizon, self.tail.end(), system.mean_rate(system.arrivals)))

    def mean(self) -> Scalar:
        return self.system.mean_rate(self.system.arrivals) * self.mass()

    def variance(self) -> Scalar:
        mean = self.mean()
        if self.has_closed_form(None):
            return mean
        ((_, _, pairs),) = self._solve(Equations.of(self.system, None, 3, offset=0), ())
        return 2 * pairs + mean - mean**2

    def has_closed_form(self, order: int | None) -> bool:
        system = self.system
        if order == 1 or self.is_empty():
            return True
        if order is None:
            return system.is_poisson(system.arrivals)
        return system.has_equal_rates and (order <= 3 or system.is_poisson(system.switch_arrivals))

    def has_bounds(self, order: int) -> bool:
        """Whether the ball-arithmetic solver reaches this order."""
        return (
            self.system.t is not None or self.has_closed_form(order) or self.tail.has_moment(order)
        )

    def uses_mpmath(self, order: int | None) -> bool:
        if self.has_closed_form(order):
            return False
        return self.system.method == "mpmath" or not (order is None or self.has_bounds(order))

    def is_estimated(self, order: int | None) -> bool:
        return self.tail.guarantee == "estimated" or self.uses_mpmath(order)

    def first_term_is_exact(self) -> bool:
        marked = self.system.mean_rate(self.system.switch_arrivals)
        return self.is_empty() or (self.system.has_equal_rates and marked == 0)

    def terms(
        self, order: int | None, counts: Sequence[int], *, relative: bool = True
    ) -> list[list[Scalar]]:
        """For each count, the terms of its probability. Their errors are small beside that
        probability if `relative`, and beside 1 otherwise.
        """
        if self.has_closed_form(order):
            mass = self.mass()
            return [self._closed_terms(order, mass, i) for i in counts]
        degrees = self._degrees(order) if order and self.system.has_equal_rates else []
        # By level, the greatest count at which the term need not be 0.
        tops = [
            -1 if s and not n else math.inf if any(self.system.rates) else n
            for s, n in enumerate(degrees)
        ]
        length = 1 + int(min(max(counts), max(tops, default=math.inf)))
        if order and self.uses_mpmath(order):
            ends = min(*counts, length - 1), length - 1
            levels = solve_by_recursion(self.system, self.tail, order, ends, ctx.prec - _SPARE_BITS)
        else:
            equations = Equations.of(self.system, order, length)
            levels = self._solve(equations, counts if relative else ())
        return [
            [fmpq(0) if tops and i > tops[s] else level[i] for s, level in enumerate(levels)]
            for i in counts
        ]

    def beyond(self, order: int, count: int) -> arb:
        """Bound the sum of the terms' sizes over all counts from `count` on.

        The count must exceed the order and the largest load of a phase. The norm then has no
        radius r below 1, so the sum is at most r^-count times the whole sum of |c_i| r^i. In the
        norm the start is 1, and the way from age 0 adds at most its `sensitivity`; a closed form
        is bounded factor by factor. With no rates, term s has no count above s.
        """
        if not any(self.system.rates):
            return arb(0)
        equations, mass = Equations.of(self.system, order, count + 1), arb(self.mass())
        norm = Norm(equations, mass, [count])
        if self.has_closed_form(order):
            marked = norm.y_bound * equations.lower.most_arrivals * mass
            size = sum(marked**s / fmpz.fac_ui(s) for s in range(order))
        else:
            size = 1 + Remainder(
                equations, self.tail, norm, fmpq(0), self.system.horizon
            ).sensitivity(1)
        return size * norm.coefficient_bounds(mass, count + 1)[count]

    def refusal(self, order: int | None) -> SymqError | None:
        """Why the method cannot give this order, if it cannot."""
        system, tail = self.system, self.tail
        if order is None:
            if not self.uses_mpmath(order):
                return None
            return InputError(
                "method=mpmath finds the terms of the expansion only; for the exact law and its "
                "variance, remove method"
            )
        if self.has_bounds(order):
            return None
        if tail.has_moment(system.moment_needed(order)):
            return unbounded(order) if system.method == "arb" else None
        first = next(n for n in range(2, order + 1) if not tail.has_moment(system.moment_needed(n)))
        if not self._rests_on_its_moment(first):
            return unbounded(first)
        has = "has" if tail.guarantee == "certified" else "seems to have"
        return InputError(
            f"the term of order {first} does not exist, since the service time {has} an infinite "
            f"moment of order {system.moment_needed(first)}; use order {first - 1} or less, "
            "or leave order out"
        )

    def _rests_on_its_moment(self, order: int) -> bool:
        """The term is a rest, plus that moment times Poisson laws whose weights may all vanish."""
        system = self.system
        if system.has_equal_rates:
            marked = system.switch_arrivals
            return bool(system.mean_rate(marked * system.switching ** (order - 3) * marked))
        row = system.stationary * system.phase_arrivals * system.switching ** (order - 1)
        weights = dict.fromkeys(system.rates, fmpq(0))
        for rate, weight in zip(system.rates, row.entries(), strict=True):
            weights[rate] += weight
        return any(weights.values())

    def divergence(self) -> str | None:
        """A remark if the whole expansion diverges at this N.

        A mode of Q with the root r makes term s grow like E[S^s] (r / N)^s / s!.
        """
        decay = self.tail.decay_rate()
        if decay is None or self.system.t is not None or self.has_closed_form(4):
            return None
        if decay == 0:
            return (
                "the series diverges at every N, as the service time has a heavy tail; "
                "it is only asymptotic"
            )
        roots = acb_mat(self.system.switching).eig(algorithm="approx")
        ratio = max(float(abs(root)) for root in roots) / decay
        if ratio < 1 - 1e-12:
            return None
        return f"the series diverges at this N; it converges for N > {ratio * self.system.N:.6g}"

    def _solve(self, equations: Equations, counts: Sequence[int]) -> list[list[arb]]:
        bits = ctx.prec - _SPARE_BITS
        rate = self.tail.exponential_rate()
        if rate and suits_moments(equations, rate):
            return solve_exponential(equations, rate, counts, bits)
        levels = solve(equations, self.tail, counts, bits)
        if self.tail.guarantee == "certified":
            return levels
        others = solve(equations, self.tail, counts, bits, second=True)
        return [list(map(arb.union, a, b)) for a, b in zip(levels, others, strict=True)]

    def _closed_terms(self, order: int | None, mass: Scalar, i: int) -> list[Scalar]:
        system = self.system
        if order is None:
            return [_poisson(system.mean_rate(system.arrivals) * mass, i)]
        loads = [rational(rate) * mass for rate in system.rates]
        mixture = zip(system.stationary.entries(), loads, strict=True)
        terms, marked = (
            [sum(weight * _poisson(load, i) for weight, load in mixture)],
            system.stationary,
        )
        for s in range(1, order):  # each of s changes of phase brings a customer
            marked *= system.switch_arrivals / s
            terms.append(sum(marked.entries()) * mass**s * _poisson(loads[0], i, s))
        return terms

    def _degrees(self, order: int) -> list[int]:
        """With equal rates: the most customers that changes of phase can bring to each term."""
        span = range(self.system.phases)

        def after(phases: set[int], rates: fmpq_mat) -> set[int]:
            return {v for k in phases for v in span if rates[k, v]}

        # By the number of customers, the phases that s changes can lead to. As R Q = 0 and
        # Q 1 = 0, the first and the last change must bring one.
        degrees, reached = [0], [set(span)]
        for s in range(1, order):
            marked = [set(), *(after(phases, self.system.switch_arrivals) for phases in reached)]
            degrees.append(max((j for j, phases in enumerate(marked) if phases), default=0))
            plain = [after(phases, self.system.switching) if s > 1 else set() for phases in reached]
            reached = [a | b for a, b in zip(marked, [*plain, set()], strict=True)]
        return degrees


def unbounded(order: int) -> PrecisionError:
    return PrecisionError(
        f"the term of order {order} cannot be bounded, since the service time has an infinite "
        f"moment of order {order}; use a lower order, or leave order out"
    )


def _poisson(mean: Scalar, i: int, differences: int = 0) -> Scalar:
    """The coefficient of z^i in (z - 1)^differences exp((z - 1) mean)."""
    signed = [math.comb(differences, j) * (-1) ** (differences - j) for j in range(differences + 1)]
    if mean == 0:
        return fmpq(signed[i] if i <= differences else 0)
    factor = sum(weight * math.perm(i, j) / mean**j for j, weight in enumerate(signed))
    return factor * (i * arb(mean).log() - mean - arb(i + 1).lgamma()).exp()
