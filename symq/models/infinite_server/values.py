"""Reference values of MAP/G/∞. All the counts and orders that are asked for share their sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate

from flint import arb

from symq.errors import InputError, PrecisionError, SymqError
from symq.models.declaration import Keys, Outcome
from symq.models.infinite_server.system import TASK, InfiniteServer
from symq.models.infinite_server.terms import Occupancy, unbounded
from symq.numeric.precision import Scalar, ball_value, bits_for, certify_all, exact_value, rational
from symq.numeric.time_limit import run_limited
from symq.numeric.value import Value
from symq.progress import report_progress

MAX_COUNT = 20_000  # where there is no closed form


def mean_number(system: InfiniteServer, arguments: Sequence[Keys], digits: int) -> list[Outcome]:
    law = Occupancy(system)
    return _certified(law, lambda: [law.mean()], 1, digits, order=1) * len(arguments)


def variance(system: InfiniteServer, arguments: Sequence[Keys], digits: int) -> list[Outcome]:
    law = Occupancy(system)
    if refusal := law.refusal(None):
        raise refusal
    return _certified(law, lambda: [law.variance()], 1, digits, order=None) * len(arguments)


def kolmogorov_distance(
    system: InfiniteServer, arguments: Sequence[Keys], digits: int
) -> list[Outcome]:
    law = Occupancy(system)
    if law.first_term_is_exact():
        return [exact_value(0, digits)] * len(arguments)
    wanted = {keys["order"] for keys in arguments}
    outcomes: dict[int | None, Outcome] = {**_refusals(law, wanted)}
    # The search for the largest gap ends by a bound.
    outcomes |= {n: unbounded(n) for n in wanted - set(outcomes) if not law.has_bounds(n)}
    if orders := sorted(wanted - set(outcomes)):
        found = _certified(law, lambda: _distances(law, orders), len(orders), digits, orders[-1])
        remarks = [law.divergence()]
        for order, outcome in zip(orders, found, strict=True):
            outcomes[order] = _noted(outcome, remarks * (order > 1))
    return [outcomes[keys["order"]] for keys in arguments]


def by_count(
    system: InfiniteServer, arguments: Sequence[Keys], digits: int, *, summed: bool
) -> list[Outcome]:
    """The probabilities up to an order if they are `summed`, and else the terms of that order."""
    law = Occupancy(system)
    wanted = [(keys["order"], keys["i"]) for keys in arguments]
    refusals = _refusals(law, (order for order, _ in wanted))
    outcomes: dict[tuple[int | None, int], Outcome] = {}
    batches: dict[tuple[bool, ...], list[tuple[int | None, int]]] = {}
    for order, i in dict.fromkeys(wanted):
        closed = law.has_closed_form(order)
        if order in refusals:
            outcomes[order, i] = refusals[order]
        elif i > MAX_COUNT and not closed:
            outcomes[order, i] = InputError(
                f"i is past the limit of {MAX_COUNT:,}; give a smaller one, or order=1"
            )
        else:
            way = order is None, closed, law.uses_mpmath(order)
            batches.setdefault(way, []).append((order, i))
    for batch in batches.values():
        outcomes.update(zip(batch, _probabilities(law, batch, digits, summed), strict=True))
    return [outcomes[case] for case in wanted]


def _probabilities(
    law: Occupancy, wanted: list[tuple[int | None, int]], digits: int, summed: bool
) -> list[Outcome]:
    counts = sorted({i for _, i in wanted})
    highest = max(order or 0 for order, _ in wanted) or None
    terms: dict[int, list[Scalar]] = {}

    def enclose() -> list[Scalar]:
        terms.update(zip(counts, law.terms(highest, counts), strict=True))
        return [sum(terms[i][:order]) if summed else terms[i][:order][-1] for order, i in wanted]

    outcomes = _certified(law, enclose, len(wanted), digits, highest)
    if highest in (None, 1) or not terms or not summed:
        return outcomes
    divergence = law.divergence()
    return [
        outcome if order == 1 else _noted(outcome, [divergence, *_warnings(terms[i][:order])])
        for (order, i), outcome in zip(wanted, outcomes, strict=True)
    ]


def _warnings(terms: list[Scalar]) -> Iterable[str]:
    if sum(terms) < 0:
        yield "this approximation is negative, so it is no probability; raise N or leave order out"
    if sum(terms) > 1:
        yield "this approximation is above 1, so it is no probability; raise N or leave order out"
    if any(terms[:-1]) and all(abs(terms[-1]) > abs(term) for term in terms[:-1]):
        yield "the last term is the largest, so the series is not converging yet at this N"


def _distances(law: Occupancy, orders: list[int]) -> list[Scalar]:
    """The law may have several modes, so only a bound on all that lies beyond ends the search.

    The exact law and each approximation sum to 1. So a gap at a count past those computed is the
    difference of their two tails, which is at most `exact_rest` + `series_rest`.
    """
    system = law.system
    load = float(rational(max(system.rates)) * arb(law.mass()) + law.mean())
    length = int(min(load + 8 * math.sqrt(load), MAX_COUNT)) + 16 + orders[-1]
    while length <= MAX_COUNT:
        exact = [arb(p) for (p,) in law.terms(None, range(length), relative=False)]
        terms = law.terms(orders[-1], range(length), relative=False)
        gaps = []
        for order in orders:
            differences = (p - sum(row[:order]) for p, row in zip(exact, terms, strict=True))
            gaps.append(reduce(arb.max, map(abs, accumulate(differences)), arb(0)))
        exact_rest, series_rest = 1 - sum(exact), law.beyond(orders[-1], length)
        if not any(4 * rest > gap.upper() for gap in gaps for rest in (exact_rest, series_rest)):
            return [gap.union(gap.max(exact_rest + series_rest)) for gap in gaps]
        length += length // 2
    raise PrecisionError(f"the law reaches past i = {MAX_COUNT:,}; use a smaller load")


def _refusals(law: Occupancy, orders: Iterable[int | None]) -> dict[int | None, SymqError]:
    errors = run_limited(law.system.time_limit, lambda: {n: law.refusal(n) for n in set(orders)})
    return {order: error for order, error in errors.items() if error}


def _certified(
    law: Occupancy,
    enclose: Callable[[], Sequence[Scalar]],
    size: int,
    digits: int,
    order: int | None,
) -> list[Outcome]:
    estimated = law.is_estimated(order)
    # Where two discretisations disagree, more bits seldom help.
    spare_bits = 300 if estimated else 8000
    latest: list[Scalar] = [arb.nan()] * size

    def remembered() -> Sequence[Scalar]:
        latest[:] = enclose()
        return latest

    max_bits = 2 * bits_for(digits) + spare_bits
    try:
        outcomes = run_limited(
            law.system.time_limit, lambda: certify_all(remembered, digits, max_bits=max_bits)
        )
    except PrecisionError as error:  # a hard value does not cost the others
        ready = (ball_value(ball, digits) for ball in latest)
        outcomes = [error if value is None else value for value in ready]
    report_progress(TASK, 100, 100)
    return [
        replace(outcome, guarantee="estimated")
        if estimated and isinstance(outcome, Value) and outcome.guarantee == "certified"
        else outcome
        for outcome in outcomes
    ]


def _noted(outcome: Outcome, remarks: Iterable[str | None]) -> Outcome:
    return outcome.noted(*filter(None, remarks)) if isinstance(outcome, Value) else outcome
