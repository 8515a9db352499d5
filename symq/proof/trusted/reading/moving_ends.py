"""Work an integral out once for all values of one end, and put in each value that a proof meets.

A definition such as m(x) = Integral(1 - F(y), (y, 0, x)) is read again at every instance of every
hypothesis that mentions it. Each reading would exchange the order and test for convergence anew.
"""

from collections.abc import Callable, Mapping
from contextlib import ExitStack

from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import (
    ZERO,
    IsPositive,
    IsZero,
    RandomValue,
    Remark,
    Signs,
    Term,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import Node, applied_names, bound_name, free_names

Integrate = Callable[[Term, Term, Context], Term]  # between two ends; it proves convergence


def integral(
    node: Node, names: Mapping[str, Term], ends: list[Term], integrate: Integrate, context: Context
) -> Term | None:
    """The value of the integral, if it follows from a formula that holds in the whole proof."""
    root, kernel = [*context.lineage()][-1], node.args[0]
    used = sorted(names.keys() & free_names(kernel) - {bound_name(node)})
    moving = next((i for i in (1, 0) if ends[i].free_symbols), None)
    fixed = [names[each] for each in used] + [x for i, x in enumerate(ends) if i != moving]
    is_steady = all(root.in_scope(x) and not x.has(RandomValue) for x in fixed)
    if not (applied_names(kernel) and is_steady and all(map(is_real, ends))):
        return None
    if moving is None and context is root:
        return None
    start = ZERO if moving is None or ends[1 - moving].is_infinite else ends[1 - moving]
    signs = None if moving is None else context.signs(ends[moving] - start)
    # An equation that is in use would change the form of the result, so that is kept apart.
    busy = (x for x in context.state.hypotheses if x in context.state.busy and x.body.head == "=")
    key = (kernel, bound_name(node), *used, *fixed, moving, signs, *busy)
    if key not in root.memo:
        root.memo[key] = None  # meanwhile the same integral is read in the usual way
        root.memo[key] = _in_general(ends, moving, start, signs, integrate, root)
    if (found := root.memo[key]) is None:
        return None
    value, x, general, remarks = found
    values = {} if moving is None else {x: ends[moving]}
    # At each point here the end is one of the values of x, so all that was shown for x holds.
    context.built |= {atom for atom in general.built if not depends(atom, x)}
    own, *zeros = (
        context.attempt(lambda: functions.rebuild(each, context, values))
        for each in (value, *general.equations)
    )
    if own is not None:
        context.state.remarks += remarks
        context.equations += [each for each in zeros if each and each not in context.equations]
        if is_real(own):
            context.learn_sign(own, general.evident_signs(value))
    return own


def _in_general(
    ends: list[Term],
    moving: int | None,
    start: Term,
    signs: Signs | None,
    integrate: Integrate,
    root: Context,
) -> tuple[Term, Term, Context, list[Remark]] | None:
    state, (x, general) = root.state, root.bind("x")
    if signs is not None and len(signs) < 3:
        general.learn(x - start, signs)
    low, high = (x if i == moving else end for i, end in enumerate(ends))
    with root.quietly(), ExitStack() as aside:
        # Inequalities between integrals would lead back here, at each question about a sign.
        for each in state.hypotheses:
            is_bound = each.variables and each.body.head != "=" and each.body.has_call("Integral")
            if is_bound and each not in state.busy:
                aside.enter_context(root.working_on(each))
        mark = len(state.remarks)
        value = general.attempt(lambda: integrate(low, high, general))
        if value is None or value.has(IsPositive, IsZero):
            return None
        return value, x, general, state.remarks[mark:]
