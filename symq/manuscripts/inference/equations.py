"""An equation of the text, and the values of its letters at which it speaks of an unknown."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from symq.manuscripts.inference.algebra import PRIME
from symq.manuscripts.inquiry.grounding import with_patterns
from symq.manuscripts.notation.unknowns import INDEX_LETTERS, ONE, binary, collected, linear
from symq.proof.claims.claim import conjuncts
from symq.proof.refute.points.region import holds
from symq.syntax.tidying import tidied
from symq.syntax.tree import Node, free_names, name, substitute

ARGUMENT_LETTERS = frozenset((*"stuvwxyz", "theta", "tau", "omega"))
Binding = Mapping[str, Node]


@dataclass(frozen=True)
class Equation:
    relation: Node
    conditions: tuple[Node, ...] = ()
    place: int = -1  # among the facts of the question
    fixed: frozenset[str] = frozenset()  # letters on which one of its other names depends

    @cached_property
    def unknowns(self) -> list[Node]:
        return list(dict.fromkeys(self.relation.applications()))

    @cached_property
    def letters(self) -> frozenset[str]:
        """Those for all values of which it holds: its arguments, and its first unknown's indices.

        So m is no such letter in p_n = r^(n - m) p_m. Nor is s in s = G(s) or in G(s) = 1, which
        say what s is.
        """
        free, parts = free_names(self.relation), list(self.relation.walk())
        labels = {x for x in INDEX_LETTERS - {*"ijkn"} if parts.count(name(x)) == 1}  # as in P_l
        indices = (free_names(each) & free & INDEX_LETTERS - labels for each in self.unknowns)
        called = (free_names(x) for x in self.unknowns if not x.text.endswith("}"))
        arguments = free & ARGUMENT_LETTERS & frozenset().union(*called)
        moving = {x for x in arguments if parts.count(name(x)) > 1}
        moving -= {side.text for side in self.relation.args}
        return (next(filter(None, indices), frozenset()) | moving) - self.fixed

    def at(self, binding: Binding) -> "Equation":
        relation, *conditions = (substitute(x, binding) for x in (self.relation, *self.conditions))
        return Equation(relation, tuple(conditions), self.place)

    def is_in_range(self) -> bool:
        """Whether no condition is false already. Those on the rates are left to the points."""
        return all(free_names(each) or is_true(each) for each in self.conditions)

    def bindings(self, unknown: Node, counts: Binding) -> Iterator[dict[str, Node]]:
        """The values of its letters with which it has the unknown, or a derivative of that."""
        for own in self.unknowns:
            if own.text == unknown.text.partition(PRIME)[0]:
                binding = matched(own, unknown, self.letters, counts)
                indices = [x for key, x in (binding or {}).items() if key in INDEX_LETTERS]
                if binding is not None and all(each.head == "number" for each in indices):
                    yield binding


def equation_of(relation: Node, conditions: Iterable[Node], place: int = -1) -> Equation:
    """A condition such as "for n = 0" is put in."""
    parts = [part for each in conditions for part in conjuncts(with_patterns(each))]
    cases = [x for x in parts if x.head == "=" and x.args[0].head == "name"]
    whole = Equation(with_patterns(relation), tuple(x for x in parts if x not in cases), place)
    return whole.at({x.args[0].text: x.args[1] for x in cases})


def matched(
    pattern: Node, unknown: Node, letters: frozenset[str], counts: Binding
) -> dict[str, Node] | None:
    """The values of the letters that make the arguments the same. `counts` has those of others."""
    others = {key: value for key, value in counts.items() if key not in letters}
    args = [substitute(arg, others) for arg in pattern.args]
    binding: dict[str, Node] = {}
    for arg, value in sorted(zip(args, unknown.args, strict=False), key=lambda x: x[0].size):
        terms = linear(arg)
        new = [x for x in terms if x.head == "name" and x.text in letters - binding.keys()]
        if len(new) == 1 and terms[new[0]] == 1:
            rest = substitute(collected(binary("-", arg, new[0])), binding)
            binding[new[0].text] = plain(binary("-", value, rest))
    given = {**counts, **binding}
    is_same = [plain(substitute(arg, given)) for arg in args] == list(map(plain, unknown.args))
    return binding if is_same else None


@lru_cache(20_000)
def plain(argument: Node) -> Node:
    """One spelling for arguments that arithmetic shows to be the same."""
    if not argument.args or set(linear(argument)) <= {ONE}:
        return collected(argument)
    return collected(tidied(argument))


@lru_cache(20_000)
def is_true(condition: Node) -> bool:
    return holds(condition, {})
