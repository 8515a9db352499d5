"""A point of a special case, in the words of the claim that the user wrote."""

from collections.abc import Iterator

from symq.proof.claims.claim import Claim, conjuncts
from symq.proof.claims.judgement import Point, Witness
from symq.proof.trusted.instances.instances import Instance
from symq.syntax.sentences import Sentence, listed, parts_of, sentence
from symq.syntax.statements import unquantified
from symq.syntax.tidying import tidied
from symq.syntax.tree import Node, applied_names, free_names, name, names_in, substitute

_TRUE = name("True")


def witness_of(instance: Instance, point: Point) -> Witness:
    """All the values. Those of names that the special case brought in are put in their places."""
    own = instance.original.variables()
    parts = (part for value in instance.choices.values() for part in parts_of(value))
    used = set().union(*(free_names(part) for part in parts if isinstance(part, Node)))
    brought = {key: point[key] for key in used & point.keys() - own - instance.entries.keys()}

    def plain(part: Node | str, subject: Node) -> Node | str:
        if isinstance(part, str):
            return part
        values = {key: x for key, x in brought.items() if name(key) not in subject.args}
        return tidied(substitute(part, values)) if free_names(part) & values.keys() else part

    found: dict[Node, Node | Sentence] = {}
    for subject, value in instance.witness(
        {k: x for k, x in point.items() if k not in brought}
    ).items():
        changed = [plain(part, subject) for part in parts_of(value)]
        if isinstance(value, Node) and isinstance(changed[0], Node):
            found[subject] = changed[0] if free_names(changed[0]) else tidied(changed[0])
        else:
            found[subject] = Sentence(*changed)
    return found


def place_of(instance: Instance, point: Point) -> Sentence:
    """The values that bear on the statement."""
    witness = witness_of(instance, point)
    hidden = _irrelevant(instance.original, witness)
    shown = (pair for pair in witness.items() if pair[0].text not in hidden)
    return listed(
        filter(None, [*(x for pair in shown for x in _equations(*pair)), instance.remark])
    )


def _irrelevant(claim: Claim, witness: Witness) -> set[str]:
    """The names that neither the statement has, nor an equation that determines one of those."""
    bodies = ((x, part) for x in claim.assumptions for part in conjuncts(unquantified(x)[0]))
    sizes = {x for each in claim.matrices for size in each.shape for x in free_names(size)}
    needs = [
        ({key.text}, names_in(part) - {arg.text for arg in key.args})
        for key, value in witness.items()
        for part in parts_of(value)
        if isinstance(part, Node)
    ]
    for assumption, body in bodies:
        if claim.speaks_of_matrices(assumption):
            needs.append((names_in(assumption) - sizes,) * 2)
        elif body.head == "=":
            left, names = body.args[0], names_in(assumption)
            needs.append(
                ({left.text} if left.head == "name" else applied_names(body) or names, names)
            )
    reached = names_in(claim.statement)
    while more := set().union(*(names for keys, names in needs if keys & reached)) - reached:
        reached |= more
    return (claim.taken_names() | claim.function_names()) - reached


def _equations(subject: Node, value: Node | Sentence) -> Iterator[Sentence]:
    """A function with cases as p(0) = 1/2, p(n) = (1/3)^n if n >= 1, else 0."""
    if not (isinstance(value, Node) and value.is_call("Piecewise") and subject.args):
        yield sentence("{} = {}", subject, value)
        return
    for formula, condition in (piece.args for piece in value.args):
        parts = list(conjuncts(condition))
        places = {
            x.args[0].text: x.args[1] for x in parts if x.head == "=" and x.args[0] in subject.args
        }
        if condition == _TRUE:
            yield sentence("else {}", formula)
        elif len(places) == len(parts):
            yield sentence(
                "{} = {}", substitute(subject, places), tidied(substitute(formula, places))
            )
        else:
            yield sentence("{} = {} if {}", subject, formula, condition)
