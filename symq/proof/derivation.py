"""Write a derivation down as a paper would. Nothing is checked until `check` is called."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Literal

from symq.errors import InputError, quoted, unknown_name
from symq.numeric.value import Value
from symq.printing.notation import checked_notation
from symq.proof.claims import CONTINUOUS
from symq.proof.computed import Instances, Rounded
from symq.proof.examples import Example
from symq.proof.outline import Entry, Given, Heading, Let, Line, Remark, Scope, Table, Use, lines_of
from symq.proof.proving import read_assumptions
from symq.syntax.definitions import Definition, expand, read_definition
from symq.syntax.parser import parse
from symq.syntax.statements import (
    Declaration,
    checked_statement,
    read_statement,
    requantified,
    unquantified,
)
from symq.syntax.tree import RELATIONS, Node, call, free_names, name, with_whole_limits
from symq.syntax.vocabulary import check_function_name, checked_expression

_CONTINUATION = re.compile(r"\s*(=|<|>|≤|≥|!=|≠)")


class Derivation:
    """Assumptions, definitions and labelled steps.

    >>> d = Derivation("M/M/1")
    >>> d.given("0 < rho < 1")
    >>> d.cite("(1)", "L = Sum(n*(1 - rho)*rho^n, (n, 0, oo))", "the stationary law")
    >>> d.step("(2)", "= rho/(1 - rho)", "Sum the series.")

    A statement is text in the syntax of claims, a SymPy relation, a `Rounded` or an `Instances`.
    In a sentence, text between backticks is typeset as mathematics.
    """

    def __init__(
        self, title: str, *, source: str = "", notation: Mapping[str, str] | None = None
    ) -> None:
        self.title = str(title)
        self.source = str(source)
        self._notation = checked_notation(notation or {})
        self._entries: list[Entry] = []
        self._lines: dict[str, Line] = {}
        self._scope = Scope()
        self._level = 0

    @contextmanager
    def section(self, title: str) -> Iterator[None]:
        """Assumptions, definitions and steps inside the block hold only there."""
        outer = self._scope
        self._level += 1
        self._entries.append(Heading(str(title), self._level))
        try:
            yield
        finally:
            self._scope, self._level = outer, self._level - 1

    def remark(self, text: str) -> None:
        """A paragraph. It is shown, and not checked."""
        self._entries.append(Remark(str(text)))

    def given(self, *assumptions: object) -> None:
        """Assume relations, or declare names: "m, n integer", "f smooth", "X random" (X >= 0)."""
        items = read_assumptions(assumptions)
        declared = [item for item in items if isinstance(item, Declaration)]
        for each in declared:
            if (
                each.kinds & {"function", *CONTINUOUS}
                and each.name not in self._scope.claim.function_names()
            ):
                self._check_new_function(each.name)
            if each.name in (definition.name for definition in self._scope.definitions):
                raise InputError(f"{each.name} is an abbreviation, and cannot be declared as well")
        self._scope = replace(self._scope, claim=self._scope.claim.declaring(declared))
        shown = [item if isinstance(item, Declaration) else self._written(item) for item in items]
        meant = (self._meant(item) for item in shown if isinstance(item, Node))
        self._scope = replace(self._scope, claim=self._scope.claim.assuming(*meant))
        self._entries.append(Given(tuple(shown)))

    def let(self, definition: object, why: str = "", *, label: str = "") -> None:
        """Abbreviate: "rho = lam/mu", "B(m) = ...". The text is read wherever the name stands."""
        read = read_definition(read_statement(definition))
        defined = replace(read, body=self._expression(read.body))
        if defined.parameters:
            self._check_new_function(defined.name, defined.body)
        if defined.name in self._names_in_use(defined):
            raise InputError(f"{defined.name} is already in use; choose another name, or use given")
        self._scope = replace(self._scope, definitions=(*self._scope.definitions, defined))
        self._entries.append(Let(defined, str(label), str(why)))

    def cite(self, label: str, statement: object, source: str) -> None:
        """An outside theorem or a modelling premise. `statement` may be None if it is in words."""
        if not str(source).strip():
            raise InputError(f'{label}: say what is cited, as in "Little\'s law"')
        if isinstance(statement, Rounded | Instances):
            raise InputError(f"{label}: what is computed is a step, not a citation")
        self._add(self._line(label, "cited", statement, source, ()))

    def step(
        self,
        label: str,
        statement: object,
        why: str = "",
        *,
        uses: str | Iterable[str] | None = None,
    ) -> None:
        """A statement to check. One that starts with a relation goes on from the line before.

        `uses` names the earlier lines that it rests on, such as "(3)" or "(3) at k = m + 1".
        Without it, symq finds them.
        """
        self._add(self._line(label, "step", statement, why, uses))

    def erratum(
        self,
        label: str,
        *,
        printed: object,
        corrected: object,
        why: str = "",
        uses: str | Iterable[str] | None = None,
    ) -> None:
        """A printed statement that is wrong. It passes while it is refuted and its remedy holds."""
        for line in self._erratum(label, printed, corrected, why, uses):
            self._add(line)

    def example(self, *statements: object) -> None:
        """Where to look for counterexamples: "p(k) = (1 - rho)*rho^k", "m = 2"."""
        functions = self._scope.claim.function_names()
        definitions, conditions = [], []
        for node in map(read_statement, statements):
            if node.head == "=" and node.args[0].is_call(*functions):
                read = read_definition(node)
                definitions.append(replace(read, body=self._expression(read.body)))
            else:
                conditions.append(self._meant(self._written(node)))
        closed = [
            replace(each, body=expand(each.body, [*definitions[:index], *self._scope.definitions]))
            for index, each in enumerate(definitions)
        ]
        self._scope = replace(
            self._scope, examples=(*self._scope.examples, Example(tuple(closed), tuple(conditions)))
        )

    def table(
        self,
        label: str,
        value: str | Callable[..., Value],
        columns: Sequence[str],
        rows: Iterable[Sequence[object]],
        caption: str = "",
    ) -> None:
        """Recompute a printed table. A row has a cell for each column, then the printed value.

        `value` is an expression in the columns, or a function of them that returns a `Value`.
        For a misprint, the last cell is the pair (printed, corrected).
        """
        if isinstance(columns, str):
            columns = columns.replace(",", " ").split()
        built = []
        for *raw, printed in rows:
            if len(raw) != len(columns):
                raise InputError(
                    f"{label}: the row {quoted([*raw, printed])} needs {len(columns)} cells "
                    "and the printed value"
                )
            cells = dict(zip(columns, map(str, raw), strict=True))
            row = f"{label}, " + ", ".join(f"{column} = {cell}" for column, cell in cells.items())
            source = (
                value
                if isinstance(value, str)
                else cache(partial(value, **dict(zip(columns, raw, strict=True))))
            )
            if isinstance(printed, tuple) and len(printed) == 2:
                wrong, right = (Rounded(source, each) for each in printed)
                lines = self._erratum(row, wrong, right, "", (), cells)
            else:
                lines = (self._line(row, "step", Rounded(source, printed), "", (), cells),)  # type: ignore[arg-type]
            built.append((tuple(cells.values()), lines))
        self._add(Table(str(label), str(caption), tuple(columns), tuple(built)))

    def _erratum(
        self,
        label: str,
        printed: object,
        corrected: object,
        why: str,
        uses: str | Iterable[str] | None,
        cells: Mapping[str, str] | None = None,
    ) -> tuple[Line, ...]:
        uses = uses if uses is None or isinstance(uses, str) else tuple(uses)
        wrong = self._line(f"{label} as printed", "printed", printed, why, uses, cells)
        return wrong, replace(
            self._line(label, "step", corrected, "", uses, cells), corrects=wrong.label
        )

    def _add(self, entry: Line | Table) -> None:
        for line in lines_of(entry):
            if line.label in self._lines:
                raise InputError(
                    f"the label {quoted(line.label)} is used twice; give each line its own"
                )
            self._lines[line.label] = line
            if line.role != "printed":
                self._scope = replace(self._scope, lines=(*self._scope.lines, line.label))
        self._entries.append(entry)

    def _line(
        self,
        label: str,
        role: Literal["step", "cited", "printed"],
        statement: object,
        why: str,
        uses: str | Iterable[str] | None,
        cells: Mapping[str, str] | None = None,
    ) -> Line:
        try:
            line = Line(str(label), role, str(why), self._scope, uses=self._uses(uses))
            if isinstance(statement, Rounded) and isinstance(statement.value, str):
                return self._rounded(line, statement, statement.value, cells or {})
            if isinstance(statement, Rounded | Instances):
                return replace(line, computed=statement)
            if statement is None and role == "cited":
                return line
            if isinstance(statement, str) and _CONTINUATION.match(statement):
                return self._continued(line, statement)
            written = self._written(read_statement(statement))
            return replace(
                line,
                written=written,
                statement=self._meant(written),
                conclusion=self._meant(written),
            )
        except InputError as error:
            raise InputError(f"{label}: {error}") from None

    def _rounded(self, line: Line, statement: Rounded, text: str, cells: Mapping[str, str]) -> Line:
        written = self._expression(parse(text))
        meant = expand(written, self._scope.definitions)
        if self._scope.claim.speaks_of_unknown_objects(meant):
            raise InputError("an unspecified function or an expectation has no value to round")
        if unknown := free_names(meant) - cells.keys():
            raise InputError(
                f"{min(unknown)} has no value; a printed number needs one for each name"
            )
        for column, cell in cells.items():
            meant = (
                call("Subs", meant, name(column), checked_expression(parse(cell)))
                if column in free_names(meant)
                else meant
            )
        return replace(line, written=written, statement=meant, computed=statement)

    def _continued(self, line: Line, text: str) -> Line:
        previous = self._lines[self._scope.lines[-1]] if self._scope.lines else None
        body = (
            unquantified(previous.written)[0]
            if previous and previous.written and previous.conclusion
            else None
        )
        if (
            previous is None
            or previous.written is None
            or previous.conclusion is None
            or body is None
            or body.head not in RELATIONS
        ):
            raise InputError("there is no relation before it to go on from; write its left side")
        link = read_statement("0 " + text)
        if link.head not in RELATIONS:
            raise InputError(
                "a line that goes on from another has one relation, and no 'for' or 'if'"
            )
        written = self._written(
            requantified(previous.written, link.with_args(body.args[1], link.args[1]))
        )
        meant = self._meant(written)
        if previous.statement != self._meant(previous.written):
            raise InputError(
                "a name in the line before has been defined since; write the left side"
            )
        before, (relation, _, _) = unquantified(previous.conclusion)[0], unquantified(meant)
        conclusion = meant
        if head := _composed(before.head, relation.head):
            conclusion = requantified(meant, Node(head, (before.args[0], relation.args[1])))
        return replace(
            line, written=written, statement=meant, conclusion=conclusion, continues=previous.label
        )

    def _uses(self, uses: str | Iterable[str] | None) -> tuple[Use, ...] | None:
        if uses is None:
            return None
        found = []
        for text in map(str, [uses] if isinstance(uses, str) else uses):
            label, _, place = (text, "", "") if text in self._lines else text.rpartition(" at ")
            if (label := label or text) not in self._scope.lines:
                if label in self._lines:
                    raise InputError(
                        f"{label} cannot be used: it is a misprint, or its section has ended"
                    )
                raise unknown_name("label", label, self._scope.lines)
            pairs = [
                read_definition(each) for each in read_assumptions(place) if isinstance(each, Node)
            ]
            conclusion = self._lines[label].conclusion
            variables = (
                [span.args[0].text for span in unquantified(conclusion)[1]] if conclusion else []
            )
            for pair in pairs:
                if pair.name not in variables:
                    raise InputError(f"{label} has no 'for {pair.name}'; add one there")
            values = {
                p.name: expand(self._expression(p.body), self._scope.definitions) for p in pairs
            }
            found.append(Use(label, values, text))
        return tuple(found)

    def _callable_names(self) -> set[str]:
        return self._scope.claim.function_names() | {
            each.name for each in self._scope.definitions if each.parameters
        }

    def _check_new_function(self, function: str, *bodies: Node) -> None:
        """A new function must not change what a call that is already written means."""
        check_function_name(function)
        scope = self._scope
        earlier = (self._lines[label].written for label in scope.lines)
        nodes = [
            *bodies,
            *scope.claim.assumptions,
            *(each.body for each in scope.definitions),
            *filter(None, earlier),
        ]
        if function in self._callable_names() or any(
            part.is_call(function) for node in nodes for part in node.walk()
        ):
            raise InputError(f"the function {function} is already in use; choose another name")

    def _names_in_use(self, new: Definition) -> set[str]:
        scope = self._scope
        taken = {each.name for each in scope.definitions}
        if new.parameters:
            return taken
        lines = (self._lines[label] for label in scope.lines)
        premises = (line.conclusion for line in lines if line.role == "cited" and line.conclusion)
        taken |= scope.claim.integers | scope.claim.randoms
        taken.update(
            *(free_names(each.body) - set(each.parameters) for each in (*scope.definitions, new))
        )
        return taken.union(*map(free_names, (*scope.claim.assumptions, *premises)))

    def _expression(self, node: Node) -> Node:
        return with_whole_limits(
            checked_expression(node, self._callable_names()), self._scope.claim.integers
        )

    def _written(self, node: Node) -> Node:
        return with_whole_limits(
            checked_statement(node, self._callable_names()), self._scope.claim.integers
        )

    def _meant(self, written: Node) -> Node:
        return self._scope.claim.checked(
            expand(written, self._scope.definitions, randoms=self._scope.claim.randoms)
        )


def _composed(first: str, second: str) -> str | None:
    """The relation between a and c, given that between a and b, and between b and c."""
    if "=" in (first, second):
        return second if first == "=" else first
    return min(first, second, key=len) if first[0] == second[0] != "!" else None
