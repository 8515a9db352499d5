"""Turn a task about a model into one about its rates, whose proof is a proof of the first."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from symq import clock
from symq.errors import NoMethodError, SymqError
from symq.proof import schedule
from symq.proof.claims.claim import Claim
from symq.proof.claims.model import Model
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.means import Means
from symq.proof.trusted.terms.floats import allowing_floats
from symq.proof.trusted.verdicts.searches import Searches
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    call,
    chained,
    free_names,
    fresh_name,
    is_whole,
    moved_name,
    name,
    number,
    substitute,
)

_CONDITIONS = (*RELATIONS, "and", "or", "not")
_ROOT = name("the root")


class Formulas:
    """What the model derives for a claim. A constant has a value only if that is assumed."""

    def __init__(self, claim: Claim, model: Model, deadline: float) -> None:
        self.model, self.claim = model, claim
        equations = (x.args for x in claim.assumptions if x.head == "=")
        self.constants = {
            left.text: right
            for sides in equations
            for left, right in (sides, sides[::-1])
            if left.head == "name" and left.text in model.constants and not free_names(right)
        }
        self.used: dict[Node, Node] = {}  # the formula for each mean
        self._roots: dict[Node, Node] = {}  # the name of each, by what singles it out
        self.stability: Node | None = None
        with suppress(SymqError), allowing_floats():
            self.stability = model.stability(self.constants, deadline - clock.now())

    def facts(self) -> list[Node]:
        """What is taken from the model besides its formulas."""
        roots = (substitute(fact, {_ROOT.text: root}) for fact, root in self._roots.items())
        return [*roots, *filter(None, [self.stability])]

    def stable(self) -> Claim:
        return self.claim.assuming(*self.facts())

    def translated(self, task: Task, searches: Searches, deadline: float) -> Task:
        """The task with formulas in its statement, and with the lines that can take them.

        Raises a SymqError if a mean in the statement has none.
        """
        statement = self._with_formulas(task.claim.statement, deadline)
        line = cache(partial(self._line, searches=searches, deadline=deadline))
        assumed = [line(each) for each in task.claim.assumptions]
        lemmas = {k: line(x) for k, x in task.lemmas.items() if not self.model.is_in(line(x))}
        premises = {label: line(each) for label, each in task.premises.items()}
        claim = self.stable().assuming(*assumed).stating(statement)
        return replace(task, claim=self.model.left_out(claim), lemmas=lemmas, premises=premises)

    def _line(self, line: Node, searches: Searches, deadline: float) -> Node:
        """A line says that its parts are defined, which must first be shown of its formulas."""
        if self.model.is_in(line) and not any(map(moved_name, line.walk())):
            with suppress(SymqError):
                for mean in line.calls("Expectation"):
                    formula = self._with_formulas(mean, deadline)
                    defined = self.stable().stating(Node("=", (formula, formula)))
                    if not searches.is_proved(defined, clock.now() + schedule.INSTANCE):
                        return line
                return self._with_formulas(line, deadline)
        return line

    def _with_formulas(self, statement: Node, deadline: float) -> Node:
        def replaced(node: Node) -> Node:
            if not self.model.is_in(node):
                return node
            if moved_name(node) in self.model.parameters():
                raise NoMethodError(f"{moved_name(node)} is a parameter of the model")
            inner = node.with_args(*map(replaced, node.args))
            if node.is_call("Expectation") and node not in self.used:
                self.used[node] = self._mean(inner.args[0], deadline)
            return self.used.get(node, inner)

        means = Means(self.model, self.claim.integers)
        return replaced(means.rewritten(substitute(statement, self.constants)))

    def _mean(self, kernel: Node, deadline: float) -> Node:
        """The model sees a symbol for each part that is not random. It may cancel that symbol,
        so the part stays beside the formula, as a multiple of 0.
        """
        others = self.claim.randoms.difference(self.model.variables) | self.claim.matrix_names()
        if strangers := sorted(free_names(kernel) & others | applied_names(kernel)):
            raise NoMethodError(f"the model knows nothing of {strangers[0]}")
        taken = self.claim.written_names() | self.model.parameters() | free_names(kernel)
        taken.update(self.model.variables, (each.name for each in self.model.abbreviations))
        parts: dict[Node, str] = {}
        needed: list[Node] = []  # the reciprocal of a base that may have a negative exponent

        def symbolic(node: Node) -> Node:
            if free_names(node).issubset(self.model.variables):
                return node
            if not self.model.is_in(node) and node.head not in (*_CONDITIONS, "list"):
                return name(parts.setdefault(node, fresh_name("x", {*taken, *parts.values()})))
            if node.head == "/" and not self.model.is_in(node.args[1]):
                node = Node("*", (node.args[0], Node("/", (number(1), node.args[1]))))
            if not self._is_total(node):
                raise NoMethodError(f"{node} may be undefined for some values of the variables")
            if node.head == "^" and not self.model.is_in(node.args[0]):
                below = call("Indicator", Node("<", (node.args[1], number(0))))
                if self._mean(below, deadline) != number(0):
                    needed.append(Node("/", (number(1), node.args[0])))
            return node.with_args(*map(symbolic, node.args))

        general = symbolic(kernel)
        with allowing_floats():
            derived = self.model.formula(general, self.constants, deadline - clock.now())
        values = {symbol: part for part, symbol in parts.items()}
        for root, fact in derived.roots.items():
            fresh = name(fresh_name("r", taken.union(map(str, self._roots.values()))))
            values[root] = self._roots.setdefault(substitute(fact, {root: _ROOT}), fresh)
        formula = substitute(derived.formula, values)
        guards = (Node("*", (number(0), part)) for part in (*parts, *needed) if part.args)
        return chained("+", [formula, *guards])

    def _is_total(self, node: Node) -> bool:
        """Whether the operation is defined if its operands are, or is a power such as z^n."""
        if node.head != "^":
            return node.head in ("+", "-", "*", "neg", *_CONDITIONS) or node.is_call("Indicator")
        base, exponent = node.args
        is_constant = not self.model.is_in(base) or exponent.head == "number"
        return is_constant and is_whole(exponent, self.model.variables)
