"""The wait and the sojourn, which are phase-type themselves."""

from collections.abc import Callable
from functools import cache, lru_cache, partial

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly

from symq.errors import InputError, PrecisionError
from symq.laws.law import PhaseForm
from symq.models.phph1.system import PhaseTypeQueue
from symq.models.phph1.values import Cycle
from symq.models.waiting import Delay, typical_time
from symq.numeric.krawczyk import column
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.scalars import all_exact
from symq.numeric.special import lower_gamma
from symq.numeric.stochastic import JOINING_BITS
from symq.progress import report_progress

MAX_STATES = 10_000  # places times service phases
_MOST_SQUARED = 60  # states; up to here a matrix exponential, which suits any rates and times
_MOST_WORK = 10**8  # states times steps

Tail = Callable[[fmpq], Scalar]


def delay(queue: PhaseTypeQueue, *, with_service: bool) -> Delay:
    def tail(x: fmpq) -> Scalar:
        if queue.buffer == 0 or (with_service and x == 0):
            return queue.service.tail(x) if with_service else fmpq(0)
        with working_precision(ctx.prec + JOINING_BITS):
            if x == 0:
                return _cycle(queue, ctx.prec).wait_probability()
            return _tail(queue, with_service, ctx.prec)(x)

    scale, no_wait = typical_time(queue.service.mean()), cache(partial(_exact_no_wait, queue))
    return Delay(lambda x: 1 - tail(x), tail, scale, exact_mass_at_zero=no_wait)


def _exact_no_wait(queue: PhaseTypeQueue) -> fmpq | None:
    """With no buffer limit, the chance of not waiting, if it is plainly a fraction.

    By the Wiener-Hopf factorization it is the product of the zeros of 1 - a(-s) b(s) left of 0,
    over that of the poles of b. Here a and b are the transforms of the gaps and of the services.
    The zeros multiply to a fraction if no irreducible factor has zeros on both sides.
    """
    forms = queue.phases()
    if queue.buffer is not None:
        return None
    if len(forms[0].alpha) == 1:  # Poisson arrivals see the time average
        return 1 - load if isinstance(load := queue.load(), fmpq) else None
    if not all(all_exact(row) for alpha, rates in forms for row in (alpha, *rates)):
        return None
    (a, below_a), (b, below_b), minus_s = *map(_transform, forms), fmpq_poly([0, -1])
    product = below_b.leading_coefficient() / below_b(0)
    for factor, power in (below_a(minus_s) * below_b - a(minus_s) * b).factor()[1]:
        reals = [zero.real for zero, _ in factor.complex_roots()]
        if all(real < 0 for real in reals):
            product *= (factor(0) / factor.leading_coefficient()) ** power
        elif not all(real >= 0 for real in reals):
            return None
    return product


def _transform(form: PhaseForm) -> tuple[fmpq_poly, fmpq_poly]:
    """Its numerator and denominator, by the matrix determinant lemma."""
    moves = fmpq_mat(form.T)
    restarts = fmpq_mat([[-sum(row) * start for start in form.alpha] for row in form.T])
    return moves.charpoly() - (moves + restarts).charpoly(), moves.charpoly()


def ladder_tail(service: PhaseForm, ladder: arb_mat, with_service: bool) -> Tail:
    """With no buffer limit, the wait is a sum of ladder heights, each the rest of a service.

    `ladder` has the chances that there is one more, by the phase in which it starts (Asmussen,
    "Applied Probability and Queues", chapter VIII).
    """
    rates = arb_mat(service.T) + _exits(service) * ladder
    return _absorption(arb_mat([service.alpha]) if with_service else ladder, rates)


@lru_cache(maxsize=2)
def _cycle(queue: PhaseTypeQueue, bits: int) -> Cycle:
    return Cycle(queue, wanted=1)


@lru_cache(maxsize=2)
def _tail(queue: PhaseTypeQueue, with_service: bool, bits: int) -> Tail:
    cycle, (_, service) = _cycle(queue, bits), queue.phases()
    if queue.buffer is None:
        return ladder_tail(service, cycle.levels.ladder(cycle.wait_probability()), with_service)
    if queue.buffer * len(service.alpha) > MAX_STATES:
        raise InputError(
            f"the law of the wait takes up to {MAX_STATES:,} places times service phases; "
            "lower the buffer, or leave it out for no limit"
        )
    # Row k is for those who have k more services to sit through after the present one.
    rows = [service.alpha] * with_service + cycle.levels.arrivals_by_level()
    start = arb_mat(rows) * (1 - cycle.wait_probability())
    if len(rows) * len(service.alpha) > _MOST_SQUARED:
        return _Uniformized(start, service).tail
    moves, restarts = service.T, (_exits(service) * arb_mat([service.alpha])).tolist()
    states = [(k, j) for k in range(len(rows)) for j in range(len(moves))]
    rates = [
        [moves[j][i] if to == k else restarts[j][i] if to == k - 1 else 0 for to, i in states]
        for k, j in states
    ]
    return _absorption(arb_mat([start.entries()]), arb_mat(rates))


def _absorption(start: arb_mat, rates: arb_mat) -> Tail:
    return lambda x: sum((start * (rates * x).exp()).entries())


def _exits(form: PhaseForm) -> arb_mat:
    return column([-sum(row) for row in form.T])


class _Uniformized:
    """A row of services, as a chain that takes a step at each point of one Poisson process."""

    def __init__(self, start: arb_mat, service: PhaseForm) -> None:
        self._rate = max(arb(-row[j]).upper() for j, row in enumerate(service.T))
        self._stay = arb_mat(service.T) / self._rate + 1
        self._finish, self._restart = _exits(service) / self._rate, arb_mat([service.alpha])
        # By step: the chance of still waiting, and the state for as long as it may be needed.
        self._remaining, self._states = [sum(start.entries())], {0: start}
        self._most = _MOST_WORK // len(start.entries())

    def tail(self, x: fmpq) -> arb:
        if (mean := self._rate * x) > self._most:
            raise PrecisionError(
                "x is too long beside the quickest phase of the service for this buffer; "
                "lower x or the buffer, or leave the buffer out for no limit"
            )
        total, weight, steps = arb(0), (-mean).exp(), 0
        while True:
            total += weight * self._remaining[steps]
            steps += 1
            weight *= mean / steps
            if steps == len(self._remaining):
                self._step()
            if steps % 32 == 0:
                report_progress("waiting time", steps, max(steps, int(float(mean))))
                # The chance of still waiting does not rise with the steps.
                rest = self._remaining[steps] * lower_gamma(fmpq(steps), mean)
                if not rest > total * arb(2) ** -ctx.prec:
                    return total + arb(0).union(rest)

    def _step(self) -> None:
        """A time limit may strike at any line, and a later call then takes the step again."""
        done = len(self._remaining) - 1
        state = self._states[done]
        _, *finished = (state * self._finish).entries()
        following = state * self._stay + column([*finished, arb(0)]) * self._restart
        self._states = {done: state, done + 1: following}
        self._remaining.append(sum(following.entries()))
