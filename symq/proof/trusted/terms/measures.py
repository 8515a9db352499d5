"""Sums, integrals and expectations are one kind of thing: a kernel under a measure."""

from __future__ import annotations

from dataclasses import dataclass

import sympy

from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import (
    Applied,
    Binder,
    ExpectationAtom,
    IntegralAtom,
    SumAtom,
    Term,
    depends,
    free_atoms,
)
from symq.proof.trusted.terms.context import Body, Context


@dataclass(frozen=True)
class Measure:
    """Counting or length on a range, or the probability of outcomes."""

    kind: type[Binder]
    ends: tuple[Term, ...]

    @classmethod
    def of(cls, atom: Binder) -> Measure:
        return cls(type(atom), atom.args[2:])

    @property
    def is_finite_sum(self) -> bool:
        return self.kind is SumAtom and not self.ends[1].is_infinite

    def apply(self, body: Body, context: Context) -> Term:
        """The sum, integral or expectation of `body`, which is shown to exist."""
        if self.kind is ExpectationAtom:
            return context.rules.expectation(body, context)
        low, high = (functions.rebuild_bound(end, context, {}) for end in self.ends)
        operator = context.rules.integral if self.kind is IntegralAtom else context.rules.summation
        return operator(body, low, high, context)


def kernel_of(atom: Term) -> Body:
    return functions.as_body(atom.args[0], atom.args[1])


def is_opaque(term: Term, variable: Term) -> bool:
    """Whether the term depends on the variable through an unspecified function or a binder."""
    return any(depends(atom, variable) for atom in free_atoms(term, Applied | Binder))


def split_opaque(term: Term, variable: Term) -> tuple[Term, list[Term]]:
    """The product of the elementary factors, and the other factors."""
    factors = sympy.Mul.make_args(term)
    opaque = [factor for factor in factors if is_opaque(factor, variable)]
    return sympy.Mul(*(factor for factor in factors if factor not in opaque)), opaque
