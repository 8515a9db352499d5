"""M/M/m formulas, in the notation of Goricheva and Morozov.

The finite geometric sums are left as sums, so each formula holds at rho = m too.
"""

import sympy
from sympy import Piecewise, exp, factorial, gamma, lowergamma, uppergamma

from symq.models.declaration import Keys
from symq.models.mmm.floats import float_form
from symq.models.mmm.symbols import SymbolicQueue, at_no_load, read_symbolic_queue
from symq.models.mmm.times import TimeFormulas
from symq.printing.closed_form import ClosedForm

_MOST_TERMS_WRITTEN_OUT = 6
_EMPTY, _LOSS, _QUEUE, _WAIT, _LEAVE = sympy.symbols("P_0 P_l L_q P_w P_a", cls=sympy.Dummy)
_FIRST = sympy.Dummy("Q_m")  # the probability that an admitted customer finds m customers
_LINE = sympy.Dummy("A")  # Palm's function: the weight of an unlimited line with patience


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    """The formula of a quantity, with an equal form for double precision."""
    queue = read_symbolic_queue(quantity, keys)
    if queue.rho == 0:
        return ClosedForm(at_no_load(quantity, queue), queue.definitions, queue.conditions)
    parts, quantities = _formulas(queue)
    if quantity in quantities:
        expression = quantities[quantity]
    else:
        times = TimeFormulas(
            queue, 1 - _LOSS, _WAIT, 1 - _WAIT, lambda k: _FIRST * _line_weight(queue, k)
        )
        expression = getattr(times, quantity)()
    named = []
    plain: dict[sympy.Symbol, sympy.Expr] = {}
    for symbol, value in parts.items():
        named.append((symbol, written := value.xreplace(plain)))
        # A part too plain to deserve a name, such as P_l = 0, is written in its place.
        plain |= {symbol: written} if written.is_Atom else {}
    expression = expression.xreplace(plain)
    return ClosedForm(
        expression,
        (*queue.definitions, *named),
        queue.conditions,
        for_floats=None if expression.is_Number else float_form(quantity, queue),
        remarks=queue.remarks,
    )


def _formulas(queue: SymbolicQueue) -> tuple[dict[sympy.Symbol, sympy.Expr], dict[str, sympy.Expr]]:
    """The named parts, and in terms of them each quantity that takes no time or probability."""
    rho, mu, m, n, i, k = queue.rho, queue.mu, queue.m, queue.n, queue.i, queue.k
    a, y, all_busy = queue.a, queue.y, _all_busy(queue)
    parts = {}
    if n is not None:
        full = _busy_state(queue, m + n)
        waiting = all_busy * _sum(_line_weight(queue, k), k, 0, n - 1)
        total = _up_to(queue, m) + all_busy * _sum(_line_weight(queue, k), k, 1, n)
        queued = all_busy * _sum(k * _line_weight(queue, k), k, 1, n)
    else:
        if queue.theta == 0:
            waiting = all_busy * m / (m - rho)
            queued = waiting * rho / (m - rho)
        else:
            parts[_LINE] = a * exp(y) * lowergamma(a, y) / y**a
            waiting, queued = all_busy * _LINE, all_busy * (a + (y - a) * _LINE)
        full, total = sympy.S.Zero, _up_to(queue, m - 1) + waiting
    parts |= {
        _EMPTY: 1 / total,
        _LOSS: full * _EMPTY,
        _QUEUE: queued * _EMPTY,
        _WAIT: waiting * _EMPTY / (1 - _LOSS),
        _FIRST: all_busy * _EMPTY / (1 - _LOSS),
        _LEAVE: queue.theta * _QUEUE / (rho * mu),
    }
    busy = rho * (1 - _LOSS - _LEAVE)
    mean_wait = _QUEUE / (rho * mu * (1 - _LOSS))
    return parts, {
        "pmf": Piecewise(
            (rho**i / factorial(i) * _EMPTY, i <= m),
            (_busy_state(queue, i) * _EMPTY, True if n is None else i <= m + n),
            (0, True),
        ),
        "loss_probability": parts[_LOSS],
        "losses_per_cycle": full,
        "mean_queue": parts[_QUEUE],
        "mean_number": _QUEUE + busy,
        "mean_wait": mean_wait,
        "wait_probability": parts[_WAIT],
        "mean_sojourn": mean_wait + (1 - _LEAVE / (1 - _LOSS)) / mu,
        "utilization": busy / m,
        "abandon_probability": parts[_LEAVE],
    }


def _up_to(queue: SymbolicQueue, last: sympy.Expr) -> sympy.Expr:
    """The weight of the states up to `last` <= m, where the empty one has weight 1."""
    rho, k = queue.rho, queue.k
    if queue.is_fractional:
        return exp(rho) * uppergamma(last + 1, rho) / gamma(last + 1)
    return _sum(rho**k / factorial(k), k, 0, last)


def _all_busy(queue: SymbolicQueue) -> sympy.Expr:
    return queue.rho**queue.m / (gamma(queue.m + 1) if queue.is_fractional else factorial(queue.m))


def _busy_state(queue: SymbolicQueue, i: sympy.Expr) -> sympy.Expr:
    """The weight of the state with i >= m customers."""
    rho, m = queue.rho, queue.m
    if queue.theta != 0 or queue.is_fractional:
        return _all_busy(queue) * _line_weight(queue, i - m)
    return rho**i / (factorial(m) * m ** (i - m))


def _line_weight(queue: SymbolicQueue, k: sympy.Expr) -> sympy.Expr:
    """The weight of the state with k waiting, relative to the state with m customers."""
    if queue.theta == 0:
        return (queue.rho / queue.m) ** k
    return queue.y**k * gamma(queue.a + 1) / gamma(queue.a + k + 1)


def _sum(term: sympy.Expr, k: sympy.Symbol, low: int, high: sympy.Expr) -> sympy.Expr:
    if high.is_Integer and high - low < _MOST_TERMS_WRITTEN_OUT:
        return sympy.Add(*(term.subs(k, index) for index in range(low, high + 1)))
    return sympy.Sum(term, (k, low, high))
