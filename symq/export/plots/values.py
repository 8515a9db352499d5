"""Plots of reference values."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from statistics import median_low
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from symq.cases.ranges import (
    Points,
    expand_grid,
    expand_range,
    ranged_keys,
    read_question,
)
from symq.cases.rows import rows_of
from symq.cases.running import evaluate_cases
from symq.errors import InputError, PrecisionError, SymqError
from symq.export.plots.axes import PlotWarning, axes_or_new, curve_style, finish
from symq.export.plots.labels import Subject
from symq.export.plots.layout import axis_and_family, coordinate, require_few_curves
from symq.models.declaration import Keys
from symq.numeric.precision import read_digits

if TYPE_CHECKING:
    from symq.markov import Chain

DIGITS = 8  # far more than the eye resolves
ERROR_DIGITS = 25
_MAX_MARKED_POINTS = 30
_DECADES_FOR_LOG_SCALE = 3
_ORDER = "order"
_DISTANCE = "kolmogorov_distance"

Number = Decimal | SymqError


@dataclass(frozen=True)
class _Curve:
    label: str | None
    keys: Keys  # with one range, which is the axis


def plot_quantity(
    model: "str | Chain",
    quantity: str,
    /,
    *,
    ax: Axes | None = None,
    against: str | None = None,
    log: bool | None = None,
    **keys: Any,
) -> Axes:
    """A quantity against a key that is a range, with a curve for each value of a second range.

    `against` names the range on the axis; by default it is the first. The scale is logarithmic if
    `log` says so, or else for an error against the order, and if half the values lie three decades
    below the largest. A point that has no finite value leaves a gap and a PlotWarning.
    `model`, `quantity` and `keys` are those of `evaluate`. It returns the axes: `ax`, or those of
    a new pyplot figure.

    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> len(plot_quantity("M/M/m", "mean_wait", ax=ax, load=[0.2, 0.8], servers="1..3").lines)
    3
    """
    subject, keys = _subject(model, quantity, keys)
    axis, family = axis_and_family(ranged_keys(keys), against)
    curves = _family(subject, keys, family)
    numbers = _evaluate(subject, [curve.keys for curve in curves], DIGITS)
    if log is None:
        finite = [y for ys in numbers for y in ys if isinstance(y, Decimal) and y.is_finite()]
        is_error = (subject.quantity.name, axis) == (_DISTANCE, _ORDER) and any(finite)
        log = is_error or (subject.quantity.name != "pmf" and _mostly_tiny(finite))
    heights = _heights(numbers, log)
    return _draw(ax, subject, keys, axis, curves, heights, subject.quantity_label(), log)


def plot_distribution(
    model: "str | Chain",
    quantity: str,
    /,
    *,
    ax: Axes | None = None,
    versus: Sequence[Keys] = (),
    log: bool = False,
    **keys: Any,
) -> Axes:
    """A distribution over the range of its argument, with its approximations.

    There is one approximation for each `order`, and one for each item of `versus`, which holds
    the keys that differ, as in `{"law": "coxian2(gamma(1.5, 1.6))"}`. `model`, `quantity`, `ax`,
    `log` and `keys` are as in `plot_quantity`.

    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> len(plot_distribution("M/M/m", "pmf", ax=ax, load=1, servers=2, i="0..4").patches)
    5
    """
    subject, keys = _subject(model, quantity, keys)
    orders = {_ORDER: keys.pop(_ORDER)} if keys.get(_ORDER) is not None else {}
    axis, family = axis_and_family(ranged_keys(keys), None)
    if family:
        raise InputError(f"{axis} and {family} are both ranges; a distribution takes one")
    if any(axis in change for change in versus):
        raise InputError(f"{axis} is on the axis; let the approximations differ in other keys")
    changes = [point for change in (orders, *versus) if change for point in expand_grid(change)]
    require_few_curves(len(changes))
    grids = [keys, *({**keys, **change} for change in changes)]
    exact, *approximations = _heights(_evaluate(subject, grids, DIGITS), log)
    ax, xs = axes_or_new(ax), _coordinates(keys, axis)
    discrete, label = subject.quantity.name == "pmf", "exact" if changes else None
    if discrete:
        ax.bar(xs, exact, width=0.85, color="0.78", label=label)
    else:
        ax.plot(xs, exact, color="0.75", linewidth=4, label=label)
    for index, (change, heights) in enumerate(zip(changes, approximations, strict=True)):
        style = curve_style(index, len(changes), marked=discrete)
        if discrete:  # hollow marks of falling size stay visible where they coincide
            size = 5.5 - 3 * index / len(changes)
            style |= {"linestyle": "", "fillstyle": "none", "markersize": size}
        ax.plot(xs, heights, label=", ".join(subject.setting(*c) for c in change.items()), **style)
    title, ylabel = subject.title(keys, [axis]), subject.quantity_label()
    return finish(ax, title=title, xlabel=subject.key_label(axis), ylabel=ylabel, xs=xs, log=log)


def plot_error(
    model: str, quantity: str, /, *, ax: Axes | None = None, digits: int = ERROR_DIGITS, **keys: Any
) -> Axes:
    """The error of an approximation against the range `order`, on a logarithmic scale.

    The error is `kolmogorov_distance` itself, or else the distance from the value with no order,
    both computed to `digits` digits. A second range gives a curve for each of its values.
    `model`, `quantity`, `ax` and `keys` are as in `plot_quantity`.

    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> flow = {"Q": [[-1, 1], [2, -2]], "rates": [1, 4], "service": "exponential(1)", "N": 10}
    >>> plot_error("MAP/G/inf", "pmf", ax=ax, i=1, order="1..2", **flow).get_yscale()
    'log'
    """
    subject, keys = _subject(model, quantity, keys)
    if _ORDER not in ranged_keys(keys):
        raise InputError("the error is drawn against the order; give a range, as in order=1..6")
    axis, family = axis_and_family(ranged_keys(keys), _ORDER)
    curves = _family(subject, keys, family)
    grids = [curve.keys for curve in curves]
    if subject.quantity.name == _DISTANCE:
        errors, ylabel = _evaluate(subject, grids, DIGITS), subject.quantity_label()
    else:
        digits = read_digits(digits)
        truths = _evaluate(subject, [{**grid, _ORDER: None} for grid in grids], digits)
        errors = [
            [_error(value, truth, digits) for value in values]
            for values, (truth,) in zip(_evaluate(subject, grids, digits), truths, strict=True)
        ]
        ylabel = f"absolute error of {subject.quantity_symbol()}"
    return _draw(ax, subject, keys, axis, curves, _heights(errors, log=True), ylabel, log=True)


def _subject(model: object, quantity: str, keys: Keys) -> tuple[Subject, dict[str, Any]]:
    declared, wanted, keys = read_question(model, quantity, keys)
    subject = Subject(declared, wanted)
    if (rows := wanted.rows) and keys.get(rows.key) is None:
        systems = expand_grid(declared.split_keys(wanted, keys)[0])
        table = {k: v for one in systems for k, v in rows_of(declared, rows, one, None).items()}
        # A row that is known by one number can lie on the axis.
        if ranged_keys(keys) or len(min(table)) == 1:
            points = {row[0] if len(row) == 1 else table[row]: table[row] for row in sorted(table)}
            keys[rows.key] = Points(points)
            subject = replace(subject, rows={str(point): text for point, text in points.items()})
    return subject, keys


def _mostly_tiny(values: Sequence[Decimal]) -> bool:
    if not values or min(values) <= 0:
        return False
    return max(values).adjusted() - median_low(values).adjusted() >= _DECADES_FOR_LOG_SCALE


def _error(value: Number, truth: Number, digits: int) -> Number:
    if isinstance(value, SymqError):
        return value
    if isinstance(truth, SymqError):
        return truth
    # Each of the two may be off by a unit in its last digit.
    if abs(value - truth) < abs(truth).scaleb(3 - digits):
        return PrecisionError(f"the error is too small to show in {digits} digits; raise digits")
    return abs(value - truth)


def _family(subject: Subject, keys: Keys, family: str | None) -> list[_Curve]:
    if family is None:
        return [_Curve(None, keys)]
    members = expand_range(keys[family])
    require_few_curves(len(members))
    return [_Curve(subject.setting(family, m), {**keys, family: m}) for m in members]


def _coordinates(keys: Keys, axis: str) -> list[float]:
    return [coordinate(point) for point in expand_range(keys[axis])]


def _evaluate(subject: Subject, grids: Sequence[Keys], digits: int) -> list[list[Number]]:
    """The values on each grid, computed together so that they can share their work."""
    names = {"model": subject.model.name, "quantity": subject.quantity.name}
    points = [expand_grid(grid) for grid in grids]
    cases = [
        {name: raw for name, raw in (point | names).items() if raw is not None}
        for grid in points
        for point in grid
    ]
    results = evaluate_cases(cases, digits=digits)
    numbers = iter([result.error or Decimal(str(result.value)) for result in results])
    return [[next(numbers) for _ in grid] for grid in points]


def _heights(curves: Sequence[Sequence[Number]], log: bool) -> list[list[float]]:
    """Floats, with NaN for what cannot be drawn. A plot with nothing to draw is an error."""
    drawable = [[_drawable(number, log) for number in curve] for curve in curves]
    missing = [y for curve in drawable for y in curve if isinstance(y, SymqError)]
    total = sum(map(len, drawable))
    if len(missing) == total:
        raise missing[0]
    if missing:
        # A failure to compute matters more than a point where no value exists.
        cause = next((error for error in missing if isinstance(error, PrecisionError)), missing[0])
        message = f"{len(missing)} of {total} points are left out: {cause}"
        warnings.warn(PlotWarning(message, cause), stacklevel=3)
    return [[math.nan if isinstance(y, SymqError) else y for y in curve] for curve in drawable]


def _drawable(number: Number, log: bool) -> float | SymqError:
    if isinstance(number, SymqError):
        return number
    if number.is_infinite():
        return InputError("the value is infinite; change the keys")
    if number.copy_abs() > Decimal("1e300"):
        return InputError(f"the value {number} is too large to draw; shorten the range")
    if log and number < Decimal("1e-300"):
        return InputError(f"a logarithmic scale starts at 1e-300, and the value is {number}")
    return float(number)


def _draw(
    ax: Axes | None,
    subject: Subject,
    keys: Keys,
    axis: str,
    curves: Sequence[_Curve],
    heights: Sequence[Sequence[float]],
    ylabel: str,
    log: bool,
) -> Axes:
    xs = _coordinates(keys, axis)
    ax = axes_or_new(ax)
    for index, (curve, ys) in enumerate(zip(curves, heights, strict=True)):
        style = curve_style(index, len(curves), marked=len(xs) <= _MAX_MARKED_POINTS)
        ax.plot(xs, ys, label=curve.label, **style)
    title = subject.title(keys, ranged_keys(keys))
    return finish(ax, title=title, xlabel=subject.key_label(axis), ylabel=ylabel, xs=xs, log=log)
