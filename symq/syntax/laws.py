"""The laws that a claim may declare, as in `X ~ exponential(rate)`."""

from collections.abc import Collection
from dataclasses import dataclass

from symq.errors import InputError, unknown_name
from symq.syntax.tree import Node, free_names, name, substitute
from symq.syntax.vocabulary import checked_expression, record_formula


@dataclass(frozen=True)
class Family:
    """Formulas in the parameters, which are called a and b, and in the value x.

    The `transform` is E[z^X] for whole values, and else E[exp(z*X)]. It converges absolutely where
    `reach` holds, with the modulus of z in the first case and its real part in the second.
    """

    parameters: str  # as the user knows them
    condition: str
    weight: str  # the masses or the density
    low: str
    high: str
    is_whole: bool
    transform: str = ""
    reach: str = "True"


_GAMMA = "b^a*x^(a - 1)*exp(-b*x)/gamma(a)", "0", "oo", False, "(b/(b - z))^a", "z < b"
FAMILIES = {
    "exponential": Family("rate", "a > 0", "a*exp(-a*x)", "0", "oo", False, "a/(a - z)", "z < a"),
    "erlang": Family("order, rate", "a >= 1 and a = floor(a) and b > 0", *_GAMMA),
    "gamma": Family("shape, rate", "a > 0 and b > 0", *_GAMMA),
    "uniform": Family("a, b", "a < b", "1/(b - a)", "a", "b", False),
    "normal": Family(
        "mean, sd", "b > 0", "exp(-(x - a)^2/(2*b^2))/(b*sqrt(2*pi))", "-oo", "oo", False,
        "exp(a*z + b^2*z^2/2)",
    ),
    "poisson": Family("mean", "a >= 0", "exp(-a)*a^x/x!", "0", "oo", True, "exp(a*(z - 1))"),
    "binomial": Family(
        "n, p", "a >= 0 and a = floor(a) and 0 <= b <= 1", "binomial(a, x)*b^x*(1 - b)^(a - x)",
        "0", "a", True, "(1 - b + b*z)^a",
    ),
    "bernoulli": Family("p", "0 <= a <= 1", "1 - a + (2*a - 1)*x", "0", "1", True, "1 - a + a*z"),
    "geometric": Family(
        "p", "0 < a <= 1", "a*(1 - a)^(x - 1)", "1", "oo", True,
        "a*z/(1 - (1 - a)*z)", "(1 - a)*z < 1",
    ),
}  # fmt: skip


def declaring(variable: str, family: str, *parameters: Node) -> Node:
    """The assumption `variable ~ family(parameters)`."""
    return Node("~", (name(variable), Node("law", parameters, family)))


def checked_law(node: Node, functions: Collection[str] = ()) -> Node:
    """`X ~ law(...)` or `X(1) ~ law(...)` in canonical form, or an InputError."""
    subject, law = node.args
    if (family := law.text.lower()) not in FAMILIES:
        if law.head != "call" or subject.head != "name":
            raise InputError("say where f ~ g holds, as in 'f ~ g as n -> oo'")
        error = unknown_name("law", law.text, FAMILIES)
        raise InputError(f"{error}, or say where f ~ g holds, as in 'f ~ g as n -> oo'")
    if len(law.args) != len(FAMILIES[family].parameters.split()):
        raise InputError(f"write {subject} ~ {family}({FAMILIES[family].parameters})")
    is_term = subject.text in functions and [x.head for x in subject.args] == ["number"]
    if not is_term and (subject.head != "name" or not free_names(subject)):
        raise InputError(f"only a name can be given a law; assume 'Y = {subject}, Y ~ {law}'")
    return declaring(subject.text, family, *(checked_expression(x, functions) for x in law.args))


def kinds_of(law: Node) -> frozenset[str]:
    """The words that declare a variable with this law."""
    family = FAMILIES[law.text]
    if family.is_whole:
        return frozenset({"random", "integer"})
    is_signed = formula(law, family.low).head != "number"
    return frozenset({"random", "real"} if is_signed else {"random"})


def formula(law: Node, text: str, **values: Node) -> Node:
    """A formula from the record of a law's family, at its parameters and at these values."""
    return substitute(record_formula(text), dict(zip("ab", law.args, strict=False)) | values)
