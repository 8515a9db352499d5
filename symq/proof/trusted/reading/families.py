"""The values of a smooth function with an index, where a hypothesis gives them only implicitly.

From F(k, x) = R(k) + x f(k) + O(x^2) for all k follow F(k, 0) and its slope there. They are needed
under sums over k, so they are worked out on demand, at the index in hand.
"""

from symq.proof.trusted.reading import hypotheses, identities, remainders
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.terms import elimination, hints
from symq.proof.trusted.terms.atoms import Applied, Term, free_atoms, sort_key
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Expansion


def rewrite(atom: Term, context: Context) -> Term:
    """The value of an atom by a rewriting rule or by the expansion of one, or else the atom."""
    value = hypotheses.rewrite(atom, context)
    if value is not atom or not isinstance(atom, Applied) or atom in context.state.busy:
        return value
    search = hints.search(context)
    for hypothesis in hypotheses.available(context):
        if _is_family(hypothesis, context):
            for expansion in search.expansions_for(hypothesis, atom, context.child()):
                if (found := _values(expansion, atom.function.name, context).get(atom)) is not None:
                    context.note("Taylor coefficients of an assumed expansion")
                    return found
    return atom


def _is_family(hypothesis: Hypothesis, context: Context) -> bool:
    is_formula = hypothesis.is_rule(context) or remainders.limit_in(hypothesis) is not None
    is_free = (_values, hypothesis) not in context.state.busy
    return bool(hypothesis.whole_variables) and is_formula and is_free


def _values(expansion: Expansion, function: str, context: Context) -> elimination.Values:
    def unknowns(equation: Term) -> list[Applied]:
        own = {x for x in free_atoms(equation, Applied) if x.function.name == function}
        return sorted(own, key=lambda x: (-len(x.function.derivatives), sort_key(x)))

    key = expansion.hypothesis, *expansion.places.items(), expansion.moving, expansion.order
    if key not in context.memo:
        with context.working_on((_values, expansion.hypothesis)):
            zeros = context.probe(lambda: identities.consequences(expansion, context)) or []
            solved = context.probe(lambda: elimination.solve_all(zeros, unknowns, context))
        context.memo[key] = solved[0] if solved else {}
    values: elimination.Values = context.memo.get(key, {})
    return values
