"""What is written `name(arguments)`: a law, or the moments that a fit starts from."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

from flint import fmpq

from symq.laws.parameters import positive
from symq.numeric.precision import Scalar
from symq.numeric.value import Guarantee
from symq.syntax.numbers import is_sympy


class Parametrized:
    """Something that is written `name(arguments)`, and equals whatever is written the same."""

    name: ClassVar[str]
    argument_names: ClassVar[tuple[str, ...]]  # each is also an attribute

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The arguments in the order of `argument_names`."""
        return tuple(getattr(self, name) for name in self.argument_names)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether all parameters are rational numbers. Otherwise there are formulas only."""
        return not any(
            not leaf.is_numeric if isinstance(leaf, Parametrized) else is_sympy(leaf)
            for leaf in _leaves(self.arguments)
        )

    @property
    def guarantee(self) -> Guarantee:
        """`certified` if each ball encloses its value, and `estimated` if its radius is a guess."""
        inner = (leaf for leaf in _leaves(self.arguments) if isinstance(leaf, Parametrized))
        return "estimated" if any(law.guarantee == "estimated" for law in inner) else "certified"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parametrized) and (
            (self.name, self.arguments) == (other.name, other.arguments)
        )

    def __hash__(self) -> int:
        return hash((self.name, self.arguments))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(_write, self.arguments))})"


class Moments(Parametrized):
    """The first three moments m1, m2, m3 of a law that is otherwise unknown: input for a fit.

    >>> from symq.laws import coxian2
    >>> coxian2(Moments(1, 3, 20)).moment(3)
    20
    """

    name = "moments"
    argument_names = ("m1", "m2", "m3")

    def __init__(self, m1: object, m2: object, m3: object) -> None:
        self.m1, self.m2, self.m3 = positive("m1", m1), positive("m2", m2), positive("m3", m3)

    def has_moment(self, k: int) -> bool:
        """Whether the moment of order k is given.

        >>> Moments(1, 3, 20).has_moment(4)
        False
        """
        return k <= 3

    def moment(self, k: int) -> Scalar:
        """The moment of order k = 0, 1, 2 or 3, as it was given.

        >>> Moments(1, 3, 20).moment(2)
        3
        """
        return (fmpq(1), self.m1, self.m2, self.m3)[k]


def _leaves(argument: object) -> Iterator[Any]:
    if isinstance(argument, tuple):
        for item in argument:
            yield from _leaves(item)
    else:
        yield argument


def _write(argument: object) -> str:
    if isinstance(argument, tuple):
        return f"[{', '.join(map(_write, argument))}]"
    return str(argument)
