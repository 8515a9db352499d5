"""Reference values of any declared quantity, at one point or on a grid."""

from typing import TYPE_CHECKING, Any

from symq.cases.ranges import expand_grid, group_by_system, ranged_keys, read_question
from symq.cases.rows import rows_of
from symq.errors import SymqError
from symq.models.declaration import Keys, Model, Quantity
from symq.models.evaluation import evaluate_batch
from symq.numeric.precision import DEFAULT_DIGITS, read_digits

if TYPE_CHECKING:
    from symq.markov import Chain


def evaluate(
    model: "str | Chain", quantity: str, /, *, digits: int = DEFAULT_DIGITS, **keys: object
) -> Any:
    """The `Value` of a quantity, to `digits` significant digits and with its guarantee.

    `model` is a name that `symq models` lists, or a `Chain`. `keys` are the model's parameters
    and the quantity's arguments, and `time_limit`, the processor seconds for each system.
    If a key is a range or an array, the result is a list, in which the last such key varies
    fastest. A table, such as the `distribution` of a chain, is a dict of values.

    >>> evaluate("M/M/m", "loss_probability", load=1, servers=2, buffer=0).fraction
    Fraction(1, 5)
    >>> [p.text for p in evaluate("M/M/m", "pmf", load=0.5, servers=1, i=range(3), digits=3)]
    ['0.500', '0.250', '0.125']

    Raises InputError for bad input, and PrecisionError if the digits cannot be backed in time.
    """
    declared, wanted, given = read_question(model, quantity, keys)
    parameters, arguments = declared.split_keys(wanted, given)
    digits, ranged, points = read_digits(digits), ranged_keys(given), expand_grid(given)
    values: dict[int, Any] = {}
    for indices in group_by_system(points, [key for key in ranged if key in parameters]):
        system = {key: points[indices[0]][key] for key in parameters}
        batch = [{key: points[index][key] for key in arguments} for index in indices]
        values.update(zip(indices, _values(declared, wanted, system, batch, digits), strict=True))
    return [values[index] for index in range(len(points))] if ranged else values[0]


def _values(
    model: Model, quantity: Quantity, system: Keys, batch: list[dict[str, Any]], digits: int
) -> list[Any]:
    if (rows := quantity.rows) and rows.key not in batch[0]:
        labels = rows_of(model, rows, system, None)
        cells = [keys | {rows.key: label} for keys in batch for label in labels]
        found = iter(_values(model, quantity, system, cells, digits))
        return [{label: next(found) for label in labels} for _ in batch]
    outcomes = evaluate_batch(model, quantity, system, batch, digits)
    for outcome in outcomes:
        if isinstance(outcome, SymqError):
            raise outcome
    return outcomes
