"""Work a double integral from 0 out once for all positive ends, and not at each instance."""

from collections.abc import Callable
from contextlib import ExitStack

from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import POSITIVE, Term, depends
from symq.proof.trusted.terms.context import Context

Integrate = Callable[[Term, Context], Term]  # up to an end; it proves convergence


def integral(key: object, integrate: Integrate, end: Term, context: Context) -> Term | None:
    """The `key` says what is integrated, and that must mean the same throughout the proof."""
    root, state = [*context.lineage()][-1], context.state
    # An equation that is in use cannot rewrite, which may change the form of the result.
    key = key, *(x for x in state.hypotheses if x in state.busy and x.body.head == "=")
    if key not in root.memo:
        root.memo[key] = None  # meanwhile the same integral is read in the usual way
        x, general = root.bind("x")
        general.learn(x, POSITIVE)
        with ExitStack() as aside:
            # Bounds on integrals would lead back here, at each question about a sign.
            for each in set(state.hypotheses) - state.busy:
                if each.variables and each.body.head != "=" and each.body.has_call("Integral"):
                    aside.enter_context(root.working_on(each))
            value = general.probe(lambda: integrate(x, general))
        root.memo[key] = None if value is None or general.equations else (value, x, general.built)
    if root.memo[key] is None or not context.holds(functions.real(end, context), POSITIVE):
        return None
    value, x, built = root.memo[key]
    context.built |= {atom for atom in built if not depends(atom, x)}
    context.note("a double integral, worked out for every positive end")
    return functions.rebuild(value, context, {x: end})
