"""Write out sums and derivatives, until each unknown stands alone and can be solved for.

An infinite sum over a sequence with no closed form may be taken for a sequence that ends: what
holds for all those only shifts and compares coefficients. The rest becomes an unknown itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from symq.manuscripts.inference.algebra import joined, pruned, slope
from symq.manuscripts.inference.equations import Binding, Equation, is_true, matched, plain
from symq.manuscripts.notation.unknowns import INFINITY, ONE, ZERO, binary, mapped, shown
from symq.syntax.tree import (
    Node,
    applied,
    bound_name,
    free_names,
    name,
    number,
    order_of,
    outer_args,
    rebound,
    substitute,
)

MAX_TERMS, MAX_NESTING = 24, 4
FAR = number(99)  # an index beyond all counts


@dataclass(frozen=True)
class Setting:
    counts: Binding  # the values of the indices, of the number of servers and the like
    last: int  # the greatest index in use, after which a sequence that ends is 0
    ends_sequences: bool = False
    has_forms: bool = True  # closed forms are put into infinite sums


@dataclass
class Opening:
    """It opens one tree, and notes what that took."""

    equations: Sequence[Equation]
    setting: Setting
    has_open_series: bool = False  # one has an unspecified sequence
    used: set[int] = field(default_factory=set)  # the places of the closed forms
    summed: dict[Node, None] = field(default_factory=dict)  # the terms of sequences that end
    weights: dict[Node, None] = field(default_factory=dict)  # the z of each z^n beside them
    _nesting: int = 0

    def opened(self, node: Node) -> Node:
        if node.is_call("Piecewise"):
            node = _branch(node, {})
        if not node.args or (bound_name(node) and not node.applications()):
            return node
        if node.head == "apply":
            return node.with_args(
                *(plain(mapped(self.opened(arg), self._known)) for arg in node.args)
            )
        if node.is_call("Derivative"):
            tree = self.opened(node.args[0])
            for _ in range(order_of(node)):
                tree = slope(tree, node.args[1].text)
            return tree
        if node.is_call("Subs"):
            body, letter, place = node.args
            return self.opened(substitute(self.opened(body), {letter.text: place}))
        if variable := bound_name(node):
            return self._operator(node, variable) or _as_unknown(node, variable)
        return node.with_args(*map(self.opened, node.args))

    def _known(self, node: Node) -> Node:
        """With G(0) = 1, the unknown B(1 - G(0)) is B(0)."""
        for equation in self.equations if node.head == "apply" else ():
            if equation.relation.args[0] == node and equation.relation.args[1].head == "number":
                self.used.add(equation.place)
                return equation.relation.args[1]
        return node

    def _operator(self, node: Node, variable: str) -> Node | None:
        body, ends = node.args[0], [plain(self.opened(end)) for end in outer_args(node)]
        is_discrete = node.is_call("Sum", "Product")
        low, high = (whole(end) if is_discrete else None for end in (ends[0], ends[-1]))
        if low is not None and high is not None:
            is_proper = -1 <= high - low < MAX_TERMS
            return self._terms(node, range(low, high + 1)) if is_proper else None
        is_series = low is not None and ends[-1] == INFINITY
        with_forms = self._with_forms(body, variable, low if is_series else None)
        if with_forms and not _moves_an_unknown(closed := with_forms[0], variable):
            first = ZERO if node.is_call("Sum", "Integral") else ONE
            if low is not None and is_series:
                first = self._terms(node, range(low, with_forms[1]))
                ends[0] = number(with_forms[1])
            rest = rebound(node, self.opened(closed), variable, ends)
            return joined("+" if first == ZERO or node.is_call("Sum") else "*", first, rest)
        if not is_series or not node.is_call("Sum"):
            return None
        self.has_open_series = True
        return self._ending(body, variable, low) if self.setting.ends_sequences else None

    def _terms(self, node: Node, indices: range) -> Node:
        sign, total = ("+", ZERO) if node.is_call("Sum") else ("*", ONE)
        for index in indices:
            term = substitute(node.args[0], {str(bound_name(node)): number(index)})
            total = joined(sign, total, self.opened(term))
        return total

    def _with_forms(self, body: Node, variable: str, low: int | None) -> tuple[Node, int] | None:
        """The body with closed forms for its unknowns, and the index from which they all hold."""
        start, used = low or 0, set()

        def closed(node: Node) -> Node:
            nonlocal start
            if node.head != "apply" or variable not in free_names(node):
                return node
            for equation in self.equations:
                form = _closed_form(equation, node, self.setting.counts)
                if (
                    form
                    and (first := _first_index(form, variable, low, self.setting.last)) is not None
                ):
                    used.add(equation.place)
                    start = max(start, first)
                    value = form.relation.args[1]
                    return value if low is None else _branch(value, {variable: FAR})
            return node

        for _ in range(MAX_NESTING if self.setting.has_forms or low is None else 0):
            if not _moves_an_unknown(body := mapped(body, closed), variable):
                self.used |= used
                return body, start
        return None

    def ended(self, tree: Node) -> Node:
        """With 0 for each term of a sequence after the last."""

        def cut(node: Node) -> Node:
            if node.head != "apply":
                return pruned(node)
            return ZERO if any((whole(arg) or 0) > self.setting.last for arg in node.args) else node

        return mapped(tree, cut)

    def _ending(self, body: Node, variable: str, low: int | None) -> Node | None:
        if self._nesting > 1 or low is None:
            return None
        self._nesting += 1
        total, zeros = ZERO, 0
        for index in range(low, 2 * self.setting.last + 4):
            term = self.ended(self.opened(substitute(body, {variable: number(index)})))
            total, zeros = joined("+", total, term), zeros + 1 if term == ZERO else 0
            if zeros > 2 and index > self.setting.last:
                break
        self._nesting -= 1
        if zeros <= 2 or total == ZERO:
            return None
        self.summed |= dict.fromkeys(total.applications())
        powers = (x for x in body.walk() if x.head == "^" and variable in free_names(x.args[1]))
        self.weights |= dict.fromkeys([plain(power.args[0]) for power in powers] or [ONE])
        return total


def whole(node: Node) -> int | None:
    if node.head == "neg":
        return None if (size := whole(node.args[0])) is None else -size
    return int(node.value) if node.head == "number" and node.value.denominator == 1 else None


def _branch(node: Node, values: Binding) -> Node:
    """The case that applies, if the values decide which."""
    for value, condition in (x.args for x in node.args) if node.is_call("Piecewise") else ():
        if free_names(condition := substitute(condition, values)):
            break
        if is_true(condition):
            return value
    return node


def _moves_an_unknown(body: Node, variable: str) -> bool:
    return any(variable in free_names(each) for each in body.applications())


def _closed_form(equation: Equation, unknown: Node, counts: Binding) -> Equation | None:
    head, body = equation.relation.args
    if not head.applies(unknown.text) or not equation.letters:
        return None
    constants = free_names(body) - equation.letters
    if any(x.text == head.text and free_names(x) - constants for x in body.applications()):
        return None  # a recurrence, also if it sums over its own terms
    # The letters of the unknown may be bound there, so they must not get the values of counts.
    others = {key: value for key, value in counts.items() if key not in equation.letters}
    binding = matched(head, unknown, equation.letters, others)
    return None if binding is None else equation.at(others | binding)


def _first_index(form: Equation, variable: str, low: int | None, last: int) -> int | None:
    """From where on the form holds, and keeps to one case. Outside a series it must always hold."""
    if low is None:
        points = (binary("/", ONE, FAR), FAR)
        return 0 if all(form.at({variable: x}).is_in_range() for x in points) else None
    value, first = form.relation.args[1], None
    for index in (FAR, *map(number, range(max(last, low), low - 1, -1))):
        is_same_case = _branch(value, {variable: index}) == _branch(value, {variable: FAR})
        if not is_same_case or not form.at({variable: index}).is_in_range():
            break
        first = None if index == FAR else whole(index)
    return first


def _as_unknown(node: Node, variable: str) -> Node:
    """An unknown function of its free names, which is the same whatever its bound variable is."""
    body = substitute(node.args[0], {variable: name("·")})
    text = str(shown(rebound(node, body, "·", outer_args(node)))).replace("#", "")
    letters = sorted(free_names(node))
    return applied(f"{text}({', '.join('#' * len(letters))})", *map(name, letters))
