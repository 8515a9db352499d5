"""A rule for a function with an index, as F(k, w, 0) = R(k) Phi(w), is one for its derivatives.

They arise from expansions under sums over k, where only rewriting rules reach.
"""

from dataclasses import replace

from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import Applied, Term, Unproved
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import derivative_named


def rewrite(atom: Term, context: Context) -> Term:
    """The value of an atom by a rewriting rule or by the derivative of one, or else the atom."""
    value = hypotheses.rewrite(atom, context)
    if value is not atom or not isinstance(atom, Applied) or atom in context.state.busy:
        return value
    function, families = (
        atom.function,
        (x for x in hypotheses.available(context) if x.whole_variables),
    )
    sides = (derivative_named(each.body.args[0]) for each in families if each.is_rule(context))
    if not any(x and x[0] == function.name and x[1] < len(function.derivatives) for x in sides):
        return atom
    for position in dict.fromkeys(function.derivatives):
        with context.working_on(atom):
            found = context.attempt(lambda: _by_lower_derivative(atom, position, context))
        if found is not None and found != atom:
            return found
    return atom


def _by_lower_derivative(atom: Applied, position: int, context: Context) -> Term | None:
    """By Schwarz's theorem, any of the derivatives may be taken last."""
    others = list(atom.function.derivatives)
    others.remove(position)
    lower = replace(atom.function, derivatives=tuple(others))

    def body(y: Term, near: Context) -> Term:
        args = (*atom.args[:position], y, *atom.args[position + 1 :])
        if (value := functions.applied(near, lower, *args)) == lower(*args):
            raise Unproved("there is no rule for {}", value)
        return value

    return calculus.derivative_at(body, atom.args[position], 1, context, "y")
