"""Write a derivation down as a paper would. Nothing is checked until `check` is called."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any, Literal

from symq.errors import InputError, error_context, quoted, unknown_name
from symq.printing.notation import checked_notation
from symq.proof.claims.claim import CONTINUOUS
from symq.proof.claims.computed import Instances, Rounded
from symq.proof.claims.lines import Entry, Given, Heading, Let, Line, Remark, Table, Use, lines_of
from symq.proof.claims.model import model_of
from symq.proof.claims.scope import Scope, is_expression
from symq.proof.claims.tasks import Example
from symq.syntax import chains
from symq.syntax.numbers import is_sympy
from symq.syntax.scoping import Definition, read_definition, with_functions
from symq.syntax.statements import Declaration, parse_assumptions, unquantified
from symq.syntax.tokens import spelling
from symq.syntax.tree import Node, applied_names, free_names
from symq.syntax.vocabulary import check_function_name, checked_expression

_CONTINUATION = re.compile(r"\s*(=|<|>|≤|≥|!=|≠|~|∼)")


class Derivation:
    """Assumptions, definitions and labelled steps. Nothing is checked until `check` is called.

    Args:
        title: shown at the head of the report.
        source: the paper or book that the derivation follows.
        notation: LaTeX for names, such as `{"p": r"\\pi_{#1}"}`.

    >>> d = Derivation("M/M/1")
    >>> d.given("0 < rho < 1")
    >>> d.cite("(1)", "L = Sum(n*(1 - rho)*rho^n, (n, 0, oo))", "the stationary law")
    >>> d.step("(2)", "= rho/(1 - rho)", "Sum the series.")

    A statement is text in the syntax of claims, a SymPy relation, a `Rounded` or an `Instances`.
    In a sentence, text between backticks is typeset as mathematics.
    """

    def __init__(
        self, title: str, *, source: str = "", notation: Mapping[Any, str] | None = None
    ) -> None:
        self.title = str(title)
        self.source = str(source)
        self._notation = checked_notation({str(key): tex for key, tex in (notation or {}).items()})
        self._entries: list[Entry] = []
        self._lines: dict[str, Line] = {}
        self._scope = Scope()
        self._earlier: tuple[str, ...] = ()  # the labels that may be used
        self._examples: tuple[Example, ...] = ()
        self._level = self._section = 0

    @contextmanager
    def section(self, title: str) -> Iterator[None]:
        """Assumptions, definitions and steps inside the block hold only there.

        It is headed by `title`.

        >>> d = Derivation("M/M/1")
        >>> with d.section("Overload"):
        ...     d.given("rho > 1")
        """
        outer = self._scope, self._earlier, self._examples, self._section
        self._level += 1
        self._entries.append(Heading(str(title), self._level))
        self._section = len(self._entries)
        try:
            yield
        finally:
            self._scope, self._earlier, self._examples, self._section = outer
            self._level -= 1

    def remark(self, text: str) -> None:
        """A paragraph of `text`. It is shown, and not checked.

        >>> Derivation("M/M/1").remark("The queue is stable if `rho < 1`.")
        """
        self._entries.append(Remark(str(text)))

    def given(self, *assumptions: object) -> None:
        """Assume relations, or declare names: "m, n integer", "f smooth", "X random" (X >= 0).

        SymPy relations, `Q.positive(x)` and `Contains(n, Integers)` will do as well. The
        `assumptions` hold from here to the end of the section.

        >>> Derivation("M/M/m").given("0 < lam < m*mu", "m integer")
        """
        scope, shown = self._scope.assuming(assumptions)
        known = self._scope.claim.function_names() | self._scope.claim.matrix_names()
        for each in (item for item in shown if isinstance(item, Declaration)):
            if each.kinds & {"function", *CONTINUOUS} and each.name not in known:
                self._check_new_function(each.name)
        self._enter(scope, shown)

    def model(self, chain: object) -> None:
        """Give the variables of a `chain` its long-run law, to the end of the section.

        Its rates are then positive and stable. Steps and citations about it are tested on its
        certified values, and steps may be proved from the formulas that symq derives for it.

        >>> from symq.markov import read_chain
        >>> d = Derivation("Two stations")
        >>> d.model(read_chain("examples/tandem.toml"))
        >>> d.let("p(i, j) = P[a = i and b = j]")
        >>> d.cite("(1)", "lam*p(0, 0) = mu2*p(0, 1)", "balance in the empty state")
        """
        model = model_of(chain)
        scope, shown = self._scope.modelling(model)
        names = ", ".join(f"`{each}`" for each in model.variables)
        self.remark(f"The law of {names} is the long-run law of the model, whose rates are stable.")
        self._enter(scope, [each for each in shown if isinstance(each, Node)])

    def let(self, definition: object, why: str = "", *, label: str = "") -> None:
        """Abbreviate: "rho = lam/mu", "B(m) = ...", or the same as a SymPy `Eq`.

        An abbreviation is read where it stands, as if you had written it out there. A report
        shows the `definition` after the sentence `why`, and with its `label`.

        >>> Derivation("M/M/1").let("rho = lam/mu", "The load is", label="(1)")
        """
        scope, defined = self._scope.reading_definition(definition)
        if defined.parameters:
            self._check_new_function(defined.name, defined.body)
        if defined.name in self._names_in_use(defined):
            raise InputError(f"{defined.name} is already in use; choose another name, or use given")
        self._enter(scope.defining(defined))
        self._entries.append(Let(defined, str(label), str(why)))

    def cite(self, label: str, statement: object, source: str) -> None:
        """An outside theorem or a modelling premise. `statement` may be None if it is in words.

        It is not checked. Reports name its `source`, and each step that rests on it lists its
        `label`.

        >>> Derivation("M/M/1").cite("(2)", "L = lam*W", "Little's law")
        """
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
        """A statement to check. One that starts with a relation goes on from the line before, and
        so does a SymPy expression, as if it started with `=`.

        `uses` names the earlier lines that it rests on, such as "(3)" or "(3) at k = m + 1".
        Without it, symq finds them. `label` names the line, and `why` is the sentence before it.

        >>> d = Derivation("M/M/1")
        >>> d.cite("(1)", "L = rho/(1 - rho)", "the stationary law")
        >>> d.step("(2)", "= 1/(1 - rho) - 1", "Divide.", uses="(1)")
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
        """A printed statement that is wrong. It passes while it is refuted and its remedy holds.

        The step `label` states what is `corrected`, and "`label` as printed" what is `printed`.
        `why` and `uses` are as in `step`.

        >>> d = Derivation("M/M/1")
        >>> d.erratum("(3)", printed="(-r)^2 = -r^2", corrected="(-r)^2 = r^2")
        """
        for line in self._erratum(label, printed, corrected, why, uses):
            self._add(line)

    def example(self, *statements: object) -> None:
        """Where to look for counterexamples: "p(k) = (1 - rho)*rho^k", "m = 2".

        The `statements` are checked against the premises before they are used.

        >>> d = Derivation("M/M/1")
        >>> d.given("p function")
        >>> d.example("p(k) = 2^(-k - 1)")
        """
        definitions: list[Definition] = []
        conditions = []
        for statement in statements:
            scope, written = self._scope.reading(statement)
            if written.head == "=" and written.args[0].applies(*scope.claim.function_names()):
                read = read_definition(written)
                body = scope.resolved(read.body, hiding=read.parameters)
                definitions.append(replace(read, body=with_functions(body, definitions)))
            else:
                conditions.append(scope.meaning(written))
        self._examples += (Example(tuple(definitions), tuple(conditions)),)

    def table(
        self,
        label: str,
        value: Any,
        columns: Sequence[object],
        rows: Iterable[Sequence[object]],
        caption: str = "",
    ) -> None:
        """Recompute a printed table. A row has a cell for each column, then the printed value.

        `value` is an expression in the columns, or a function of them that returns a `Value`.
        For a misprint, the last cell is the pair (printed, corrected). Each of the `rows` is a
        `Rounded` step, whose name starts with `label`; `caption` is shown above them.

        >>> d = Derivation("M/M/1")
        >>> d.table("Table 1", "rho/(1 - rho)", ["rho"], [("0.5", "1.00"), ("0.7", "2.33")])
        """
        if isinstance(columns, str):
            columns = columns.replace(",", " ").split()
        names = list(map(str, columns))
        built = []
        for *raw, printed in rows:
            if len(raw) != len(columns):
                raise InputError(
                    f"{label}: the row {quoted([*raw, printed])} needs {len(columns)} cells "
                    "and the printed value"
                )
            cells = dict(zip(names, raw, strict=True))
            row = f"{label}, " + ", ".join(f"{column} = {cell}" for column, cell in cells.items())
            is_function = callable(value) and not is_sympy(value)
            source: Any = cache(partial(value, **cells)) if is_function else value
            if isinstance(printed, tuple) and len(printed) == 2:
                wrong, right = (Rounded(source, each) for each in printed)
                lines = self._erratum(row, wrong, right, "", (), cells)
            else:
                lines = (self._line(row, "step", Rounded(source, printed), "", (), cells),)  # type: ignore[arg-type]
            built.append((tuple(map(str, raw)), lines))
        self._add(Table(str(label), str(caption), tuple(names), tuple(built)))

    def _erratum(
        self,
        label: str,
        printed: object,
        corrected: object,
        why: str,
        uses: str | Iterable[str] | None,
        cells: Mapping[str, object] | None = None,
    ) -> tuple[Line, ...]:
        uses = uses if uses is None or isinstance(uses, str) else tuple(uses)
        wrong = self._line(f"{label} as printed", "printed", printed, why, uses, cells)
        right = self._line(label, "step", corrected, "", uses, cells)
        return wrong, replace(right, corrects=wrong.label)

    def _add(self, entry: Line | Table) -> None:
        for line in lines_of(entry):
            if line.label in self._lines:
                raise InputError(
                    f"the label {quoted(line.label)} is used twice; give each line its own"
                )
            self._lines[line.label] = line
            if line.role != "printed":
                self._earlier += (line.label,)
        self._entries.append(entry)

    def _line(
        self,
        label: str,
        role: Literal["step", "cited", "printed"],
        statement: object,
        why: str,
        uses: str | Iterable[str] | None,
        cells: Mapping[str, object] | None = None,
    ) -> Line:
        with error_context(label):
            line = Line(
                str(label), role, str(why), self._scope, self._earlier, self._examples,
                self._section, uses=self._uses(uses),
            )  # fmt: skip
            if isinstance(statement, Rounded) and statement.is_expression():
                return self._rounded(line, statement, cells or {})
            if isinstance(statement, Rounded | Instances):
                return replace(line, computed=statement)
            if statement is None and role == "cited":
                return line
            starts_with_relation = isinstance(statement, str) and _CONTINUATION.match(statement)
            if starts_with_relation or is_expression(statement):
                return self._continued(line, statement)
            scope, written = self._scope.reading(statement)
            self._enter(scope)
            meant = scope.premise(written) if role == "cited" else scope.meaning(written)
            return replace(
                line, scope=scope, written=written, statement=meant, chain=written, conclusion=meant
            )

    def _enter(self, scope: Scope, shown: Sequence[Node | Declaration] = ()) -> None:
        """Go on in `scope`, and show what the SymPy symbols have added to the assumptions."""
        for matrix in set(scope.claim.matrices).difference(self._scope.claim.matrices):
            for line in self._usable_lines():
                if line.conclusion and any(map(matrix.is_meant_by, line.conclusion.walk())):
                    raise InputError(
                        f"{matrix.name} is a number in {line.label}; declare the matrix before that"
                    )
        for random in scope.claim.randoms - self._scope.claim.randoms:
            for line in self._usable_lines():
                if line.role == "cited" and line.statement and random in free_names(line.statement):
                    raise InputError(
                        f"{random} is a number in {line.label}; declare it random before that"
                    )
        if items := (*scope.added_to(self._scope, shown), *shown):
            self._entries.append(Given(items))
        self._scope = scope

    def _usable_lines(self) -> list[Line]:
        return [self._lines[label] for label in self._earlier]

    def _rounded(self, line: Line, statement: Rounded, cells: Mapping[str, object]) -> Line:
        scope, written = self._scope.reading_expression(statement.value)
        columns = {spelling(column): cell for column, cell in cells.items()}
        used = free_names(scope.resolved(written, hiding=columns))
        values = {key: scope.reading_expression(x)[1] for key, x in columns.items() if key in used}
        meant = scope.resolved(written, values)
        if scope.claim.speaks_of_unknown_objects(meant):
            raise InputError(
                "an unspecified function, a matrix or an expectation has no value to round"
            )
        if unknown := free_names(meant):
            raise InputError(
                f"{min(unknown)} has no value; a printed number needs one for each name"
            )
        return replace(line, written=written, statement=meant, computed=statement)

    def _continued(self, line: Line, rest: object) -> Line:
        previous = self._lines[self._earlier[-1]] if self._earlier else None
        if previous is None or previous.written is None or previous.chain is None:
            raise InputError("there is no relation before it to go on from; write its left side")
        if isinstance(rest, str):
            link = chains.read_link(rest, self._scope.functions())
        else:
            scope, right = self._scope.reading_expression(rest)
            self._enter(scope)
            link = Node("=", (right, right))
        written = chains.continued(previous.written, link)
        chain, scope = chains.composed(previous.chain, written), self._scope
        if previous.conclusion != scope.meaning(previous.chain):
            raise InputError(
                "a name in the line before has been defined since; write the left side"
            )
        if redeclared := previous.redeclared_in(scope):
            raise InputError(
                f"{min(redeclared)} has been declared since the line before; write the left side"
            )
        return replace(
            line,
            scope=scope,
            written=written,
            statement=scope.meaning(written),
            chain=chain,
            conclusion=scope.meaning(chain),
            continues=previous.label,
        )

    def _uses(self, uses: str | Iterable[str] | None) -> tuple[Use, ...] | None:
        if uses is None:
            return None
        return tuple(self._use(str(text)) for text in ([uses] if isinstance(uses, str) else uses))

    def _use(self, text: str) -> Use:
        """Read "(3)" or "(3) at k = m + 1"."""
        label, _, place = (text, "", "") if text in self._lines else text.rpartition(" at ")
        if (label := label or text) not in self._lines:
            raise unknown_name("label", label, self._earlier)
        if label not in self._earlier:
            raise InputError(f"{label} cannot be used: it is a misprint, or its section has ended")
        line, scope = self._lines[label], self._scope
        if redeclared := line.redeclared_in(scope):
            raise InputError(
                f"{label} cannot be used: {min(redeclared)} has been declared since; "
                "move the declaration before it"
            )
        ranges = unquantified(line.conclusion)[1] if line.conclusion else []
        values = {}
        for pair in [read_definition(x) for x in parse_assumptions(place) if isinstance(x, Node)]:
            if all(span.args[0].text != pair.name for span in ranges):
                raise InputError(f"{label} has no 'for {pair.name}'; add one there")
            values[pair.name] = scope.resolved(checked_expression(pair.body, scope.functions()))
        return Use(label, values, text)

    def _check_new_function(self, function: str, *bodies: Node) -> None:
        """A new function must not change what a call that is already written means."""
        check_function_name(function)
        scope = self._scope
        earlier = (line.written for line in self._usable_lines())
        defined = (each.body for each in scope.definitions)
        nodes = [*bodies, *scope.claim.assumptions, *defined, *filter(None, earlier)]
        is_called = any(x.has_call(function) or function in applied_names(x) for x in nodes)
        if is_called or function in scope.functions():
            raise InputError(f"the function {function} is already in use; choose another name")

    def _names_in_use(self, new: Definition) -> set[str]:
        scope = self._scope
        taken = {each.name for each in scope.definitions}
        if new.parameters:
            return taken
        cited = (line.conclusion for line in self._usable_lines() if line.role == "cited")
        taken |= scope.claim.integers | scope.claim.randoms | scope.claim.matrix_names()
        taken.update(scope.model.parameters() if scope.model else ())
        taken.update(*(each.free_names() for each in (*scope.definitions, new)))
        return taken.union(*map(free_names, (*scope.claim.assumptions, *filter(None, cited))))
