"""The waiting-time cdf for any service law with jumps or kinks, from the level-crossing equation

    W(x) = 1 - load + rate * the integral of W(x - t) P(S > t) over 0 < t < x.

Laplace inversion fails at the kinks of W, which lie at sums of break points. Here all break points
lie on a grid, so W and the tail are analytic in each cell, and are replaced by polynomials.
Differentiating the equation shows that the sojourn has the cdf W - W' / rate.
With a buffer limit the equation does not hold, and only the polynomials of the tail are used.
"""

import math
from collections.abc import Sequence
from functools import reduce

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_poly

from symq.laws.law import TailPiece
from symq.models.mg1 import limited
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.precision import GUARD_BITS, ball_value, bits_for, working_precision
from symq.numeric.special import accurately
from symq.numeric.value import Value
from symq.progress import report_progress

MAX_CELLS = 600
_CELLS_IF_SMOOTH = 128  # past this, Laplace inversion is quicker
_MOST_TERMS = 100_000  # coefficients of the tail, times the places of a limited buffer


def cdf(queue: SingleServerQueue, x: fmpq, with_service: bool, digits: int) -> Value | None:
    """An estimate on which two degrees agree; None if the tail is singular or the grid too fine."""
    points = queue.service.break_points()
    # The grid must fit whatever ends the last cell: x, or the next break point if there is one.
    ends = [x, next((point for point in points if point >= x), points[-1])]
    before = [point for point in points if point < x]
    step = max(reduce(fmpq.gcd, before, end) for end in ends)
    step /= max(queue.rate * step, step / x).ceil()
    bits = bits_for(digits) + GUARD_BITS
    if queue.buffer is not None:  # the sums of `limited` magnify the error of the polynomials
        bits += 3 * int(queue.rate * x)
    while x / step <= (MAX_CELLS if len(points) > 1 else _CELLS_IF_SMOOTH):
        first = _on_grid(queue, x, with_service, step, bits // 3, bits)
        second = (
            None if first is None else _on_grid(queue, x, with_service, step, bits // 3 + 7, bits)
        )
        if first is not None and second is not None:
            with working_precision(bits):
                if (value := ball_value(first.union(second), digits, "estimated")) is not None:
                    return value
        step /= 2
    return None


def _on_grid(
    queue: SingleServerQueue, x: fmpq, with_service: bool, step: fmpq, size: int, bits: int
) -> arb | None:
    """The cdf by polynomials with `size` coefficients, in the position 0 <= t <= 1 in a cell."""
    cells, tolerance = int((x / step).ceil()), arb(2) ** (GUARD_BITS // 2 - bits)
    with working_precision(bits + 4 * size):  # monomials cancel
        nodes = [(1 - arb.cos_pi_fmpq(fmpq(2 * k + 1, 2 * size))).mid() / 2 for k in range(size)]
        powers = arb_mat([[t**k for k in range(size)] for t in nodes])
        to_coefficients, pieces = _inverse(powers), []
        for cell in range(cells):
            times = [(cell + t.fmpq()) * step for t in (*nodes, tolerance, 1 - tolerance)]
            with working_precision(bits):
                *heights, left, right = (arb(queue.service.tail(time)).mid() for time in times)
            tail = _polynomial(to_coefficients, heights, tolerance / 2**GUARD_BITS)
            if not abs(tail(tolerance) - left) + abs(tail(1 - tolerance) - right) < tolerance:
                return None
            pieces.append(tail)
        if queue.buffer is not None:
            return _with_limit(queue, x, with_service, step, pieces, bits)
        with working_precision(bits):
            idle = arb(1 - queue.load()).mid()
        tails = [_both_ways(piece * (queue.rate * step)) for piece in pieces]
        # The newest cell of W meets the first of the tail, which makes the step implicit.
        monomials = (_both_ways(arb_poly([0] * k + [1]))[0] for k in range(size))
        own = arb_mat([_integrated(m * tails[0][0]).evaluate(nodes) for m in monomials])
        solve = _inverse(powers - own.transpose())
        waits: list[tuple[arb_poly, arb_poly]] = []
        for cell in range(cells):
            report_progress("waiting time", cell + 1, cells)
            # A cell of the tail meets one cell of W up to t, and the one before from t on.
            up_to_t = sum(
                (w[0] * s[0] for w, s in zip(waits[::-1], tails[1:], strict=False)), arb_poly()
            )
            from_t = sum(
                (w[1] * s[1] for w, s in zip(waits[::-1], tails, strict=False)), arb_poly()
            )
            parts = _integrated(up_to_t).evaluate(nodes), _integrated(from_t).evaluate(nodes[::-1])
            wait = _polynomial(solve, [idle + a + b for a, b in zip(*parts, strict=True)], arb(0))
            waits.append(_both_ways(wait))
        position = x / step - (cells - 1)
        if not with_service:
            return wait(position).mid()
        # The slope is that from the left, which leaves out the services of exactly x.
        atom = tail(position) - queue.service.tail(x) if position == 1 else 0
        slope = wait.derivative()(position) / step
        return (wait(position) - slope / queue.rate + idle * atom).mid()


def _with_limit(
    queue: SingleServerQueue,
    x: fmpq,
    with_service: bool,
    step: fmpq,
    cells: list[arb_poly],
    bits: int,
) -> arb | None:
    """With a buffer limit, the same polynomials stand for the tail in the sums of `limited`."""
    if (queue.buffer or 0) * sum(cell.length() for cell in cells) > _MOST_TERMS:
        return None
    pieces = []
    for k, cell in enumerate(cells):
        polynomial = fmpq_poly([c.fmpq() for c in cell.coeffs()])(fmpq_poly([-k, 1 / step]))
        pieces.append(TailPiece(k * step, (k + 1) * step, polynomial))
    with working_precision(bits):  # a sojourn counts the services of exactly x
        end, height = pieces[-1].end, arb(queue.service.tail(x)).mid().fmpq()
        pieces.append(TailPiece(end, end + step, fmpq_poly([height])))
        cdf = limited.piecewise_cdf(queue, pieces, x, with_service)
        return None if cdf is None else accurately(cdf)


def _inverse(matrix: arb_mat) -> arb_mat:
    identity = arb_mat(matrix.nrows(), matrix.nrows(), 1)
    return matrix.solve(identity, algorithm="approx")


def _polynomial(from_values: arb_mat, values: Sequence[arb], negligible: arb) -> arb_poly:
    coefficients = (from_values * arb_mat([[value] for value in values])).entries()
    return arb_poly([c.mid() if abs(c) > negligible else 0 for c in coefficients])


def _both_ways(f: arb_poly) -> tuple[arb_poly, arb_poly]:
    """f(t) and f(1 - t), with each t^k times k!, so that a convolution becomes a product."""
    first, second = (
        arb_poly([c * math.factorial(k) for k, c in enumerate(g.coeffs())])
        for g in (f, f(arb_poly([1, -1])))
    )
    return first, second


def _integrated(product: arb_poly) -> arb_poly:
    """The convolution that a product of such polynomials stands for."""
    return arb_poly([0, *(c / math.factorial(k) for k, c in enumerate(product.coeffs(), 1))])
