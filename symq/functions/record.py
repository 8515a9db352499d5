"""What symq knows of a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Ball: TypeAlias = Any  # FLINT's acb
Cases: TypeAlias = Mapping[str, str]  # what the function equals under each condition

SIGN_OF_X = ("x <= 0 or y > 0", "x != 0 or y = 0", "x >= 0 or y < 0")
MAX_ORDER = 2000  # FLINT cannot be interrupted, and may take very long for a larger parameter


@dataclass(frozen=True)
class Function:
    """Formulas are text, as in a claim, in the `parameters` and the value y. Defaults say nothing.

    The last parameter is the argument. The point evaluator and the rules check each other, so
    neither reads the fields of the other.
    """

    name: str  # also SymPy's
    parameters: str = "x"
    aliases: str = ""
    upper: int | None = None  # of a hypergeometric function: how many parameters are upper ones
    counted: str = ""  # the parameters whose size sets the cost of an exact value, as in n!

    # Where it is real, if it is defined and its arguments are real.
    real: Literal["everywhere", "for x >= 0", "unknown"] = "unknown"
    entire: bool = False
    kinked: bool = False  # it is not analytic; the evaluator and the rules take it apart
    bounded: bool = False  # where it is real
    increasing: bool = False  # strictly, in the `domain`

    # For the point evaluator: the principal branch, for complex arguments.
    ball: Callable[..., Ball | None] | None = None  # None, or a result of None, if it is not known
    is_pole: Callable[..., bool] = lambda *_: False  # certainly
    is_off_cut: Callable[..., bool] = lambda *_: True  # certainly
    takes_series: bool = False  # whether `ball` also works on FLINT's power series
    expands_as: str = ""  # an equal formula whose asymptotic expansion the evaluator can find
    partials: Mapping[str, str] = field(default_factory=dict)  # by parameter
    critical: tuple[str, ...] = ()  # one of these is 0 at a pole, a branch point or a kink

    # For the rules. They put a `definition` in place of the function. Without one, they show that
    # the arguments are real and meet one condition of the `domain`, where the function is real
    # and continuous in its argument. All that follows must be defined and true in the domain.
    definition: str = ""
    domain: tuple[str, ...] = ("True",)
    opaque: bool = False  # SymPy may not evaluate or differentiate it, so it needs a `slope`
    smooth_where: str = ""  # the part of the domain where it has a derivative in its argument
    slope: str = ""
    bounds: tuple[str, ...] = ()  # for Z3
    # In these two, `shift` is the constant part of the first parameter, rounded up, less 1.
    # `lead` is -1 if the rest of that parameter, or else the constant, has a minus sign.
    values: Cases = field(default_factory=dict)  # part of the normal form, so they must not loop
    recurrences: Cases = field(default_factory=dict)  # applied again and again, as a last resort
    representations: Cases = field(default_factory=dict)  # as a series or an integral
    # By the limit of the argument and a condition. O stands for a bounded function.
    expansions: Mapping[tuple[str, str], str] = field(default_factory=dict)
    primitive: str = ""  # a suggestion for an antiderivative, which is checked
    by_parts: bool = False  # whether to try integration by parts, with this factor differentiated

    # A sign, or a form with #1, #2, ... for the arguments. The default is \operatorname{name},
    # which is also read in manuscripts.
    latex: str = ""
    commands: str = ""  # the LaTeX operators that mean it, and need no brackets, as in \ln x
    code: Mapping[str, str] = field(default_factory=dict)  # by target, where SymPy's is unsuitable

    @property
    def letters(self) -> list[str]:
        return self.parameters.split()

    def lists(self, args: list[Any]) -> tuple[list[Any], list[Any], Any]:
        """The upper and the lower parameters of a hypergeometric function, and its argument."""
        return args[: self.upper], args[self.upper : -1], args[-1]


def is_whole(x: Ball) -> bool:
    return bool(x.is_exact() and x.contains_integer())


def is_pole_of_gamma(x: Ball) -> bool:
    return is_whole(x) and bool(x.real <= 0)


def is_moderate(*parameters: Ball) -> bool:
    return all(abs(each) < MAX_ORDER for each in parameters)


def is_off_negative_axis(x: Ball) -> bool:
    return bool(x.real > 0 or x.imag != 0)
