"""A claim about matrices as one about numbers, for a choice of small matrices."""

from dataclasses import replace

from symq.proof.claims.claim import CONTINUOUS, Claim, conjuncts
from symq.proof.trusted.instances.instances import Instance, WrittenOut, mapped
from symq.proof.trusted.instances.matrices import Choice, Expansion, Unsuitable, is_entire
from symq.syntax.numbers import read_number
from symq.syntax.sentences import Sentence
from symq.syntax.shapes import shape_of
from symq.syntax.tree import Node, applied_names, call, name


def with_matrices(claim: Claim, choice: Choice) -> Instance:
    """Entry by entry. A value that was put for a name must be real, and whole if the name is."""
    expansion = Expansion(choice.matrices)
    _check_functions(claim, choice, expansion)

    def written_out(node: Node) -> Node:
        return Expansion(choice.matrices).statement(choice.put_in(node))

    statement = expansion.statement(choice.put_in(claim.statement))
    special = mapped(claim.stating(Claim().statement), written_out).stating(statement)
    entries = (x for matrix in choice.matrices.values() for x in matrix.terms)
    real = (Node("<=", (x, name("oo"))) for x in (*choice.numbers.values(), *entries) if x.args)
    whole = (choice.numbers[key] for key in claim.integers & choice.numbers.keys())
    special = special.assuming(*real, *(Node("=", (call("floor", x), x)) for x in whole))
    if special.speaks_of_matrices(special.statement, *special.assumptions):
        raise Unsuitable
    columns = 0
    if claim.statement.head != "and" and len(list(conjuncts(statement))) > 1:
        columns = int(read_number(choice.put_in(shape_of(claim.statement, claim.matrices).columns)))
    choices: dict[Node, Node | Sentence] = {x.head(): Sentence(x.body) for x in choice.functions}
    choices |= {name(key): choice.matrices[key].tree() for key in sorted(choice.matrices)}
    choices |= {name(key): choice.numbers[key] for key in sorted(choice.numbers)}
    return Instance(
        replace(special, matrices=()),
        claim,
        choices,
        partial=bool(choice.functions),
        matrices=WrittenOut(written_out, columns, tuple(expansion.singular)),
    )


def _check_functions(claim: Claim, choice: Choice, expansion: Expansion) -> None:
    """Their values must be real, and smooth if they are declared so."""
    smooth = {each.name for each in claim.matrices if each.regularity in CONTINUOUS}
    if not all(is_entire(f.body, f.parameters) for f in choice.functions if f.name in smooth):
        raise Unsuitable
    complex_valued = {each.name for each in claim.functions if each.complex_valued}
    for body in (choice.put_in(each.body) for each in choice.functions):
        if applied_names(body) & complex_valued or not expansion.is_real(body):
            raise Unsuitable
