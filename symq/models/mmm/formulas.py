"""M/M/m formulas, in the notation of Goricheva and Morozov.

The finite geometric sums are left as sums, so each formula holds at rho = m too.
"""

import sympy
from sympy import Piecewise, factorial

from symq.models.declaration import Keys, Model
from symq.models.mmm.floats import float_form
from symq.models.mmm.symbols import SymbolicQueue, read_symbolic_queue
from symq.printing.closed_form import ClosedForm

_MOST_TERMS_WRITTEN_OUT = 6
_EMPTY, _LOSS, _QUEUE = sympy.symbols("P_0 P_l L_q", cls=sympy.Dummy)


def closed_form(model: Model, quantity: str, keys: Keys) -> ClosedForm:
    """The formula of a quantity, with an equal form for double precision."""
    queue = read_symbolic_queue(model, quantity, keys)
    if queue.rho == 0:
        is_empty = sympy.Eq(queue.i, 0) if quantity == "pmf" else False
        return ClosedForm(Piecewise((1, is_empty), (0, True)), queue.definitions, queue.conditions)
    empty, quantities = _formulas(queue)
    parts = {
        _EMPTY: empty,
        _LOSS: quantities["loss_probability"],
        _QUEUE: quantities["mean_queue"],
    }
    # A part too plain to deserve a name, such as P_l = 0, is written in its place.
    plain = {symbol: value for symbol, value in parts.items() if value.is_Atom}
    expression = quantities[quantity].xreplace(plain).xreplace(plain)
    named = tuple((symbol, value.xreplace(plain)) for symbol, value in parts.items())
    return ClosedForm(
        expression,
        queue.definitions + named,
        queue.conditions,
        for_floats=None if expression.is_Number else float_form(quantity, queue),
    )


def _formulas(queue: SymbolicQueue) -> tuple[sympy.Expr, dict[str, sympy.Expr]]:
    """P_0, and each quantity in terms of P_0, P_l and L_q."""
    rho, m, n, i, k = queue.rho, queue.m, queue.n, queue.i, queue.k
    all_busy = rho**m / factorial(m)
    pieces = [(rho**i / factorial(i) * _EMPTY, i <= m)]
    queued = rho**i / (factorial(m) * m ** (i - m)) * _EMPTY
    if n is None:
        full = sympy.S.Zero
        waiting = all_busy * m / (m - rho)
        total = _sum(rho**k / factorial(k), k, 0, m - 1) + waiting
        mean_queue = waiting * rho / (m - rho) * _EMPTY
        pieces.append((queued, True))
    else:
        full = rho ** (m + n) / (factorial(m) * m**n)
        waiting = all_busy * _sum((rho / m) ** k, k, 0, n - 1)
        total = _sum(rho**k / factorial(k), k, 0, m) + all_busy * _sum((rho / m) ** k, k, 1, n)
        mean_queue = all_busy * _sum(k * (rho / m) ** k, k, 1, n) * _EMPTY
        pieces += [(queued, i <= m + n), (0, True)]
    return 1 / total, {
        "pmf": Piecewise(*pieces),
        "loss_probability": full * _EMPTY,
        "losses_per_cycle": full,
        "mean_queue": mean_queue,
        "mean_number": _QUEUE + rho * (1 - _LOSS),
        "mean_wait": _QUEUE / (rho * queue.mu * (1 - _LOSS)),
        "wait_probability": waiting * _EMPTY / (1 - _LOSS),
    }


def _sum(term: sympy.Expr, k: sympy.Symbol, low: int, high: sympy.Expr) -> sympy.Expr:
    if high.is_Integer and high - low < _MOST_TERMS_WRITTEN_OUT:
        return sympy.Add(*(term.subs(k, index) for index in range(low, high + 1)))
    return sympy.Sum(term, (k, low, high))
