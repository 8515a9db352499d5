"""A formula for mpmath or NumPy: as a function, by `sympy.lambdify`, or as a standalone module."""

import ast
import inspect
import re
from abc import abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any, ClassVar

import sympy

from symq.printing.code.names import Names
from symq.printing.code.printer import Code, FormulaPrinter
from symq.printing.code.routine import WIDTH, Routine, wrapped

Statement = tuple[sympy.Basic, sympy.Basic]  # a variable and its value


class PythonPrinter(FormulaPrinter):
    """What the printers for the two libraries share."""

    support: ClassVar[str]  # the module with what the code calls
    notes: ClassVar[tuple[str, str]]  # on arguments outside the domain, and on accuracy

    @abstractmethod
    def statements(self, routine: Routine) -> list[Statement]:
        """The body of the function. The last value is its result."""

    @abstractmethod
    def decorator(self, routine: Routine) -> tuple[str, dict[str, bool]]:
        """The name of what converts the arguments, and its options, if it takes any."""

    @classmethod
    def function(cls, routine: Routine) -> Callable[..., Any]:
        """What is compiled holds no name or text of the user's."""
        printer, support = cls(Names(anonymous=True)), vars(import_module(cls.support))
        statements = printer.statements(routine)
        inner = sympy.lambdify(
            [sympy.Symbol(name) for name in routine.identifiers(printer.names)[1:]],
            Code(printer.doprint(statements[-1][0])),
            modules=[dict(support)],
            printer=printer,
            cse=lambda result: (statements, result),
            use_imps=False,
            docstring_limit=0,
        )
        decorator, options = printer.decorator(routine)
        inner = (support[decorator](**options) if options else support[decorator])(inner)
        name, signature = _signature(routine, names := Names())

        def function(*args: object, **keys: object) -> object:
            bound = signature.bind(*args, **keys)
            bound.apply_defaults()
            return inner(*bound.args)

        function.__name__ = function.__qualname__ = name
        function.__doc__ = "\n".join(routine.documentation(names, *cls.notes))
        function.__dict__["__signature__"] = signature
        return function

    @classmethod
    def source(cls, routine: Routine) -> str:
        printer = cls(Names())
        name, signature = _signature(routine, printer.names)
        *steps, (_, result) = printer.statements(routine)
        lines = [(f"{printer.doprint(v)} = ", printer.doprint(value)) for v, value in steps]
        lines.append(("return ", printer.doprint(result)))
        body = [wrapped(a + (b if len(a + b) < WIDTH - 4 else f"({b})"), 4) for a, b in lines]
        decorator, options = printer.decorator(routine)
        head = f"@{decorator}" + "".join(f"({key}={value})" for key, value in options.items())
        docstring = '"""' + "\n".join(routine.documentation(printer.names, *cls.notes)) + '\n"""'
        definition = [head, wrapped(f"def {name}{signature}:", 0)]
        definition += [f"    {line}".rstrip() for line in docstring.splitlines()] + body
        return _excerpt(cls.support, " ".join([head, *body])) + "\n\n\n" + "\n".join(definition)

    def function_of(self, variable: sympy.Symbol, body: sympy.Expr) -> str:
        return f"lambda {self._print(variable)}: {self._print(body)}"


def _signature(routine: Routine, names: Names) -> tuple[str, inspect.Signature]:
    name, *identifiers = routine.identifiers(names)
    kind, required = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    defaults = (required if a.default is None else a.default for a in routine.arguments)
    pairs = zip(identifiers, defaults, strict=True)
    return name, inspect.Signature([inspect.Parameter(x, kind, default=d) for x, d in pairs])


def _excerpt(module: str, code: str) -> str:
    """The imports and definitions of a module that `code` needs. Each may use those before it."""
    text = inspect.getsource(import_module(module))
    needed, excerpt = set(re.findall(r"\w+", code)), ""
    for statement in reversed(ast.parse(text).body[1:]):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            defined = {alias.name.partition(".")[0] for alias in statement.names}
        else:
            defined = {getattr(statement, "name", None) or ast.unparse(statement).split()[0]}
        if defined & needed:
            needed |= {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
            gap = "\n\n\n" if isinstance(statement, ast.FunctionDef) else "\n"
            first = min(x.lineno for x in (statement, *getattr(statement, "decorator_list", ())))
            excerpt = gap + "\n".join(text.splitlines()[first - 1 : statement.end_lineno]) + excerpt
    return excerpt.strip()
