"""Guess small rational matrices, and functions with such values, that may meet the assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from random import Random

from flint import fmpq, fmpq_mat

from symq import clock
from symq.errors import InputError
from symq.numeric.precision import rational
from symq.proof.claims.claim import CONTINUOUS, Claim, conjuncts
from symq.proof.refute.functions import weighted_sum
from symq.proof.trusted import pointwise
from symq.proof.trusted.instances.matrices import MAX_SIZE, Choice, Expansion, Explicit, Unsuitable
from symq.proof.trusted.pointwise import Oracle
from symq.syntax.numbers import read_number
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.shapes import Matrix, Shape, is_zero
from symq.syntax.statements import unquantified
from symq.syntax.tree import Node, free_names, fresh_name, name, number, substitute
from symq.syntax.vocabulary import checked_expression

_ONE = number(1)
_SMALL = [fmpq(1, n) for n in (3, 4, 5, 6, 10)] + [fmpq(2, 5)]
_RATES = [fmpq(n) for n in (1, 2, 3)]


@dataclass(frozen=True)
class _Problem:
    equations: Sequence[Node]
    definitions: Mapping[str, Node]
    shapes: Mapping[str, Shape]

    def define(self, choice: Choice) -> None:
        """Give a value to each name whose definition has one."""
        for _, (key, value) in product(self.definitions, self.definitions.items()):
            known = {*choice.numbers, *choice.matrices}
            if key not in known and free_names(value) <= known:
                matrix = Expansion(choice.matrices).matrix(substitute(value, choice.numbers))
                if key in self.shapes:
                    choice.matrices[key] = matrix
                else:
                    (choice.numbers[key],) = matrix.entries()


@dataclass
class Guesser:
    claim: Claim
    hints: Sequence[Node]  # statements that may give the functions
    deadline: float
    oracle: Oracle
    random: Random = field(default_factory=lambda: Random(0))

    def choice(self, point: Mapping[str, Node], degenerate: bool) -> Choice:
        """Take the matrices in turn, each solving the equations that it completes.

        Raises Unsuitable if that fails. The caller checks the assumptions.
        """
        claim, random = self.claim, self.random
        shapes = {each.name: each.shape for each in claim.matrices if not each.regularity}
        choice = Choice([self._function(f, shapes) for f in claim.matrices if self._is_used(f)])
        nodes = [with_functions(x, choice.functions) for x in (claim.statement, *claim.assumptions)]
        equations = [each for node in nodes[1:] for each in _equations(node)]
        used = frozenset[str]().union(*map(free_names, nodes))
        definitions = _definitions(equations, claim.integers)
        choice.numbers = {key: value for key, value in point.items() if key not in definitions}
        pending = sorted(used & shapes.keys() - definitions.keys())
        random.shuffle(pending)
        if random.random() < 0.8:
            pending.sort(key=lambda each: _freedom(each, shapes[each], nodes))
        is_triangular = random.random() < 0.5
        unsolved = [x for x in equations if definitions.get(x.args[0].text) != x.args[1]]
        problem = _Problem(unsolved, definitions, shapes)
        problem.define(choice)
        for position, unknown in enumerate(pending):
            rows, columns = (_size(choice.put_in(each)) for each in shapes[unknown])
            guess = self._guess(unknown, rows, columns, nodes, is_triangular, degenerate)
            choice.matrices[unknown] = Explicit({_ONE: guess})
            # If it cannot meet its equations alone, solve for the one or two before it as well.
            blocks = (pending[position::-1][:size] for size in range(1, min(position, 2) + 2))
            if not any(self._solve(block, choice, problem) for block in blocks):
                raise Unsuitable
            problem.define(choice)
        if not used & (shapes.keys() | point.keys()) <= {*choice.numbers, *choice.matrices}:
            raise Unsuitable
        return choice

    def _is_used(self, function: Matrix) -> bool:
        return bool(function.regularity and self._uses(function))

    def _uses(self, function: Matrix) -> list[Node]:
        return [part for part in self.claim.parts() if part.applies(function.name)]

    def _function(self, function: Matrix, shapes: dict[str, Shape]) -> Definition:
        """As a statement gives it, or geometric, or exponential. New matrices join `shapes`."""
        nodes = (self.claim.statement, *self.claim.assumptions, *self.hints)
        taken = {part.text for node in nodes for part in node.walk()} | shapes.keys()

        def new(stem: str, shape: Shape) -> Node:
            shapes[text := fresh_name(stem, taken | shapes.keys())] = shape
            return name(text)

        start, count = new(function.name, function.shape), len(self._uses(function)[0].args)
        parameters = tuple(fresh_name(f"x{i or ''}", taken) for i in range(count))
        given = [x for node in nodes for x in _formulas(node, function, parameters, start)]
        is_smooth = function.regularity in CONTINUOUS
        if given and self.random.random() < 0.8:
            low, body = self.random.choice(given)
            if low is not None and low != number(0) and not is_smooth:
                before = new(function.name, function.shape)
                parts = {"n": name(parameters[0]), "low": low, "A": body, "B": before}
                body = _filled("Indicator(n >= low)*A + Indicator(n < low)*B", parts)
            return Definition(function.name, parameters, body)
        size = function.shape.columns if function.shape.columns != _ONE else function.shape.rows
        options = [name(key) for key, shape in shapes.items() if shape == (size, size)]
        options = [each for each in options if each != start]
        is_new = not options or self.random.random() < 0.3
        rate = new("G", Shape(size, size)) if is_new else self.random.choice(options)
        growth = "exp(G*t)" if is_smooth else "G^t"
        form = f"A*{growth}" if size == function.shape.columns else f"{growth}*A"
        body = _filled(form, {"A": start, "G": rate, "t": weighted_sum(parameters)})
        return Definition(function.name, parameters, body)

    def _guess(
        self,
        unknown: str,
        rows: int,
        columns: int,
        nodes: Sequence[Node],
        is_triangular: bool,
        degenerate: bool,
    ) -> fmpq_mat:
        """Like a block of a generator or of a transition matrix, or else with whole entries."""
        random, roles = self.random, _roles(unknown, nodes)
        likely = "rates" if roles & {"spectral_abscissa", "exp"} else "whole"
        likely = "chances" if "spectral_radius" in roles or rows != columns else likely
        kind = likely if random.random() < 0.7 else random.choice(["rates", "chances", "whole"])
        is_triangular |= bool(roles - {"det"}) and random.random() < 0.7
        matrix = fmpq_mat(rows, columns)
        for i, j in product(range(rows), range(columns)):
            if degenerate and random.random() < 0.5:
                matrix[i, j] = random.choice([0, 0, 1, -1])
            elif rows != columns or i <= j or not is_triangular:
                entry = random.choice(_SMALL if kind == "chances" else _RATES)
                matrix[i, j] = -entry - 2 if kind == "rates" and i == j else entry
        # Sometimes move the spectrum towards the edge of stability.
        if roles - {"det"} and random.random() < 0.35:
            return matrix * (random.choice([2, -2]) if kind == "chances" else fmpq(1, 8))
        return matrix

    def _solve(self, block: Sequence[str], choice: Choice, problem: _Problem) -> bool:
        """Correct the guesses so that they meet the equations that are linear in them."""
        guesses = {key: choice.matrices[key].rational() for key in block}
        places = [(key, at) for key, guess in guesses.items() for at in _entries(guess)]
        indices = range(len(places))

        def moved(step: Sequence[fmpq | int]) -> Choice:
            matrices = {key: fmpq_mat(guess) for key, guess in guesses.items()}
            for (key, at), length in zip(places, step, strict=True):
                matrices[key][at] += length
            kept = {k: x for k, x in choice.matrices.items() if k not in problem.definitions}
            trial = Choice(
                [],
                {k: x for k, x in choice.numbers.items() if k not in problem.definitions},
                kept | {key: Explicit({_ONE: matrix}) for key, matrix in matrices.items()},
            )
            problem.define(trial)
            return trial

        start = moved([0] * len(places))
        known = {*start.numbers, *start.matrices}
        complete = [each for each in problem.equations if free_names(each) <= known]
        if not any(any(self._residual(each, start)) for each in complete):
            return True
        # Unit steps give an equation's coefficients, and one long step tests that it is linear.
        steps = [moved([int(i == j) for j in indices]) for i in indices]
        far, rows = moved([i + 2 for i in indices]), []
        for equation in complete:
            here, there, *near = (self._residual(equation, x) for x in (start, far, *steps))
            if all(len(each) == len(here) for each in near):
                lines = [[*(x[r] - value for x in near), value] for r, value in enumerate(here)]
                if there == [sum((i + 2) * x[i] for i in indices) + x[-1] for x in lines]:
                    rows += lines
        solved, rank = fmpq_mat(rows).rref() if rows else (fmpq_mat(1, 1), 0)
        shifts = [fmpq()] * len(places)
        for row in solved.tolist()[:rank]:
            if (pivot := next(i for i, value in enumerate(row) if value)) == len(places):
                return False
            shifts[pivot] = -row[-1]
        result = moved(shifts)
        if any(any(self._residual(each, result)) for each in complete):
            return False
        choice.numbers, choice.matrices = result.numbers, result.matrices
        return True

    def _residual(self, equation: Node, choice: Choice) -> list[fmpq]:
        """The entries of the left side less the right, or none if they are not rational."""
        gap = substitute(Node("-", equation.args), choice.numbers)
        with suppress(Unsuitable):
            matrix = Expansion(choice.matrices).matrix(gap)
            if matrix.terms.keys() == {_ONE}:
                return list(matrix.rational().entries())
            return list(map(self._value, matrix.entries()))
        return []

    def _value(self, node: Node) -> fmpq:
        if clock.now() > self.deadline or self.claim.speaks_of_unknown_objects(node):
            raise Unsuitable
        value = pointwise.exact_value(node, {}, self.deadline)
        if value is None and (closed := self.oracle(node)):
            value = pointwise.exact_value(closed, {}, self.deadline)
        if value is None:
            raise Unsuitable
        return rational(value)


def _entries(matrix: fmpq_mat) -> list[tuple[int, int]]:
    """The diagonal comes first, so that solving Q*ones(m) = 0 makes a generator."""
    places = product(range(matrix.nrows()), range(matrix.ncols()))
    return sorted(places, key=lambda at: at[0] != at[1])


def _filled(form: str, parts: Mapping[str, Node]) -> Node:
    return substitute(checked_expression(parse(form)), parts)


def _size(node: Node) -> int:
    with suppress(InputError):
        if (size := read_number(node)).denominator == 1 and 1 <= size <= MAX_SIZE:
            return int(size)
    raise Unsuitable


def _equations(assumption: Node) -> Iterator[Node]:
    """The equations in an assumption. One that holds for all values is taken at the first three."""
    body, ranges, conditions = unquantified(assumption)
    for equation in (part for part in conjuncts(body) if part.head == "="):
        if not ranges and not conditions:
            yield equation
        for step in range(3 if ranges else 0):
            firsts = ((x.args[0].text, _first(x)) for x in ranges)
            values = {key: Node("+", (low, number(step))) for key, low in firsts}
            yield substitute(equation, values)


def _first(span: Node) -> Node:
    return span.args[1] if span.args[1:] and "oo" not in str(span.args[1]) else number(0)


def _definitions(equations: Sequence[Node], integers: frozenset[str]) -> dict[str, Node]:
    """The equations `name = value`, except those that would define a name by itself."""
    found: dict[str, Node] = {}
    for left, right in (equation.args for equation in equations):
        reached = set(free_names(right))
        for _ in found:
            reached = reached.union(*(free_names(found[key]) for key in reached & found.keys()))
        is_free = left.head == "name" and left.text not in {*reached, *integers, *found}
        if is_free and free_names(left) and right != number(0):
            found[left.text] = right
    return found


def _roles(unknown: str, nodes: Sequence[Node]) -> set[str]:
    """The functions that are applied to an expression with this matrix; "^" for a power."""
    return {
        part.text or part.head
        for node in nodes
        for part in node.walk()
        if (part.head == "^" or part.is_call("exp", "det", "spectral_radius", "spectral_abscissa"))
        and unknown in free_names(part.args[0])
    }


def _freedom(unknown: str, shape: Shape, nodes: Sequence[Node]) -> tuple[bool, bool, bool]:
    """A key that sorts first the matrices that are hard to solve for, so that they are guessed."""
    roles = _roles(unknown, nodes)
    return not shape.is_square, not roles & {"spectral_radius", "spectral_abscissa"}, not roles


def _formulas(
    statement: Node, function: Matrix, parameters: Sequence[str], start: Node
) -> Iterator[tuple[Node | None, Node]]:
    """From `f(n) = value for n in low..`: low, and the value with `start` for any f(constant)."""
    body, ranges, _ = unquantified(statement)
    variables = tuple(span.args[0] for span in ranges)
    use = Node("apply", variables, function.name)
    if body.head == "=" and body.args[0] == use and not is_zero(body.args[1]):

        def explicit(node: Node) -> Node:
            if node.head == "apply" and free_names(node):
                raise Unsuitable
            if node.applies(function.name):
                return start
            return node.with_args(*map(explicit, node.args))

        with suppress(Unsuitable):
            names = {x.text: name(y) for x, y in zip(variables, parameters, strict=False)}
            low = ranges[0].args[1] if ranges[0].args[1:] else None
            yield low, substitute(explicit(body.args[1]), names)
