"""Sums with any number of terms. Each is a rational up to `exact_bits` in size, else a ball."""

from flint import arb, ctx, fmpq, fmpz

from symq.numeric.precision import Scalar, working_precision
from symq.numeric.special import upper_gamma


def geometric_sums(ratio: fmpq, terms: int | None, exact_bits: int) -> tuple[Scalar, Scalar]:
    """The sums of r^k and of k r^k over 0 <= k < terms, for r > 0. None is all terms, for r < 1."""
    gap = 1 - ratio
    if terms is None:
        return 1 / gap, ratio / gap**2
    if gap == 0 or terms <= 1:
        return fmpq(terms), fmpq(terms * (terms - 1), 2)
    # Near r = 1 each of the two divisions by the gap follows a cancellation of its size.
    cancelled_bits = max(0, gap.q.bit_length() - gap.p.bit_length())
    with working_precision(ctx.prec + 2 * cancelled_bits + terms.bit_length()):
        base = ratio if terms * ratio.height_bits() <= exact_bits else arb(ratio)
        last = base ** (terms - 1)
        all_but_last = (1 - last) / gap
        return all_but_last + last, ratio * (all_but_last - (terms - 1) * last) / gap


def falling_sum(n: fmpq, x: fmpq, exact_bits: int) -> Scalar:
    """The sum of n (n - 1) ... (n - k + 1) / x^k over 1 <= k <= n, for n > 0 and x > 0.

    Between the whole numbers n it is continued as n exp(x) x^-n Gamma(n, x).
    """
    whole = int(n.floor())
    if n == whole and whole * (x.height_bits() + whole.bit_length()) <= exact_bits:
        _, denominator, numerator = _split(whole, x, 0, whole)
        return fmpq(numerator, denominator)
    ball = arb(x)
    if x >= 2 * n and (n == whole or whole > ctx.prec):
        # The terms at least halve, so the last one bounds the rest. exp(x) could be out of reach.
        total, term = arb(0), arb(1)
        for k in range(min(whole, ctx.prec)):
            term *= (n - k) / ball
            total += term
        return total + arb(0, term.upper()) if whole > ctx.prec else total
    return ball.exp() * arb(n + 1).gamma() * upper_gamma(n, x) / ball**n


def _split(n: int, x: fmpq, start: int, stop: int) -> tuple[fmpz, fmpz, fmpz]:
    """Binary splitting of the ratios (n - j) / x for start <= j < stop.

    Returns P, Q and T, where P / Q is their product and T / Q the sum of their running products.
    """
    if stop - start == 1:
        top = (n - start) * x.q
        return top, x.p, top
    middle = (start + stop) // 2
    p_left, q_left, t_left = _split(n, x, start, middle)
    p_right, q_right, t_right = _split(n, x, middle, stop)
    return p_left * p_right, q_left * q_right, t_left * q_right + p_left * t_right
