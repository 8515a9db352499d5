"""What the two Python targets share: the module around the function, and running it."""

import inspect
import re
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import sympy

from symq.export.code.names import Names
from symq.export.code.routine import WIDTH, Routine, wrapped
from symq.export.code.translation import ATOM, POWER, Code, Translator, kinks
from symq.models.closed_form import ClosedForm

_STANDARD = ("functools", "math")


class PythonTranslator(Translator):
    imports: ClassVar[str]
    helpers: ClassVar[Mapping[str, str]]  # source text, by name
    context: ClassVar[str]  # the `with` that the statements run in
    outside_domain: ClassVar[str]
    accuracy: ClassVar[str]

    @abstractmethod
    def statements(self, routine: Routine) -> list[str]:
        """The body of the function, from the `with` on."""

    def source(self, routine: Routine, *, documented: bool = True) -> str:
        name, *identifiers = routine.identifiers(self.names)
        parameters = [
            identifier + ("" if argument.default is None else f"={argument.default:d}")
            for identifier, argument in zip(identifiers, routine.arguments, strict=True)
        ]
        decorators = self.decorators(routine)
        head = [*decorators, wrapped(f"def {name}({', '.join(parameters)}):", 0)]
        body = "\n".join([f"    with {self.context}:", *self.statements(routine)])
        if documented:
            docstring = '"""' + "\n".join(self.documentation(routine)) + '\n"""'
            head += [f"    {line}".rstrip() for line in docstring.splitlines()]
        helpers = self._helpers_for("\n".join([*decorators, body]))
        code = "".join([body, *helpers])
        standard = "".join(f"import {m}\n" for m in _STANDARD if re.search(rf"\b{m}\.", code))
        imports = "\n".join(filter(None, [standard, self.imports]))
        return "\n\n\n".join([imports, *helpers, "\n".join([*head, body])])

    def decorators(self, routine: Routine) -> list[str]:
        return []

    def documentation(self, routine: Routine) -> list[str]:
        return routine.documentation(self.names, self.outside_domain, self.accuracy)

    def assignments(self, form: ClosedForm) -> list[str]:
        steps = [(self.code(symbol), value) for symbol, value in form.used_definitions()]
        steps.append(("result", form.expression))
        return [self.assignment(name, self.code(value)) for name, value in steps]

    def assignment(self, name: str, value: str) -> str:
        line = f"        {name} = {value}"
        return line if len(line) <= WIDTH else wrapped(f"{name} = ({value})", 8)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Code:
        return f"{self.operand(base)}**{self.code(exponent, ATOM)}", POWER

    def operand(self, base: sympy.Expr) -> str:
        """`base` in the target's own type of number, so that Python's int does not take over."""
        return self.fill("Number", base) if base.is_number else self.code(base, ATOM)

    def loop(
        self, kind: str, body: sympy.Expr, index: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> str:
        points = [low, high, *(kinks(body, index) if kind == "integral" else ())]
        limits = ", ".join(map(self.code, points))
        return f"_{kind}(lambda {self.code(index)}: {self.code(body)}, {limits})"

    def _helpers_for(self, body: str) -> list[str]:
        """Each helper may use those before it."""
        used: list[str] = []
        for name, text in reversed(list(self.helpers.items())):
            if any(re.search(rf"\b{name}\(|@{name}\b", user) for user in (body, *used)):
                used.insert(0, text.strip())
        return used


def compiled(language: type[PythonTranslator], routine: Routine) -> Callable[..., Any]:
    """The function that `source` writes. What is run holds no name or text of the user's."""
    hidden, shown = language(Names(anonymous=True)), language(Names())
    namespace: dict[str, Any] = {}
    exec(hidden.source(routine, documented=False), namespace)  # noqa: S102
    inner = namespace[routine.identifiers(hidden.names)[0]]
    name, *identifiers = routine.identifiers(shown.names)
    parameters = zip(inspect.signature(inner).parameters.values(), identifiers, strict=True)
    signature = inspect.Signature([parameter.replace(name=new) for parameter, new in parameters])

    def function(*args: object, **keys: object) -> object:
        return inner(*signature.bind(*args, **keys).args)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = "\n".join(shown.documentation(routine))
    function.__dict__["__signature__"] = signature
    return function
