"""Take up the earlier equations, the nearest first, until the target holds."""

import heapq
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

from symq import clock
from symq.manuscripts.inference.algebra import PRIME, as_fraction, joined
from symq.manuscripts.inference.elimination import NoValue, System
from symq.manuscripts.inference.equations import Equation
from symq.manuscripts.inference.opening import Opening, Setting, whole
from symq.manuscripts.notation.cleaning import GREEK
from symq.manuscripts.notation.unknowns import INDEX_LETTERS, ZERO, binary, mapped
from symq.proof.trusted.pointwise.numbers import Undecided
from symq.syntax.tree import Node, call, free_names, name, number, substitute

MAX_INSTANCES, MAX_DEPTH = 90, 9
MAX_ORDER = 3
MORE_ORDERS = 2  # of the derivatives at a point where G(z) = N(z)/D(z) is 0/0
_RATE = re.compile(r"(lambda|mu|nu|theta|gamma)(?![a-z])")


@dataclass(frozen=True)
class _Instance:
    equation: Equation
    binding: tuple[tuple[str, Node], ...] = ()
    derivative: tuple[str, int] | None = None  # in which letter, and of which order
    weight: Node | None = None  # it is multiplied by weight^n, and summed over its index n
    is_padded: bool = False  # with 0 for what has a negative index


