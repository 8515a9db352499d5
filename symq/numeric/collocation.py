"""Fejér's second rule on [-1, 1], with the partial integrals that nested integration needs.

The arithmetic is FLINT's, on midpoints: nothing here is a bound.
"""

from collections.abc import Sequence
from functools import lru_cache
from operator import mul

from flint import acb, arb, arb_poly, fmpq

from symq.numeric.precision import working_precision


class Rule:
    """The nodes u_j = -cos(j h) for j = 0..n, where h = pi / n.

    With u = -cos t, an integrand f(u) sin t is odd in t. Its sine series through the nodes is
    integrated term by term, which is a cyclic convolution of its values with the kernel
    K(p) = sum of sin(k p h) / (k n) over 0 < k < n. So one product of polynomials gives the
    integrals up to all nodes, at a cost that is nearly linear in n.
    """

    def __init__(self, n: int) -> None:
        self.n = n
        turns = [arb.sin_cos_pi_fmpq(fmpq(j, n)) for j in range(n + 1)]
        self.nodes = [-cosine.mid() for _, cosine in turns]
        self._sines = [sine.mid() for sine, _ in turns]
        harmonics = [acb(fmpq(1, k * n) if 0 < k < n else 0) for k in range(2 * n)]
        kernel = [-c.imag.mid() if p % n else arb(0) for p, c in enumerate(acb.dft(harmonics))]
        self._kernel = arb_poly(kernel)
        self._weights = [2 * s * (kernel[m] - kernel[m - n]) for m, s in enumerate(self._sines)]

    def integral(self, values: Sequence[acb]) -> acb:
        """The integral over [-1, 1] of the function with these values at the nodes."""
        return sum(map(mul, values, self._weights), acb(0)).mid()

    def partial_integrals(self, values: Sequence[arb]) -> list[arb]:
        """Its integrals from -1 to each node, if it is real."""
        n = self.n
        product = arb_poly([(f * s).mid() for f, s in zip(values, self._sines, strict=True)])
        product *= self._kernel
        cyclic = [product[j] + product[j + 2 * n] for j in range(2 * n)]
        return [(cyclic[j] + cyclic[-j] - 2 * cyclic[0]).mid() for j in range(n + 1)]

    def error(self, values: Sequence[arb]) -> arb:
        """An estimate of the error of those integrals: the last two Chebyshev coefficients.

        They take in the values at the ends too, so a jump shows wherever it lies.
        """
        signed = [-f if j % 2 else f for j, f in enumerate(values)]
        signed[0], signed[-1] = signed[0] / 2, signed[-1] / 2
        last, before = sum(signed, arb(0)), sum(map(mul, signed, self.nodes), arb(0))
        return ((abs(last.mid()) + abs(before.mid())) * 4 / self.n).mid()


@lru_cache(maxsize=24)
def fejer(n: int, bits: int) -> Rule:
    """The rule with n + 1 nodes, good to `bits` bits. It is exact below the degree n - 1."""
    with working_precision(bits + 2 * n.bit_length()):
        return Rule(n)
