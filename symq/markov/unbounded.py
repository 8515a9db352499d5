"""Events that can repeat for ever, so that the commonest unbounded chains are refused at once."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from symq.errors import InputError
from symq.markov.arithmetic import Number, is_infinite
from symq.markov.expressions import compile_tree
from symq.markov.names import names_in
from symq.markov.rules import Rule
from symq.syntax.tree import RELATIONS, Node, name


def unbounded_rules(
    rules: Sequence[Rule], constants: Mapping[str, Number], bounded: Collection[str]
) -> set[Rule]:
    """The timed events that only add to variables which neither they nor an immediate event test.

    Once such an event has changed a state, it can make the same change again and again. With a
    variable that is `bounded`, it would leave the range instead.
    """
    tested = {
        rule: set().union(*(_tested(tree, constants) for tree in rule.conditions)) for rule in rules
    }
    interrupting = set().union(*(tested[rule] for rule in rules if rule.event.immediate))
    return {
        rule
        for rule in rules
        if not rule.event.immediate
        and _only_adds(rule.assignments)
        and rule.assignments.keys().isdisjoint(tested[rule].union(interrupting, bounded))
    }


def _only_adds(assignments: Mapping[str, Node]) -> bool:
    def adds(variable: str, tree: Node) -> bool:
        if tree.head not in ("+", "-"):
            return False
        left, right = tree.args
        if tree.head == "+" and right == name(variable):
            left, right = right, left
        return left == name(variable) and names_in(right).isdisjoint(assignments)

    return all(adds(variable, tree) for variable, tree in assignments.items())


def _tested(tree: Node, constants: Mapping[str, Number]) -> set[str]:
    """The names that can change the value. A comparison with infinity tests nothing."""
    if tree.head in RELATIONS and any(_is_infinity(side, constants) for side in tree.args):
        return set()
    if tree.head == "name":
        return {tree.text}
    return set().union(*(_tested(arg, constants) for arg in tree.args))


def _is_infinity(tree: Node, constants: Mapping[str, Number]) -> bool:
    with suppress(InputError):  # it holds a variable, or is undefined
        return is_infinite(compile_tree(tree, (), constants)(()))
    return False