class Search:
    """For one choice of the indices. The equations come in the order of their rank."""

    def __init__(self, target: Equation, equations: Sequence[Equation], setting: Setting) -> None:
        self._equations, self.setting = equations, setting
        self._goal = target
        trees = [each.relation for each in (target, *equations)]
        self._subjects = {tree.args[0].text for tree in trees}
        called = (x for tree in trees for x in tree.applications() if not x.text.endswith("}"))
        self._arguments = frozenset().union(*map(free_names, called))
        self.system = System(self._pivots)
        self.has_open_series = self.has_forms = False  # in the equations taken up so far
        self._is_defining = False
        self._atoms: dict[str, Node] = {}  # the unknowns with arguments, by the names they get
        self._queue: list[tuple[float, int, _Instance, int]] = []
        self._seen: set[object] = set()
        self._order = count()
        self.target, self._forms = self.stated(target.at(setting.counts).relation)
        for rank, equation in enumerate(equations):
            # The likes of rho = lambda/mu come first, or another equation would be solved for rho.
            is_short_name = equation.relation.args[0].text in GREEK
            if not equation.letters:
                self._push(0 if is_short_name else rank / 2, _Instance(equation), 0)

    def restricted(self, places: frozenset[int]) -> "Search":
        """A new search with only these of the text's equations."""
        kept = [each for each in self._equations if each.place in places or each.place < 0]
        return Search(self._goal, kept, self.setting)

    def stated(self, relation: Node, depth: int = 0) -> tuple[Node, frozenset[int]]:
        """The relation with a name for each unknown, and the closed forms that went into it."""
        opening = Opening(self._equations, self.setting)
        return self._named(opening.opened(relation), opening, depth), frozenset(opening.used)

    def run(self, deadline: float) -> frozenset[int] | None:
        """The places of the equations from which the target follows at the first point."""
        is_new = True
        for _ in range(MAX_INSTANCES):
            with suppress(NoValue):
                if is_new and self.system.holds(self.target):
                    return self._forms | self.system.sources(self.target)
            if not self._queue or clock.now() > deadline:
                break
            *_, instance, depth = heapq.heappop(self._queue)
            is_new = False
            with suppress(Undecided):
                is_new = self._take(instance, depth)
        return None

    def _take(self, instance: _Instance, depth: int) -> bool:
        equation, binding = instance.equation, {**self.setting.counts, **dict(instance.binding)}
        opening = Opening(self._equations, self.setting)
        if instance.weight:
            relation = self._weighted_sum(instance, opening)
        elif not (placed := equation.at(binding)).is_in_range():
            return False
        elif instance.derivative:
            letter, order = instance.derivative
            place = binding.pop(letter, name(letter))
            gap = opening.opened(joined("-", *equation.at(binding).relation.args))
            gap = gap if free_names(place) else as_fraction(gap, letter)[0]
            change = call("Derivative", gap, name(letter), number(order)) if order else gap
            value = substitute(opening.opened(change), {letter: place})
            relation = binary("=", opening.opened(value), ZERO)
        else:
            relation = opening.opened(placed.relation)
        if (padded := mapped(relation, _padded)) != relation and equation.letters:
            if not instance.is_padded:
                last_resort = replace(instance, is_padded=True)
                self._push(len(self._equations) + depth, last_resort, depth)
                return False
            relation = padded
        left, right = equation.relation.args
        self._is_defining = left.head in ("name", "apply")
        may_vanish = (
            self._is_defining and not right.applications() and (right == ZERO or equation.letters)
        )
        # A recurrence that is followed far leaves no freedom to a sequence that ends.
        is_last = self.setting.ends_sequences and equation.letters & INDEX_LETTERS
        relation = self._named(relation, opening, MAX_DEPTH if is_last else depth + 1)
        return self.system.add(
            relation, frozenset({equation.place, *opening.used}), bool(may_vanish)
        )

    def _weighted_sum(self, instance: _Instance, opening: Opening) -> Node:
        """The sum over all its range. Where none is stated, that has no negative index."""
        (index,) = instance.equation.letters & INDEX_LETTERS
        total = term = ZERO
        # The convolution of two sequences ends twice as late as they do.
        reach = self.setting.last * (2 if instance.equation.relation.has_call("Sum") else 1)
        for value in map(number, range(reach + 4)):
            placed = instance.equation.at({**self.setting.counts, index: value})
            gap = opening.opened(joined("-", *placed.relation.args))
            if placed.is_in_range() and (instance.is_padded or mapped(gap, _padded) == gap):
                power = binary("^", instance.weight or ZERO, value)
                term = opening.ended(mapped(gap, _padded))
                total = joined("+", total, joined("*", power, term))
        if term != ZERO:
            raise Undecided("the sum does not end with its sequences")
        opening.summed |= dict.fromkeys(total.applications())
        return binary("=", total, ZERO)

    def _named(self, tree: Node, opening: Opening, depth: int) -> Node:
        def named(node: Node) -> Node:
            if node.head == "apply":
                self._atoms[key := str(node)] = node
                return name(key)
            return node.with_args(*map(named, node.args)) if node.args else node

        self.has_open_series |= opening.has_open_series
        self.has_forms |= bool(opening.used)
        for unknown in dict.fromkeys(tree.applications()) if depth < MAX_DEPTH else ():
            if unknown not in opening.summed:
                self._demand(unknown, depth)
        for weight in opening.weights:
            self._demand_sums({each.text for each in opening.summed}, weight, depth)
        return named(tree)

    def _demand(self, unknown: Node, depth: int) -> None:
        """Queue each general equation at the values with which it speaks of the unknown."""
        if unknown in self._seen or unknown.size > 12 or unknown.text.count(PRIME) > MAX_ORDER:
            return
        self._seen.add(unknown)
        top = max([whole(arg) or 0 for arg in unknown.args], default=0)
        excess = max(top - max([1, *(whole(x) or 0 for x in self.setting.counts.values())]), 0)
        order = unknown.text.count(PRIME)
        for rank, equation in enumerate(self._equations if top < self.setting.last else ()):
            for binding in (
                equation.bindings(unknown, self.setting.counts) if equation.letters else ()
            ):
                cost, given = rank / 2 + 1 + depth / 2 + 2 * excess, tuple(sorted(binding.items()))
                self._push(cost, _Instance(equation, given), depth)
                for letter in sorted(equation.letters - INDEX_LETTERS):
                    is_number = not free_names(binding.get(letter, name(letter)))
                    for k in range(not is_number, order + 1 + is_number * MORE_ORDERS):
                        late = 6 * max(k - order, 0) + k * k / 2 + 1 / 8
                        self._push(cost + late, _Instance(equation, given, (letter, k)), depth)

    def _demand_sums(self, sequences: set[str], weight: Node, depth: int) -> None:
        for rank, equation in enumerate(self._equations):
            is_about = any(each.text in sequences for each in equation.unknowns)
            if is_about and len(equation.letters & INDEX_LETTERS) == 1:
                for is_padded in (False, True):
                    instance = _Instance(equation, weight=weight, is_padded=is_padded)
                    self._push(rank / 2 + 1 + is_padded * len(self._equations), instance, depth)

    def _push(self, cost: float, instance: _Instance, depth: int) -> None:
        if instance not in self._seen:
            self._seen.add(instance)
            heapq.heappush(self._queue, (cost, next(self._order), instance, depth))

    def _pivots(self, names: Iterable[str]) -> list[str]:
        """Never a rate or an argument: an equation that constrains only those is another case's.

        Nor does a second definition of a name decide what a small letter such as p is.
        """

        def rank(key: str) -> int | None:
            atom = self._atoms.get(key)
            is_subject = (atom.text if atom else key) in self._subjects
            if _RATE.match(key) or (not atom and (key in GREEK or key in self._arguments)):
                return 3 if is_subject else None
            if atom or key[0].isupper():
                return 0 if atom else 1
            return 2 if is_subject else None if self._is_defining else 4

        ranked = [(found, key) for key in names if (found := rank(key)) is not None]
        return [key for _, key in sorted(ranked)]


def _padded(node: Node) -> Node:
    is_before_start = node.head == "apply" and node.text.endswith("}")
    return ZERO if is_before_start and any((whole(x) or 0) < 0 for x in node.args) else node
