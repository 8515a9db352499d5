"""MAP/G/∞: Markovian arrivals, any service time, and a server for everyone.

After A. E. Gorbatenko, "Asymptotics of arbitrary order for the MAP|GI|∞ system under a growing
intensity of the input flow".
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import get_args

from symq.errors import InputError, unknown_name
from symq.laws import Law
from symq.laws.general import TailLaw
from symq.laws.reading import read_law_or_tail
from symq.models.declaration import (
    TIME_LIMIT,
    Key,
    Model,
    Quantity,
    integer_from,
    lazy_formula,
    nonnegative_number,
    positive_number,
)
from symq.models.infinite_server import customers, values
from symq.models.infinite_server.system import (
    InfiniteServer,
    Matrix,
    Method,
    Vector,
    arrival_process,
)
from symq.models.queue import COUNT
from symq.syntax.numbers import is_infinity, read_items, read_matrix, read_number, read_vector

__all__ = ["MODEL"]

MAX_ORDER = 200


def _time(raw: object) -> Fraction | None:
    return None if is_infinity(raw) else nonnegative_number(raw)


def _method(raw: object) -> str:
    if (method := str(raw).strip().casefold()) not in get_args(Method):
        raise unknown_name("method", raw, get_args(Method))
    return method


def _breaks(raw: object) -> frozenset[Fraction]:
    return frozenset(map(nonnegative_number, read_items(raw)))


def _build(
    *,
    Q: Matrix | None,
    d: Matrix | None,
    rates: Vector | None,
    service: Law,
    N: Fraction,
    D0: Matrix | None,
    D1: Matrix | None,
    t: Fraction | None,
    breaks: frozenset[Fraction] | None,
    method: Method,
    time_limit: float,
) -> InfiniteServer:
    arrivals = arrival_process(Q, d, rates, N, D0, D1)
    if breaks is not None:
        if not isinstance(service, TailLaw):
            raise InputError("breaks is for a tail of your own; a law has its own, remove it")
        service = TailLaw(service.expression, service.x, [*service.breaks, *breaks])
    if t is None:
        service.require_moment(1)
    return InfiniteServer(*arrivals, service, N, t, method, time_limit)


_formula = partial(lazy_formula, "symq.models.infinite_server.formulas:closed_form")


_ORDER = Key("order", "number of terms of the expansion in 1/N", "n", integer_from(1, MAX_ORDER))

MODEL = Model(
    name="MAP/G/inf",
    summary="Markovian arrivals, any service time, unlimited servers",
    parameters=(
        Key("Q", "generator of the arrival phases", "Q", read_matrix, optional=True),
        Key(
            "d",
            "probability that a change of phase brings a customer; 0 if left out",
            "d",
            read_matrix,
            optional=True,
        ),
        Key("rates", "arrival rate in each phase, over N", r"\lambda", read_vector, optional=True),
        Key("service", "law of the service time, times N", "B", read_law_or_tail),
        Key("N", "scale of the arrival rates and of the speed of service", "N", positive_number, 1),
        Key("D0", "rates without an arrival; in place of Q", "D_0", read_matrix, optional=True),
        Key("D1", "rates with an arrival; with D0", "D_1", read_matrix, optional=True),
        Key("t", "time since an empty start; stationary if left out", "t", _time, optional=True),
        Key("breaks", "jumps and kinks of a tail given from Python", "x", _breaks, optional=True),
        Key("method", "arb, mpmath, or auto for the best one", r"\mathrm{method}", _method, "auto"),
        replace(TIME_LIMIT, default=60),
    ),
    build=_build,
    quantities=(
        Quantity(
            "pmf",
            "probability of i customers; exact, or the sum of the first `order` terms",
            "P(i)",
            partial(values.by_count, summed=True),
            _formula("pmf"),
            (COUNT, replace(_ORDER, optional=True)),
        ),
        Quantity(
            "term",
            "the term of this order alone: pmf at this order minus pmf at the one before",
            r"N^{1-n} f_n(i)",
            partial(values.by_count, summed=False),
            _formula("term"),
            (COUNT, _ORDER),
        ),
        Quantity(
            "term_transform",
            "generating function of the term of this order",
            r"N^{1-n} F_n(z)",
            formula=_formula("term_transform"),
            arguments=(Key("z", "argument of the generating function", "z", read_number), _ORDER),
        ),
        Quantity(
            "mean_number",
            "mean number in the system",
            "L",
            values.mean_number,
            _formula("mean_number"),
        ),
        Quantity(
            "variance",
            "variance of the number in the system",
            r"\mathrm{Var}",
            values.variance,
            _formula("variance"),
        ),
        Quantity(
            "kolmogorov_distance",
            "largest gap between the exact distribution function and that of an order",
            r"\Delta_n",
            values.kolmogorov_distance,
            arguments=(_ORDER,),
        ),
        *customers.QUANTITIES,
    ),
    conventions=(
        "Give Q, d and rates, or D0 and D1.",
        "The real system has the arrival rates N * rates and the service times service / N.",
        "order=n is the sum of the first n terms, so order=1 is a mixture of Poisson laws.",
        "With t the system starts empty, in the stationary phase; t is real time.",
        "method=mpmath finds the terms past the first a second way; they are then estimated.",
        "service may also be a tail P(S > x): an expression in one variable, or a Python function.",
    ),
    example=(
        "symq eval MAP/G/inf pmf 'Q=[[-1,1],[2,-2]]' 'rates=[1,4]' 'service=uniform(0,2)' "
        "N=10 i=0..5"
    ),
    simulator="symq.simulation.infinite_server",
    proofs="symq.models.infinite_server.proofs",
)
