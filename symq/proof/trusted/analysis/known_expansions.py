"""The expansions of special functions where they have no Taylor series (DLMF 5.11, 7.12, 8.11)."""

import sympy
from sympy import exp, log, pi, sqrt

from symq.proof.trusted.analysis.series import BOUNDED
from symq.proof.trusted.terms.atoms import ONE, RGamma, Term, Unproved


def known_expansion(term: Term, z: Term, place: Term) -> Term:
    """`term` as its argument z tends to `place`, with BOUNDED in the remainder."""
    first, o = term.args[0], BOUNDED
    side = sympy.sign(place)
    if isinstance(term, sympy.atan):
        return side * pi / 2 - sympy.atan(1 / z)
    if isinstance(term, sympy.erf):
        return side - exp(-(z**2)) / (z * sqrt(pi)) * (1 - 1 / (2 * z**2) + o / z**4)
    if isinstance(term, sympy.uppergamma) and z != first:
        if place == 0:
            return 1 / RGamma(first) - z**first * (1 / first - z / (first + 1) + o * z**2)
        return z ** (first - 1) * exp(-z) * (1 + (first - 1) / z + o / z**2)
    if isinstance(term, RGamma) and side == 1:
        correction = 1 / (12 * z) - 1 / (360 * z**3) + o / z**5
        return exp(z - (z - ONE / 2) * log(z) - correction) / sqrt(2 * pi)
    if isinstance(term, sympy.polygamma) and first == 0:
        return log(z) - 1 / (2 * z) - 1 / (12 * z**2) + o / z**4
    if isinstance(term, sympy.polygamma):
        tail = 1 / z**first + first / (2 * z ** (first + 1)) + o / z ** (first + 2)
        return (-1) ** (first + 1) * sympy.factorial(first - 1) * tail
    raise Unproved("there is no expansion of {}", term)
