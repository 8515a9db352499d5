"""The ratio test for a sequence that an assumed recurrence gives.

If t(n + 1) = c(n) t(n) + v(n) from some n on, where c tends to a limit of modulus below 1 and v is
absolutely summable, then so is t: with |c| <= q < 1, each partial sum S of |t| from there has
S <= |t(n)| + q S + the sum of |v|.
"""

from functools import partial

import sympy

from symq.proof.trusted.analysis import asymptotics, majorants
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.terms import algebra, elimination, functions
from symq.proof.trusted.terms.atoms import POSITIVE, Applied, Term, is_real
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.measures import split_opaque

MAX_SEQUENCES = 4  # that feed one another


def is_summable(body: Body, context: Context) -> bool:
    """Whether `body` is absolutely summable far out, by comparison or by a recurrence."""
    if majorants.is_integrable(body, sympy.oo, -1, context, integer=True):
        return True
    state = context.state
    if not any(each.whole_variables and each.body.head == "=" for each in state.hypotheses):
        return False
    x, far = asymptotics.far_out(context, True)
    with context.quietly():
        parts = far.attempt(lambda: algebra.monomials(body(x, far), far, x))
        found = parts is not None and all(_is_summable(part, x, far, context, ()) for part in parts)
    if found:
        context.note("the ratio test on an assumed recurrence")
    return found


def _is_summable(term: Term, x: Term, far: Context, outer: Context, fed: tuple[Term, ...]) -> bool:
    """`fed` are the sequences into whose recurrences the term goes."""
    weight, opaque = split_opaque(term, x)
    if len(opaque) == 1 and isinstance(atom := opaque[0], Applied):
        by_ratio = partial(_by_ratio, weight, atom, x, far, outer, fed)
        if len(fed) < MAX_SEQUENCES and far.attempt(by_ratio):
            return True
    body = functions.as_body(term, x)
    return bool(
        outer.attempt(lambda: majorants.is_integrable(body, sympy.oo, -1, outer, integer=True))
    )


def _by_ratio(
    weight: Term, atom: Applied, x: Term, far: Context, outer: Context, fed: tuple[Term, ...]
) -> bool:
    # A constant factor may be 0, and does not matter.
    size = sympy.Mul(*(f for f in sympy.Mul.make_args(weight) if f.has(x)))
    size = majorants.modulus(size, far)
    far.require(size, POSITIVE)
    later = functions.rebuild(size, far, {x: x + 1})
    following = atom.func(*(algebra.expand(arg.xreplace({x: x + 1}), far) for arg in atom.args))
    for equation in hypotheses.equations_about(following, far):
        if not (solved := elimination.solve_for(equation, [following], far)):
            continue
        if (form := elimination.linear_in(solved[following], [atom], far)) is None:
            continue
        (slope,), inflow = form
        loops = (_is_shift(a, b) for a in inflow.atoms(Applied) for b in (*fed, atom))
        if not is_real(slope) or any(loops):
            continue
        ratio = far.attempt(lambda: asymptotics.limit_of(slope * later / size, x, far))
        if ratio is None or ratio.is_infinite:
            continue
        if all(outer.holds(1 + sign * ratio, POSITIVE) for sign in (-1, 1)) and all(
            _is_summable(part, x, far, outer, (*fed, atom))
            for part in algebra.monomials(inflow * later, far, x)
        ):
            return True
    return False


def _is_shift(first: Term, second: Term) -> bool:
    """Whether two values are of one sequence: they differ in no argument that is a number."""
    pairs = zip(first.args, second.args, strict=False)
    return first.func is second.func and all(a == b or a.free_symbols for a, b in pairs)
