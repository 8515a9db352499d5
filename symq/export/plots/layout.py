"""Which key runs along the axis, and which tells the curves apart."""

from collections.abc import Sequence

from symq.errors import InputError, quoted
from symq.syntax.numbers import read_number

MAX_CURVES = 20


def axis_and_family(varying: Sequence[str], against: str | None) -> tuple[str, str | None]:
    """The key on the axis, which is the first by default, and the other one if there is one."""
    if not varying:
        raise InputError(
            "there is nothing to plot against; make a key a range, as in load=1..4:0.1"
        )
    if len(varying) > 2:
        raise InputError(f"{', '.join(varying)} are all ranges; a plot takes one or two")
    if against is not None and against not in varying:
        raise InputError(f"{quoted(against)} is not a range; plot against {' or '.join(varying)}")
    axis = against or varying[0]
    return axis, next((name for name in varying if name != axis), None)


def require_few_curves(count: int) -> None:
    if count > MAX_CURVES:
        raise InputError(
            f"{count} curves are more than {MAX_CURVES}; shorten the second range, or swap the two"
        )


def coordinate(raw: object) -> float:
    try:
        return float(read_number(raw))
    except OverflowError:
        raise InputError(f"{quoted(raw)} is too large for an axis; use a smaller range") from None
