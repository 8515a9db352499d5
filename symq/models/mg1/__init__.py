"""M/G/1 with any service law, with or without a buffer limit."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import product

from symq.laws import read_law
from symq.models.declaration import (
    Key,
    Model,
    Quantity,
    lazy_formula,
    nonnegative_number,
    one_at_a_time,
    positive_number,
)
from symq.models.law import with_guarantee_of
from symq.models.mg1 import occupancy, start_intervals, waiting
from symq.models.mg1.system import LOWER_THE_LOAD, SingleServerQueue, build_queue, require_no_limit
from symq.models.queue import (
    BUFFER,
    CAPACITY,
    COUNT,
    QUEUE_QUANTITIES,
    SERVICE_QUANTITIES,
    TIME,
    queue_quantity,
)
from symq.numeric.precision import Scalar, certify
from symq.numeric.value import Value
from symq.syntax.numbers import read_number

ARRIVAL_RATE = Key("arrival_rate", "rate of the Poisson arrivals", r"\lambda", positive_number)
_Y = Key("y", "a time, for the second interval", "y", read_number)
_S = Key("s", "argument of the Laplace transform", "s", nonnegative_number)
_R = Key("r", "argument of the transform, for the second interval", "r", nonnegative_number)
_Z = Key("z", "argument of the generating function", "z", read_number)


_formula = partial(lazy_formula, "symq.models.mg1.formulas:closed_form")


def _queue_quantity(name: str) -> Quantity:
    value = occupancy.of_the_service if name in SERVICE_QUANTITIES else occupancy.mean
    values = occupancy.pmf if name == "pmf" else one_at_a_time(partial(value, name))
    return queue_quantity(name, values, _formula(name))


def _of_a_time(kind: str, part: str) -> Quantity:
    def value(queue: SingleServerQueue, digits: int, **argument: Fraction) -> Value:
        time = waiting.Time(queue, with_service=kind == "sojourn")
        found: Value = getattr(time, part)(digits, **argument)
        return found

    name = f"{kind}_{part}"
    formula = None if part == "quantile" else _formula(name)
    return queue_quantity(name, one_at_a_time(value), formula)


def _unlimited(
    name: str, meaning: str, symbol: str, enclose: Callable[..., Scalar] | None, *arguments: Key
) -> Quantity:
    """A quantity of the queue with no buffer limit. Without `enclose` it is a formula only."""

    def checked(queue: SingleServerQueue, digits: int, **keys: Fraction) -> Value:
        assert enclose is not None
        require_no_limit(queue.buffer, name)
        queue.require_stable(LOWER_THE_LOAD)
        return certify(lambda: enclose(queue, **keys), digits)

    values = one_at_a_time(checked) if enclose else None
    return Quantity(name, meaning, symbol, values, _formula(name), arguments)


_QUANTITIES = (
    *map(_queue_quantity, (*QUEUE_QUANTITIES, *SERVICE_QUANTITIES)),
    *(_of_a_time(*pair) for pair in product(("waiting", "sojourn"), ("cdf", "tail", "quantile"))),
    Quantity(
        "arrivals_per_service",
        "probability of i arrivals during one service",
        "a_i",
        occupancy.arrivals_per_service,
        _formula("arrivals_per_service"),
        (COUNT,),
    ),
    _unlimited(
        "start_interval_cdf",
        "probability that the interval between two service starts is at most x",
        "A(x)",
        start_intervals.cdf,
        TIME,
    ),
    _unlimited(
        "start_interval_joint_cdf",
        "probability that one such interval is at most x, and the next at most y",
        "A(x, y)",
        start_intervals.joint_cdf,
        TIME,
        _Y,
    ),
    _unlimited(
        "start_interval_covariance",
        "covariance of neighbouring intervals",
        r"\operatorname{Cov}(A_i, A_{i+1})",
        start_intervals.covariance,
    ),
    _unlimited(
        "start_interval_correlation",
        "correlation of neighbouring intervals",
        r"\operatorname{Corr}(A_i, A_{i+1})",
        start_intervals.correlation,
    ),
    _unlimited(
        "number_transform",
        "generating function of the number in the system (Pollaczek-Khinchine)",
        r"\mathrm{E}\,z^N",
        None,
        _Z,
    ),
    _unlimited(
        "waiting_transform",
        "Laplace-Stieltjes transform of the wait (Pollaczek-Khinchine)",
        r"\mathrm{E}\,e^{-sW}",
        None,
        _S,
    ),
    _unlimited(
        "start_interval_transform",
        "Laplace-Stieltjes transform of the interval between service starts",
        r"\mathrm{E}\,e^{-sA_i}",
        None,
        _S,
    ),
    _unlimited(
        "start_interval_joint_transform",
        "joint transform of neighbouring intervals",
        r"\mathrm{E}\,e^{-sA_i - rA_{i+1}}",
        None,
        _S,
        _R,
    ),
)

MODEL = Model(
    name="M/G/1",
    summary="One server, Poisson arrivals and any service law, with or without a buffer limit.",
    parameters=(
        ARRIVAL_RATE,
        Key("service", "law of the service time, such as uniform(0, 2)", "B", read_law),
        BUFFER,
        CAPACITY,
    ),
    build=build_queue,
    quantities=tuple(
        with_guarantee_of(lambda queue: [queue.service], quantity) for quantity in _QUANTITIES
    ),
    conventions=(
        "Service is first come, first served; `symq models law` lists the laws.",
        "With no buffer limit the load must be below 1; with a limit any load will do.",
        "Start intervals, transforms and formulas of waiting times need no buffer limit.",
        f"buffer and i go up to {occupancy.MAX_COUNT:,}. A mean that is infinite is inf.",
        "A formula without `service` uses the cdf B, the transform beta and the moments beta_k; "
        "a law may have symbols, as in gamma(a, b).",
        "In a formula a buffer that is left out is unlimited, except for the two loss quantities; "
        "write buffer=n for a symbol.",
    ),
    example="symq eval M/G/1 loss_probability arrival_rate=0.5 service='gamma(1.5, 1.6)' buffer=59",
    simulator="symq.simulation.queues",
    proofs="symq.models.mg1.proofs",
)
