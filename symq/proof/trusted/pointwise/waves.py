"""Oscillation that does not die out: it has no limit, no sum and no integral."""

from flint import acb

from symq.proof.trusted.pointwise.expansions import Expansion
from symq.proof.trusted.pointwise.numbers import ZERO
from symq.proof.trusted.pointwise.scales import LINEAR, Scale


def keeps_turning(expansion: Expansion) -> bool:
    """Whether the largest terms are waves c * exp(I*w*t) times one function that does not decay.

    Such waves are linearly independent even on the integers, if their ratios exp(I*w) differ.
    """
    if not expansion.terms or (top := expansion.terms[0][0]).trend() < 0:
        return False
    if any(scale.over(top).trend() >= 0 for scale, _ in expansion.errors):
        return False
    ratios = []
    for scale, coefficient in expansion.terms:
        if (trend := scale.over(top).trend()) >= 0:
            if trend > 0 or (ratio := _phase_ratio(scale)) is None:
                return False
            ratios.append((ratio, acb(coefficient)))
    if top.trend() > 0 and any(ratio.contains(1) for ratio, _ in ratios):
        return False  # exp(t) * (2 + sin(t)) goes to infinity
    return any(
        not (coefficient.contains(0) or ratio.contains(1))
        and sum(ratio.overlaps(other) for other, _ in ratios) == 1
        for ratio, coefficient in ratios
    )


def are_all_waves(expansion: Expansion) -> bool:
    """Whether it has only waves of constant height, so that its partial sums are bounded."""
    ratios = [_phase_ratio(scale) if scale.trend() == 0 else None for scale, _ in expansion.terms]
    return not expansion.errors and all(x is not None and not x.contains(1) for x in ratios)


def _phase_ratio(scale: Scale) -> acb | None:
    logarithm = scale.logarithm()
    frequency = acb(logarithm.pop(LINEAR, ZERO)).imag
    return acb(0, frequency).exp() if all(acb(c).imag == 0 for c in logarithm.values()) else None
