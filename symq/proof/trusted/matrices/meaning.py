"""From a tree with matrices to a polynomial, and from assumptions to what is known."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from symq.proof.claims.claim import Claim
from symq.proof.trusted.matrices import derivatives, limits, recurrences, spectrum, totals
from symq.proof.trusted.matrices.functions import Builder
from symq.proof.trusted.matrices.knowledge import Knowledge, Reducer, shown
from symq.proof.trusted.matrices.words import Given, Polynomial
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.reading.meaning import Names, Reader
from symq.proof.trusted.relations import relations
from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONZERO,
    ONE,
    SIGNS,
    VANISHING,
    NotRead,
    Term,
    Unproved,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax import shapes
from symq.syntax.shapes import NUMBER, Matrices, Shape
from symq.syntax.tree import (
    RELATIONS,
    Node,
    call,
    free_names,
    is_whole_limit,
    name,
    order_of,
    outer_args,
    side_of,
)


@dataclass
class MatrixReader:
    """`rules` are the assumptions with matrices that hold for all values of some variables."""

    matrices: Matrices
    scalars: Reader
    rules: Sequence[Hypothesis] = ()
    given: bool = False  # an assumption that holds is defined, so its inverses exist
    unfolding: set[Hypothesis] = field(default_factory=set)

    def shape(self, node: Node) -> Shape:
        return shapes.shape_of(node, self.matrices)

    def number(self, node: Node, names: Names, build: Builder) -> Term:
        return build.number(self.matrix(node, names, build))

    def sides(self, node: Node, names: Names, build: Builder) -> list[Polynomial]:
        """The operands of a sum or a relation, of which one may be a plain 0."""
        nothing = Polynomial(self.shape(node), {})
        return [nothing if shapes.is_zero(x) else self.matrix(x, names, build) for x in node.args]

    def difference(self, relation: Node, names: Names, build: Builder) -> Polynomial:
        left, right = self.sides(relation, names, build)
        return (left - right).simplified(build.context)

    def matrix(self, node: Node, names: Names, build: Builder) -> Polynomial:
        context = build.context
        context.tick()
        if not shapes.has_matrices(node, self.matrices):
            reader = replace(self.scalars, given=self.given)
            if not is_real(value := reader.term(node, names, context)):
                raise Unproved("there are no rules for complex matrices")
            return Polynomial.scalar(value)
        if declared := shapes.declared(node, self.matrices):
            args = tuple(self.number(arg, names, build) for arg in node.args)
            return self._unfolded(build.given(Given(declared, declared.shape, args)), node, build)
        read = partial(self.matrix, names=names, build=build)
        match node.head, node.args:
            case "neg", (operand,):
                return read(operand).times(-ONE)
            case "+" | "-", _:
                left, right = self.sides(node, names, build)
                return left + right if node.head == "+" else left - right
            case "*", (first, second):
                return build.product(read(first), read(second))
            case "/", (top, bottom):
                return build.product(read(top), self._power(read(bottom), -ONE, build))
            case "^", (base, exponent):
                return self._power(read(base), self.number(exponent, names, build), build)
        return self._call(node, names, build)

    def _power(self, base: Polynomial, exponent: Term, build: Builder) -> Polynomial:
        known = build.known
        if self.given and build.context is known.context and exponent.is_Integer and exponent < 0:
            if base.shape == NUMBER:
                known.context.learn(build.number(base), NONZERO)
            elif (base := base.simplified(known.context)) not in known.invertible:
                known.invertible.append(base)
        result = build.power(base, exponent)
        if not all(map(is_real, result.terms.values())):
            raise Unproved("there are no rules for complex matrices")
        return result

    def _unfolded(self, letter: Given, use: Node, build: Builder) -> Polynomial:
        """The right side of the latest rule `f(n) = ...` that covers this value of f."""
        for rule in reversed(self.rules):
            if rule not in self.unfolding and _defines(rule, use):
                values = dict(zip(map(str, rule.body.args[0].args), letter.args, strict=True))
                self.unfolding.add(rule)
                try:
                    result = build.context.attempt(lambda: self._right(rule, values, build))
                finally:
                    self.unfolding.discard(rule)
                if result is not None:
                    return result
        return Polynomial.of(letter)

    def _right(self, rule: Hypothesis, values: Names, build: Builder) -> Polynomial | None:
        if (names := rule.scope(values, build.context)) is None:
            return None
        if shapes.is_zero(right := rule.body.args[1]):
            return Polynomial(self.shape(rule.body), {})
        return replace(self, given=self.given and rule.reader.given).matrix(right, names, build)

    def _call(self, node: Node, names: Names, build: Builder) -> Polynomial:
        context, inner = build.context, node.args[0]

        def end(bound: Node) -> Term:
            if shapes.has_matrices(bound, self.matrices):
                return self.number(bound, names, build)
            return self.scalars.extended(bound, names, context)

        def body(variable: Node) -> derivatives.MatrixBody:
            plain = replace(self, given=False)
            return lambda value, at: plain.matrix(inner, {**names, variable.text: value}, at)

        match node.text if node.head == "call" else "":
            case "eye" | "ones":
                with context.without_evidence():
                    context.require(functions.whole(end(inner), context) - 1, NONNEGATIVE)
                if node.text == "eye" or self.shape(node) == NUMBER:
                    return Polynomial.scalar(ONE, inner)
                return Polynomial.of(Given(None, self.shape(node)))
            case "transpose":
                return self.matrix(inner, names, build).transposed()
            case "exp":
                return build.exponential(self.matrix(inner, names, build))
            case "spectral_radius" | "spectral_abscissa" | "det" | "trace":
                return Polynomial.scalar(self._measure(node, names, build))
            case "Sum" | "Integral":
                rule = totals.summation if node.text == "Sum" else totals.integral
                low, high = map(end, outer_args(node))
                return rule(body(node.args[1].args[0]), low, high, build)
            case "Derivative":
                order = order_of(node)
                function, place = body(node.args[1]), end(node.args[1])
                try:
                    return derivatives.derivative_at(function, place, order, build)
                except Unproved:
                    if order > 1 or not inner.has_call("exp"):
                        raise
                return totals.slope_at(function, place, build)
            case "Subs":
                return body(node.args[1])(self.number(node.args[2], names, build), build)
            case "Limit":
                place, way = end(node.args[2]), (side_of(node), is_whole_limit(node))
                return limits.limit(body(node.args[1]), place, *way, build)
        if node.head != "apply" and node.text not in functions.CONSTRUCTORS:
            raise Unproved("there is no rule for matrices in {}", node.text)
        values = {f"#{i}": self.number(arg, names, build) for i, arg in enumerate(node.args)}
        value = self.scalars.term(node.with_args(*map(name, values)), values, context)
        return Polynomial.scalar(functions.real(value, context))

    def _measure(self, node: Node, names: Names, build: Builder) -> Term:
        known = build.known
        matrix = self.matrix(node.args[0], names, build).simplified(build.context)
        if build.context is not known.context:
            raise Unproved("there is no rule for {} under this sum or operator", node)
        if node.text in shapes.SPECTRAL:
            return spectrum.measure(node.text, matrix, known)
        if matrix.shape == NUMBER:
            return build.number(matrix)
        return known.variable(node.text, matrix, str(call(node.text, matrix.tree())))


class MatrixSetting:
    """What the assumptions with matrices say, on top of a context for the others."""

    def __init__(
        self,
        claim: Claim,
        names: Names,
        scalars: Reader,
        context: Context,
        search: Callable[[MatrixSetting], Reducer],
    ) -> None:
        self.statement, assumptions, solutions = recurrences.solved(claim)
        self.names, self.known = names, Knowledge(context)
        self.build = Builder(self.known, context)
        found = [
            each
            for nodes, given in ((solutions, False), (assumptions, True))
            for node in nodes
            for each in hypotheses.read(node, (), names, replace(scalars, given=given))
            if not claim.speaks_of_matrices(*each.guards)
        ]
        rules = [each for each in found if each.variables]
        self.reader = MatrixReader(claim.matrices + _defined_by(rules, claim), scalars, rules)
        self.known.reducer = search(self)
        pending = sorted((x for x in found if not x.variables), key=_urgency)
        hypotheses.learn_all(pending, lambda each: self.assume(each, {}))
        context.state.remarks.clear()

    def assume(self, hypothesis: Hypothesis, values: Mapping[str, Term]) -> bool:
        """Learn an instance of an assumption. One that cannot be read is left out."""
        context = self.known.context
        with context.without_evidence(), self.build.without_factoring():
            return bool(context.attempt(lambda: self._assume(hypothesis, values)))

    def _assume(self, hypothesis: Hypothesis, values: Mapping[str, Term]) -> bool:
        known, body = self.known, hypothesis.body
        reader = replace(self.reader, given=hypothesis.reader.given)
        values = {key: known.defined(value) for key, value in values.items()}
        if body.head not in RELATIONS or (names := hypothesis.scope(values, known.context)) is None:
            return False
        if (matrix := _said_invertible(body)) and reader.shape(matrix) != NUMBER:
            invertible = reader.matrix(matrix, names, self.build)
            known.invertible.append(invertible.simplified(known.context))
        elif body.head != "=" and reader.shape(body) != NUMBER:
            return False
        difference = reader.difference(body, names, self.build)
        if body.head == "=" and not difference.is_scalar():
            known.zeros.append(shown(difference))
        elif body.head == "=":
            known.learn(shown(difference))
        else:
            known.context.learn(self.build.number(difference), SIGNS[body.head])
        return True

    def establish(self) -> bool:
        """Show the statement, or raise Unproved. False if it is left to the rules for numbers."""
        if not shapes.has_matrices(self.statement, self.reader.matrices):
            self.known.reducer.exhaust()
            return False
        self._establish(self.statement)
        return True

    def _establish(self, statement: Node) -> None:
        build, context = self.build, self.known.context
        if statement.is_call("BigO", "LittleO"):
            return self._establish_order(statement)
        if statement.head not in RELATIONS:
            raise Unproved("there is no rule for {}", statement)
        if (matrix := _said_invertible(statement)) and self.reader.shape(matrix) != NUMBER:
            build.inverse(self.reader.matrix(matrix, self.names, build))
            return context.note("the matrix is invertible")
        try:
            self._notice_inverse(statement)
            difference = self.reader.difference(statement, self.names, build)
        except Unproved as failure:
            raise NotRead.because(failure) from None
        if statement.head != "=" and difference.shape != NUMBER:
            raise Unproved("there is no rule for {} between matrices", statement.head)
        return self._establish_sign(difference, statement.head)

    def _establish_sign(self, difference: Polynomial, relation: str) -> None:
        context = self.known.context
        rest = self.known.reduced(difference) if difference.terms else difference
        how = ", with their identities" if difference.terms else ""
        context.note(f"normal form of matrices{how}")
        if rest.terms:
            self.known.reducer.exhaust()
        if relation != "=":
            relations.establish(self.build.number(rest), SIGNS[relation], context)
            return
        for shape, operator in self.known.injective:
            if shape == rest.shape and not self.known.reduced(operator(rest)).terms:
                return
        for coefficient in rest.terms.values():
            if not context.attempt(lambda: relations.establish(coefficient, VANISHING, context)):
                raise Unproved("could not show {} = 0", rest.tree())

    def _notice_inverse(self, statement: Node) -> None:
        """To show X^(-1) = Y for a square X, it is enough that X Y = I or Y X = I."""
        context = self.known.context
        for side, other in (statement.args, statement.args[::-1]):
            is_inverse = side.head == "^" and str(side.args[1]) == "-1"
            if is_inverse and statement.head == "=" and not shapes.is_zero(other):
                x = self.reader.matrix(side.args[0], self.names, self.build).simplified(context)
                if x.shape != NUMBER and not self.build.is_invertible(x):
                    y = self.reader.matrix(other, self.names, self.build)
                    if any(not self.known.reduced(p - x.identity()).terms for p in (x @ y, y @ x)):
                        self.known.invertible.append(x)

    def _establish_order(self, order: Node) -> None:
        """f is O(h) if f/h has a limit, and o(h) if that limit is 0."""
        quotient = call("Limit", Node("/", order.args[0].args), *order.args[1:])
        limit = self.reader.matrix(quotient, self.names, self.build)
        if order.text == "LittleO":
            self._establish_sign(limit, "=")


def _said_invertible(relation: Node) -> Node | None:
    is_so = relation.head == "!=" and relation.args[0].is_call("det")
    return relation.args[0].args[0] if is_so and shapes.is_zero(relation.args[1]) else None


def _defines(rule: Hypothesis, use: Node) -> bool:
    """Whether the rule is `f(i, j) = ...` for all i and j, with no such value of f on the right."""
    if rule.body.head != "=" or use.head != "apply":
        return False
    left, right = rule.body.args
    variables = set(rule.variables)
    return (
        left.applies(use.text)
        and len(left.args) == len(use.args) == len(variables) == len(rule.variables)
        and set(left.args) == set(map(name, variables))
        and not any(x.applies(use.text) and variables <= free_names(x) for x in right.walk())
    )


def _defined_by(rules: Sequence[Hypothesis], claim: Claim) -> Matrices:
    """A real function that a rule gives in terms of matrices is read as a 1 by 1 matrix."""
    sides = [rule.body.args[0] for rule in rules if rule.body.head == "="]
    return tuple(
        shapes.Matrix(function.name, NUMBER, function.regularity)
        for function in claim.functions
        if not function.complex_valued and any(side.applies(function.name) for side in sides)
    )


def _urgency(hypothesis: Hypothesis) -> int:
    """Determinants and spectra come first, as they show that inverses exist; then equations."""
    body = hypothesis.body
    if body.has_call("det", *shapes.SPECTRAL):
        return 0
    return 1 if body.head == "=" else 2
