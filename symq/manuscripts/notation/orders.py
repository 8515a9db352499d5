"""A link with O, o, ~, an arrow or written matrices as a claim."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from symq.manuscripts.notation.cursor import Choices, Unreadable, Usage
from symq.manuscripts.notation.expressions import Reader
from symq.manuscripts.notation.layout import Chain
from symq.manuscripts.notation.operators import ARROWS, approach
from symq.manuscripts.notation.unknowns import INFINITY, ONE, ZERO, binary
from symq.syntax.tree import Node, call, free_names, name, word

# Where these letters go if the text does not say. For x or t there is no custom.
_CUSTOMS = dict.fromkeys(("h", "Deltat", "Deltax", "Delta", "delta", "epsilon", "varepsilon"), ZERO)
_CUSTOMS |= {"n": INFINITY, "N": INFINITY}


def claim_of(sign: str, left: Node, right: Node, neighbours: Sequence[Chain]) -> Node | None:
    """None unless it is clear which variable goes where. A neighbour may say so, as x → 0 does."""
    if sign == r"\to":
        right = binary("+", right, call("o", ONE))
    relation = binary("~" if sign == r"\sim" else "=", left, right)
    if relation.has_call("Matrix"):
        return relation if sign == "=" else None
    sizes = frozenset().union(*map(free_names, relation.calls("O", "o")))
    moving = sizes or free_names(left)
    found = {each for each in _approaches(neighbours) if each[0].text in moving}
    if not found and sign == "=":
        found = {(name(x), _CUSTOMS[x], "") for x in sizes & _CUSTOMS.keys() if len(sizes) == 1}
    if len(found) != 1 or (sign == r"\to" and (left.head == "name" or INFINITY in right.args)):
        return None
    variable, point, side = found.pop()
    # With no side named, a generating function or a load goes to 1 from below.
    way = [word("-")] * (side == "-" or (not side and point == ONE))
    return call("As", relation, variable, point, *way)


def _approaches(chains: Sequence[Chain]) -> Iterator[tuple[Node, Node, str]]:
    for chain in chains:
        if len(chain.relations) == 1 and chain.relations[0].text in ARROWS:
            variable, point = chain.sides
            if [token.text for token in variable[:-1]] == ["Delta"]:
                variable = [variable[1]._replace(text=f"Delta{variable[1].text}")]
            with suppress(Unreadable):
                if len(variable) == 1 and 0 < len(point) < 16:
                    reader = Reader((), Usage(), Choices(), "")
                    yield approach(reader, [*variable, *chain.relations, *point])
