"""Laws from text such as `gamma(1.5, rate=1.6)`, from SymPy, and from other laws."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from symq.errors import InputError, quoted, unknown_name
from symq.laws.bounded import Deterministic, Uniform
from symq.laws.densities import DensityLaw, LatticeLaw
from symq.laws.fits import Coxian2, ErlangMixture
from symq.laws.gamma import Erlang, Exponential, Gamma
from symq.laws.general import TailLaw
from symq.laws.law import Law, symbolic
from symq.laws.lognormal import Lognormal
from symq.laws.mixtures import Hyperexponential, Mixture
from symq.laws.parametrized import Moments
from symq.laws.pareto import Pareto
from symq.laws.phase_type import PhaseType
from symq.laws.quasi_exponential import QuasiExponential
from symq.laws.weibull import Weibull
from symq.numeric.time_limit import run_limited
from symq.syntax.numbers import is_sympy, read_items
from symq.syntax.parser import parse
from symq.syntax.tree import Node, free_names

FAMILIES: dict[str, Any] = {
    family.name: family
    for family in (
        Exponential, Deterministic, Uniform, Erlang, Gamma, Lognormal, Weibull, Pareto,
        Hyperexponential, PhaseType, QuasiExponential, Mixture, TailLaw, DensityLaw, LatticeLaw,
        Coxian2, ErlangMixture, Moments,
    )
}  # fmt: skip


def read_law(raw: object, *, symbols: bool = False) -> Law:
    """A law from its text, or from a `sympy.stats` variable; a `Law` is returned as it is.

    Its parameters must be rational numbers, unless `symbols` is true. Raises InputError if
    `raw` is no law of a time.

    >>> read_law("gamma(1.5, rate=1.6)").mean()
    15/16
    >>> read_law("gamma(a, b)", symbols=True).mean()
    a/b
    """
    law = _read(raw, symbols)
    if not isinstance(law, Law):
        raise InputError(f"moments(...) is no law; fit one, as in erlang_mixture({law})")
    if not symbols:
        law.require_numbers()
    return law


def read_symbolic_law(
    raw: object, define: symbolic.Define = lambda _, value: value
) -> symbolic.SymbolicLaw:
    """The formulas of a law; None gives the unspecified one. See `Law.formulas` for `define`."""

    return symbolic.unspecified() if raw is None else read_law(raw, symbols=True).formulas(define)


def read_law_or_tail(raw: object, *, symbols: bool = False) -> Law:
    """`read_law`, where a function, or an expression in one variable, is a tail."""
    if isinstance(raw, str | Node):
        node = parse(raw) if isinstance(raw, str) else raw
        is_tail = node.head != "name" and len(free_names(node)) == 1
        is_tail &= not (node.head == "call" and node.text.casefold() in FAMILIES)
    else:
        is_tail = (callable(raw) or is_sympy(raw)) and not _is_random(raw)
    return from_tail(raw) if is_tail else read_law(raw, symbols=symbols)


def from_tail(expression: Any, x: object = None, *, breaks: Iterable[object] = ()) -> Law:
    """The law whose tail P(S > x) is `expression` for x >= 0.

    `expression` is a SymPy expression or its text, and `x` its variable, which may be left out if
    it is the only symbol. Other symbols are parameters, for formulas. It may also be a function
    of an mpmath number that computes at mpmath's current precision. A jump is an atom, and so is
    a start below 1. `breaks` names jumps and kinks that the expression does not show.

    Values are `estimated`. Raises InputError if samples show that it rises, leaves [0, 1] or
    does not fall to 0.

    >>> from_tail("1/(1 + x)^3", "x").laplace(1.0)
    0.701826318838403
    """
    return TailLaw(expression, x, breaks)


def from_density(expression: Any, x: object = None, *, breaks: Iterable[object] = ()) -> Law:
    """The law whose density is `expression` for x > 0.

    `expression` is a SymPy expression or its text, and `x` its variable, which may be left out if
    it is the only symbol. Other symbols are parameters, for formulas. It may be infinite at a
    point. `breaks` names narrow peaks that the expression does not show.

    Values are `estimated`. Raises InputError if a sample is negative, or the mass is not 1.

    >>> from_density("Piecewise((2*x, x < 1), (0, True))", "x").cdf(0.5)
    0.25
    """
    return DensityLaw(expression, x, breaks)


def mixture(probabilities: object, laws: Sequence[object] | str) -> Law:
    """The law that is `laws[j]` with probability `probabilities[j]`; these add up to exactly 1.

    Each law is anything that `read_law` takes. Values are certified if those of all the laws are.

    >>> mixture([0.5, 0.5], ["deterministic(1)", "exponential(2)"]).mean()
    3/4
    """
    return Mixture(probabilities, [read_law(law, symbols=True) for law in read_items(laws)])


def coxian2(source: object, *, time_limit: object = None) -> Law:
    """A phase at `rate1`, then with probability `p` one at `rate2`, with the source's moments.

    `source` is a law or `Moments`, and the fit has its guarantee. Where both orders of the rates
    are valid, rate1 <= rate2. The moments of an exponential law give that law, with p = 0.
    Raises InputError if no such law has the first three moments, and PrecisionError after
    `time_limit` processor seconds.

    >>> coxian2("gamma(2, 1)").parameters()
    {'p': 1, 'rate1': 1, 'rate2': 1}
    """
    return run_limited(time_limit, lambda: Coxian2(_read(source, symbols=True)))


def erlang_mixture(source: object, *, time_limit: object = None) -> Law:
    """Erlang(`order`, `rate1`) with probability `p`, else Erlang(`order`, `rate2`).

    It has the first three moments of `source`, a law or `Moments`, and its guarantee. The order
    is the least one that allows this, and rate1 < rate2. The moments of an Erlang law give that
    law, with p = 1 and equal rates. `time_limit` is as in `coxian2`.

    >>> erlang_mixture("uniform(0, 1)").parameter("order")
    8
    """
    return run_limited(time_limit, lambda: ErlangMixture(_read(source, symbols=True)))


def _read(raw: object, symbols: bool) -> Law | Moments:
    if isinstance(raw, Law | Moments):
        return raw
    if _is_random(raw):
        from symq.laws.variables import law_of

        return law_of(raw)
    if callable(raw) or is_sympy(raw):
        raise InputError(f"{quoted(raw)} is no law; say what it is with from_tail or from_density")
    node = parse(raw) if isinstance(raw, str) else raw
    if not isinstance(node, Node) or node.head not in ("call", "name"):
        raise InputError(f"expected a law such as exponential(2), found {quoted(raw)}")
    if (name := node.text.casefold()) not in FAMILIES:
        raise unknown_name("law", node.text, FAMILIES)
    arguments = _bind(name, FAMILIES[name].argument_names, node.args)
    try:
        law: Law | Moments = FAMILIES[name](
            *(_argument(key, value, symbols) for key, value in arguments.items())
        )
    except InputError as error:
        is_named = FAMILIES[name] in (Coxian2, ErlangMixture)  # a fit names itself
        raise InputError(str(error) if is_named else f"{name}: {error}") from None
    return law


def _argument(name: str, node: Node, symbols: bool) -> object:
    if name == "source":
        return _read(node, symbols)
    if name == "laws":
        return [read_law(item, symbols=symbols) for item in read_items(node)]
    if not symbols or name in TailLaw.argument_names:
        return node
    if node.head == "list":
        return [_argument(name, item, symbols) for item in node.args]
    from symq.syntax.symbolic import read_expression

    return read_expression(node)


def _is_random(raw: Any) -> bool:
    if not is_sympy(raw):
        return False
    from sympy.stats import random_symbols

    return bool(random_symbols(raw))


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
