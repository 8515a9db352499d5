"""The kernels of transforms, in which a parameter stands only in one exponential or one power."""

from __future__ import annotations

from dataclasses import dataclass

import sympy

from symq.proof.trusted.terms.atoms import ONE, ZERO, Term, depends, is_real


@dataclass(frozen=True)
class Transform:
    """The kernel `weight(y) * exp(argument(x) * order(y))`, or with `argument(x)**order(y)`.

    At each y its modulus is monotone in the real part, or the modulus, of the argument. So on a
    compact set of x it is dominated by its values at two points of that set.
    """

    weight: Term
    argument: Term
    order: Term
    is_power: bool

    def derivative(self, count: int, at: Term) -> Term:
        """Of the kernel, with respect to the argument. It still has to be built."""
        if not self.is_power:
            return self.weight * self.order**count * sympy.exp(at * self.order)
        falling = sympy.Mul(*(self.order - step for step in range(count)))
        return self.weight * falling * at ** (self.order - count)


def as_transform(kernel: Term, y: Term, x: Term) -> Transform | None:
    weight = ONE
    bases: dict[Term, Term] = {}
    rates: dict[Term, Term] = {}
    for factor in sympy.Mul.make_args(kernel):
        base, exponent = factor.as_base_exp()
        if not depends(factor, x):
            weight *= factor
        elif base is sympy.E:
            for part in sympy.Add.make_args(sympy.expand_mul(exponent)):
                factors = sympy.Mul.make_args(part)
                order = sympy.Mul(*(each for each in factors if depends(each, y)))
                rates[order] = rates.get(order, ZERO) + part / order
        else:
            multiple, order = exponent.as_coeff_Mul()
            if abs(multiple) != 1:
                multiple, order = ONE, exponent
            bases[order] = bases.get(order, ONE) * base**multiple
    if len(bases) + len(rates) != 1:
        return None
    ((order, argument),) = (bases | rates).items()
    if depends(order, x) or depends(argument, y) or not depends(order, y) or not is_real(order):
        return None
    return Transform(weight, argument, order, bool(bases))
