"""Laws from text such as `gamma(1.5, rate=1.6)`."""

from collections.abc import Callable, Sequence
from importlib import import_module

from symq.errors import InputError, quoted, unknown_name
from symq.laws.bounded import Deterministic, Uniform
from symq.laws.gamma import Erlang, Exponential, Gamma, Hyperexponential
from symq.laws.law import Law, Moments
from symq.laws.lognormal import Lognormal
from symq.laws.pareto import Pareto
from symq.laws.phase_type import PhaseType
from symq.laws.quasi_exponential import QuasiExponential
from symq.laws.weibull import Weibull
from symq.syntax.parser import parse
from symq.syntax.tree import Node

FAMILIES: dict[str, type[Law]] = {
    family.name: family
    for family in (
        Exponential, Deterministic, Uniform, Erlang, Gamma, Lognormal, Weibull, Pareto,
        Hyperexponential, PhaseType, QuasiExponential,
    )
}  # fmt: skip
FITS = ("coxian2", "erlang_mixture")


def read_law(raw: object) -> Law:
    """A law from its text or tree; a `Law` is returned as it is.

    >>> read_law("gamma(1.5, rate=1.6)").mean()
    15/16
    """
    source = read_fit_source(raw)
    if not isinstance(source, Law):
        raise InputError(f"moments(...) is no law; fit one, as in erlang_mixture({source})")
    return source


def read_fit_source(raw: object) -> Law | Moments:
    if isinstance(raw, Law | Moments):
        return raw
    name, arguments = read_call(raw)
    if name in FITS:
        fit: Callable[[Law | Moments], Law] = getattr(import_module("symq.laws.fits"), name)
        return fit(read_fit_source(arguments["source"]))
    try:
        return Moments(**arguments) if name == Moments.name else FAMILIES[name](**arguments)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_call(raw: object) -> tuple[str, dict[str, Node]]:
    """The name of a law, and its arguments by name and in order, still unread."""
    node = parse(str(raw)) if isinstance(raw, str | Law) else raw
    if not isinstance(node, Node) or node.head not in ("call", "name"):
        raise InputError(f"expected a law such as exponential(2), found {quoted(raw)}")
    signatures = {name: family.argument_names for name, family in FAMILIES.items()}
    signatures |= dict.fromkeys(FITS, ("source",)) | {Moments.name: Moments.argument_names}
    if (name := node.text.casefold()) not in signatures:
        raise unknown_name("law", node.text, signatures)
    return name, _bind(name, signatures[name], node.args)


def _bind(law: str, names: Sequence[str], arguments: Sequence[Node]) -> dict[str, Node]:
    usage = f"write {law}({', '.join(names)})"
    if len(arguments) != len(names):
        raise InputError(f"{law} takes {len(names)} argument(s), not {len(arguments)}; {usage}")
    bound: dict[str, Node] = {}
    for name, argument in zip(names, arguments, strict=True):
        value = argument
        if argument.head == "=" and argument.args[0].head == "name":
            name, value = argument.args[0].text, argument.args[1]
        if name not in names:
            raise InputError(f"{law} has no argument {quoted(name)}; {usage}")
        if name in bound:
            raise InputError(f"{law} got {name} twice; {usage}")
        bound[name] = value
    return {name: bound[name] for name in names}
