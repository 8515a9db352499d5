"""The generator, the balance equations and the long-run averages of a chain, in SymPy."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import sympy
from flint import fmpz_mpoly

from symq.errors import InputError, quoted
from symq.markov.arithmetic import Number, add_all, is_symbolic
from symq.markov.exploration import StateSpace
from symq.markov.irrational import to_expression
from symq.markov.stationary import ClosedClass, Reward, group_by_value
from symq.markov.sympy_input import read_function
from symq.numeric.bareiss import polynomial_null_vector
from symq.numeric.elimination import Rows, censor
from symq.numeric.ordering import plan_elimination
from symq.numeric.rational_functions import Field, RationalFunction, generators_of

MAX_WRITTEN_STATES = 5_000
MAX_CENSORING_WORK = 1_000_000  # multiplications
MAX_CENSORED_TERMS = 50_000
MAX_TERMS = 30_000  # of one polynomial
MAX_WORK = 1_000_000_000  # products of two machine words, for one formula
_CALL_WORK = 300
_TOO_LONG = (
    "the rates through the immediate events are too long to write; "
    "give numbers for more of the weights, or lower the bounds"
)


def timed_rows(space: StateSpace) -> dict[int, dict[int, sympy.Expr]]:
    """The rates between the states in which time passes, through any immediate events."""
    _check_size(len(space.states))
    rows = [{target: to_expression(rate) for target, rate in row.items()} for row in space.rows]
    tangible = [number for number in range(len(rows)) if number not in space.vanishing]
    if space.vanishing:
        rows = _censored(rows, space.vanishing)
    return {number: rows[number] for number in sorted(tangible, key=space.states.__getitem__)}


def _censored(rows: Rows, vanishing: set[int]) -> Rows:
    """The rows without the vanishing states. Those that lead to none stay as they were written."""
    plan = plan_elimination(rows, set(range(len(rows))) - vanishing, max_work=MAX_CENSORING_WORK)
    if plan is None:
        raise InputError(_TOO_LONG)
    touched = {i for i, row in enumerate(rows) if i in vanishing or not vanishing.isdisjoint(row)}
    rates = {rate for i in touched for rate in rows[i].values()}
    with _field_of(rates) as field:
        quotients = {rate: RationalFunction(field, *field.fraction(rate)) for rate in rates}
        graph = [
            {target: quotients[rate] for target, rate in row.items()} if i in touched else {}
            for i, row in enumerate(rows)
        ]
        graph = censor(graph, plan.blocks)
    terms = sum(len(r.numerator) + len(r.denominator) for row in graph for r in row.values())
    if terms > MAX_CENSORED_TERMS:
        raise InputError(_TOO_LONG)
    return [
        {target: rate.expression() for target, rate in graph[i].items()} if i in touched else row
        for i, row in enumerate(rows)
    ]


def generator(space: StateSpace) -> sympy.ImmutableSparseMatrix:
    rows = timed_rows(space)
    place = {number: index for index, number in enumerate(rows)}
    entries = {(place[i], place[j]): rate for i, row in rows.items() for j, rate in row.items()}
    entries |= {(place[i], place[i]): -_leaving_rate(row) for i, row in rows.items()}
    return sympy.ImmutableSparseMatrix(len(rows), len(rows), entries)


def balance_equations(space: StateSpace, name: object) -> list[sympy.Eq]:
    rows = timed_rows(space)
    probability = {number: read_function(name)(*space.states[number]) for number in rows}
    inflows: dict[int, list[sympy.Expr]] = {number: [] for number in rows}
    for source, row in rows.items():
        for target, rate in row.items():
            inflows[target].append(rate * probability[source])
    return [
        sympy.Eq(
            _leaving_rate(row) * probability[number],
            sympy.Add(*inflows[number]),
            evaluate=False,
        )
        for number, row in rows.items()
    ]


def _leaving_rate(row: Mapping[int, sympy.Expr]) -> sympy.Expr:
    """The sum of a row, multiplied out where that lets terms cancel."""
    total = sympy.Add(*row.values())
    expanded = sympy.Add(*(sympy.expand_mul(rate, deep=False) for rate in row.values()))
    return min(total, expanded, key=sympy.count_ops)


def rate_conditions(space: StateSpace) -> tuple[sympy.Basic, ...]:
    """What the formulas assume: each rate with a symbol in it is positive."""
    rates = {rate for row in space.rows for rate in row.values() if is_symbolic(rate)}
    distinct = sorted({rate.primitive()[1] for rate in rates}, key=sympy.default_sort_key)
    plain = [rate for rate in distinct if not (rate.is_Add or rate.is_Mul or rate.is_Pow)]
    positive = {rate: sympy.Dummy(positive=True) for rate in plain}
    conditions = []
    for rate in distinct:
        known = (rate if rate in positive else rate.xreplace(positive)).is_positive
        if known is False or rate.has(sympy.I):
            raise InputError(f"the rate {quoted(rate)} is not positive; change it or its guard")
        if not known:
            conditions.append(rate > 0)
    if space.in_steps:  # the rows leave out the probability to stay
        totals = {to_expression(add_all(row.values())).expand() for row in space.rows}
        conditions += sorted((x <= 1 for x in totals if is_symbolic(x)), key=sympy.default_sort_key)
    return tuple(conditions)


def averages(closed: ClosedClass, rewards: Sequence[Reward]) -> list[sympy.Expr]:
    """Each long-run average as a quotient of two polynomials in the rates."""
    constants = list(map(closed.constant, rewards))
    if None not in constants:
        return list(map(to_expression, constants))
    _check_size(len(closed.members))
    values = closed.rates.union(*(reward.values() for reward in rewards))
    with _field_of(map(to_expression, values)) as field:
        weights = _weights(closed, field)
        time = sum(weights[member] for member in closed.tangible)
        return [_average(group_by_value(reward), weights, time, field) for reward in rewards]


@contextmanager
def _field_of(expressions: Iterable[sympy.Expr]) -> Iterator[Field]:
    """The rational functions that hold `expressions`, with a limit on the work done in them."""
    work = 0

    def count(left: fmpz_mpoly, right: fmpz_mpoly) -> None:
        nonlocal work
        work += _CALL_WORK + _words(left) * _words(right)
        if work > MAX_WORK or max(len(left), len(right)) > MAX_TERMS:
            raise OverflowError(f"polynomials of {max(len(left), len(right)):,} terms and more")

    generators = {pair for expression in expressions for pair in generators_of(expression)}
    try:
        yield Field(sorted(generators, key=sympy.default_sort_key), count)
    except ZeroDivisionError:  # an elimination divides only by sums of rates
        raise InputError("the rates cannot all be positive; check their signs") from None
    except OverflowError as error:
        raise InputError(
            f"the formula is too large ({error}); "
            "give numbers for more of the rates, or lower the bounds"
        ) from None


def _words(polynomial: fmpz_mpoly) -> int:
    """About how many machine words the coefficients take."""
    if not (terms := len(polynomial)):
        return 0
    return terms * (1 + int(polynomial.coefficient(terms // 2).bit_length()) // 64)


def _weights(closed: ClosedClass, field: Field) -> dict[int, fmpz_mpoly]:
    rows, scales = [], []
    for row in closed.rows:
        rates, scale = field.over_common_denominator(map(to_expression, row.values()))
        rows.append(dict(zip(row, rates, strict=True)))
        scales.append(scale)
    order = [node for block in closed.plan.blocks for node in block]
    found = polynomial_null_vector(field, rows, order)
    return dict(zip(closed.members, map(field.times, found, scales), strict=True))


def _average(
    groups: Mapping[Number, list[int]],
    weights: Mapping[int, fmpz_mpoly],
    time: fmpz_mpoly,
    field: Field,
) -> sympy.Expr:
    values, scale = field.over_common_denominator(map(to_expression, groups))
    masses = (sum(weights[member] for member in members) for members in groups.values())
    reward_rate = sum(map(field.times, values, masses), field.one * 0)
    return RationalFunction(field, reward_rate, field.times(time, scale)).expression()


def _check_size(states: int) -> None:
    if states > MAX_WRITTEN_STATES:
        raise InputError(
            f"formulas are written for up to {MAX_WRITTEN_STATES:,} states, not {states:,}; "
            "lower the bounds"
        )
