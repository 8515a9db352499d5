"""The laws that a claim may declare, as in `X ~ exponential(rate)`."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from symq.errors import InputError, unknown_name
from symq.syntax.tree import Node, free_names, name, substitute
from symq.syntax.vocabulary import checked_expression, record_formula


@dataclass(frozen=True)
class Family:
    """Formulas in the parameters, which are called a and b, and in the value x.

    The rules use the `transform`: E[z^X] for whole values, and else E[exp(z*X)]. It converges
    absolutely where `reach` is positive at the modulus of z, or else at its real part.
    Counterexamples use the `moment` of order k >= 1: E[binomial(X, k)], or else E[X^k].
    """

    parameters: str  # as the user knows them
    condition: str
    weight: str  # the masses or the density
    low: str
    high: str
    moment: str
    transform: str = ""
    reach: str = ""
    total: tuple[str, ...] = ()  # the family and the parameters of a sum of n >= 1 iid terms
    spread: str = ""  # for whole values only: when each of them has some mass

    @property
    def is_whole(self) -> bool:
        return bool(self.spread)


_GAMMA = Family(
    "shape, rate", "a > 0 and b > 0", "b^a*x^(a - 1)*exp(-b*x)/gamma(a)", "0", "oo",
    "Product((a + i)/b, (i, 0, k - 1))", "(b/(b - z))^a", "b - z", ("gamma", "n*a", "b"),
)  # fmt: skip
FAMILIES = {
    "exponential": Family(
        "rate", "a > 0", "a*exp(-a*x)", "0", "oo", "k!/a^k", "a/(a - z)", "a - z",
        ("gamma", "n", "a"),
    ),
    "erlang": replace(
        _GAMMA, parameters="order, rate", condition="floor(a) = a and a >= 1 and b > 0"
    ),
    "gamma": _GAMMA,
    "uniform": Family(
        "a, b", "a < b", "1/(b - a)", "a", "b", "(b^(k + 1) - a^(k + 1))/((k + 1)*(b - a))"
    ),
    "normal": Family(
        "mean, sd", "b > 0", "exp(-(x - a)^2/(2*b^2))/(b*sqrt(2*pi))", "-oo", "oo",
        "Sum(k!/((k - 2*i)!*i!)*a^(k - 2*i)*(b^2/2)^i, (i, 0, floor(k/2)))", "exp(a*z + b^2*z^2/2)",
        total=("normal", "n*a", "sqrt(n)*b"),
    ),
    "poisson": Family(
        "mean", "a >= 0", "exp(-a)*a^x/x!", "0", "oo", "a^k/k!", "exp(a*(z - 1))",
        total=("poisson", "n*a"), spread="a > 0",
    ),
    "binomial": Family(
        "n, p", "floor(a) = a and a >= 0 and 0 <= b <= 1", "binomial(a, x)*b^x*(1 - b)^(a - x)",
        "0", "a", "binomial(a, k)*b^k", "(1 - b + b*z)^a", spread="0 < b < 1",
    ),
    "bernoulli": Family(
        "p", "0 <= a <= 1", "1 - a + (2*a - 1)*x", "0", "1",
        "a*KroneckerDelta(k, 1)", "1 - a + a*z", total=("binomial", "n", "a"), spread="0 < a < 1",
    ),
    "geometric": Family(
        "p", "0 < a <= 1", "a*(1 - a)^(x - 1)", "1", "oo",
        "(1 - a)^(k - 1)/a^k", "a*z/(1 - (1 - a)*z)", "1 - (1 - a)*z", spread="a < 1",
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


def support(variable: str, law: Node) -> list[Node]:
    """The bounds that a variable with this law meets almost surely."""
    family = FAMILIES[law.text]
    ends = zip(("<=", ">=") if family.is_whole else "<>", (family.low, family.high), strict=True)
    finite = (f"{end} {sign} x" for sign, end in ends if "oo" not in end)
    return [formula(law, text, x=name(variable)) for text in finite]


def formula(law: Node, text: str, **values: Node) -> Node:
    """A formula from the record of a law's family, at its parameters and at these values."""
    return substitute(record_formula(text), dict(zip("ab", law.args, strict=False)) | values)
