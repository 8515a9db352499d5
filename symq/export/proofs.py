"""Which step of which bundled derivation proves each formula on offer, and for which keys.

For each quantity, the first row that covers a request counts. A quantity without a row, or a row
whose step does not state its formula, fails `tests/export/test_backing.py`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import sympy

_load, _x, _z, _k, _a, _D = sympy.symbols("load x z k a D")
_M1, _M2, _M3 = sympy.symbols("M1 M2 M3")


@dataclass(frozen=True)
class Proof:
    """The step `label` of `derivation` proves `formula(model, quantity, **keys)`.

    That is a general formula: its symbols may take any values that meet its conditions and `only`.
    A row without a label declares that no step proves it.
    """

    model: str
    quantity: str
    derivation: str = ""
    label: str = ""
    keys: Mapping[str, object] = field(default_factory=dict)
    only: tuple[sympy.Basic, ...] = ()
    # The `PARTS` of a named service law that go into a formula for any law.
    parts: tuple[str, ...] = ()
    # What the step assumes of a law that is left unspecified, in words.
    any_law: str = ""


# The model, the quantity, the key of the law and the other keys of each part of a law.
PARTS: dict[str, tuple[str, str, str, dict[str, int]]] = {
    "mean": ("law", "moment", "law", {"k": 1}),
    "square": ("law", "moment", "law", {"k": 2}),
    "cdf": ("law", "cdf", "law", {}),
    "tail": ("law", "tail", "law", {}),
    "density": ("law", "density", "law", {}),
    "laplace": ("law", "laplace", "law", {}),
    "arrivals": ("M/G/1", "arrivals_per_service", "service", {}),
}
# The key of the law whose `parts` go in, where it is not `service`.
LAW_KEY = {"G/G/m": "arrival"}
# Keys that a model's proofs cover whatever their values.
ANY_VALUE = {"M/M/m": ("service_rate",), "MAP/G/inf": ("Q", "d", "rates", "D0", "D1")}
# What a model solves by exact algebra where no general formula serves.
BY_ALGEBRA = {
    "chain": "the rates of this chain",
    "G-network": "the traffic equations of this network, and its product form",
}

_UNLIMITED = {"buffer": "inf"}
_MEANS = "mean_number mean_queue mean_wait mean_sojourn"
_STATES = f"pmf utilization wait_probability {_MEANS}"
_LOSSES = "loss_probability losses_per_cycle"
_WAITS = "waiting_cdf waiting_tail"
_TIMES = f"{_WAITS} sojourn_cdf sojourn_tail"


def _rows(
    model: str,
    derivation: str,
    quantities: str,
    case: str,
    keys: Mapping[str, object],
    parts: str = "",
    only: tuple[sympy.Basic, ...] = (),
) -> Iterator[Proof]:
    """A row for each of the quantities, whose step is labelled with its name and the case."""
    for quantity in quantities.split():
        label = f"{quantity}, {case}" if case else quantity
        yield Proof(model, quantity, derivation, label, keys, only, tuple(parts.split()))


def _unproved(model: str, quantities: str, keys: Mapping[str, object]) -> Iterator[Proof]:
    return (Proof(model, quantity, keys=keys) for quantity in quantities.split())


def _markovian() -> Iterator[Proof]:
    rows = partial(_rows, "M/M/m", "mmm_formulas", only=(_load > 0,))
    fraction = {"servers": sympy.Symbol("m", noninteger=True)}
    yield from rows(f"{_STATES} {_LOSSES} {_WAITS} service_level", "finite", {"buffer": "n"})
    yield from rows(f"{_STATES} {_TIMES} service_level waiting_quantile", "unlimited", _UNLIMITED)
    yield from rows("sojourn_quantile", "unlimited", _UNLIMITED | {"servers": "1"})
    yield from rows(
        f"{_STATES} abandon_probability", "patience", _UNLIMITED | {"patience_rate": "theta"}
    )
    yield from rows("loss_probability", "fractional", fraction | {"buffer": "0"})
    yield from rows("wait_probability", "fractional", fraction | _UNLIMITED)


def _one_server() -> Iterator[Proof]:
    rows = partial(_rows, "M/G/1", "mg1_formulas")
    exponential, counts = {"service": "exponential(mu)"}, "mean laplace arrivals"
    yield from rows(f"{_STATES} {_LOSSES}", "exponential, finite", exponential | {"buffer": "n"})
    yield from rows(f"{_STATES} {_LOSSES}", "finite", {"buffer": "n"}, counts)
    yield from rows(f"pmf {_TIMES}", "exponential", exponential | _UNLIMITED)
    yield from _unproved("M/G/1", _WAITS, {"service": "deterministic(D)"} | _UNLIMITED)
    yield from rows("arrivals_per_service", "", {})
    for quantities, parts, *only in (
        ("pmf", counts),
        ("utilization wait_probability", "mean"),
        (_MEANS, "mean square"),
        (f"{_TIMES} waiting_transform start_interval_transform", "mean laplace"),
        ("start_interval_cdf", "mean laplace cdf"),
        ("start_interval_correlation", f"{counts} square"),
        ("number_transform", "mean laplace", _z > 0),
        ("start_interval_joint_cdf", "", _x > 0),
    ):
        yield from rows(quantities, "", _UNLIMITED, parts, tuple(only))
    for quantity, label in (
        ("start_interval_joint_transform", "formula (3)"),
        ("start_interval_covariance", "formula C"),
    ):
        yield Proof("M/G/1", quantity, "quasi_input", label, _UNLIMITED, (), tuple(counts.split()))


def _exponential_service() -> Iterator[Proof]:
    quantities = f"utilization wait_probability {_MEANS} {_WAITS}"
    keys = _UNLIMITED | {"servers": "1", "service": "exponential(mu)"}
    # Claims have no Lambert function, in which the root is written for these arrivals.
    yield from _unproved("G/G/m", quantities, keys | {"arrival": "deterministic(D)"})
    any_law = keys | {"arrival": "gamma(a, b)"}
    yield from _rows("G/G/m", "gm1_formulas", quantities, "", any_law, "mean laplace")


def _laws() -> Iterator[Proof]:
    in_time, transforms = "cdf tail density", "laplace arrivals_per_service"
    only = {
        "moment, deterministic": (_D > 0,),
        "moment, pareto": (_k < _a,),
    }
    for law, quantities in {
        "exponential(mu)": f"{in_time} moment {transforms}",
        "gamma(a, mu)": f"{in_time} moment {transforms}",
        "hyperexponential([p, q], [a, b])": f"{in_time} moment {transforms}",
        "deterministic(D)": f"cdf tail moment {transforms}",
        "uniform(a, b)": f"{in_time} moment {transforms}",
        "lognormal(mu, sigma)": f"{in_time} moment",
        "weibull(a, b)": f"{in_time} moment",
        "pareto(a, b)": f"{in_time} moment",
        "quasi_exponential(mu, A)": in_time,
    }.items():
        for quantity in quantities.split():
            model, key = ("M/G/1", "service") if quantity.startswith("arrivals") else ("law", "law")
            label = f"{quantity}, {law.partition('(')[0]}"
            yield Proof(model, quantity, "law_formulas", label, {key: law}, only.get(label, ()))
    mean = {"law": "quasi_exponential(lam, A)", "k": "1"}
    yield Proof("law", "moment", "quasi_input", "named law", mean)
    for fit, label, *conditions in (
        ("coxian2", "its moments", _M2 > 2 * _M1**2, 2 * _M1 * _M3 > 3 * _M2**2),
        # The moments of an Erlang law are on the edge of the region, and are fitted apart.
        ("erlang_mixture", "formulas", sympy.Ne(_M1 * _M3, _M2 * (2 * _M2 - _M1**2))),
    ):
        for name in ("p", "rate1", "rate2"):
            keys = {"law": f"{fit}(moments(M1, M2, M3))", "name": name}
            yield Proof("law", "parameter", "phase_type", label, keys, tuple(conditions))


def _infinite_server() -> Iterator[Proof]:
    rows = partial(_rows, "MAP/G/inf", "map_formulas")
    first, timed, parts = {"order": "1"}, {"t": "t"}, "mean density"
    two_phases = {"rates": "[a, b]", "d": "[[0, d_12], [d_21, 0]]"}
    for row in (
        Proof("MAP/G/inf", "pmf", "infinite_server", "formula", first, (), tuple(parts.split())),
        *rows("pmf", "one phase", {"rates": "[a]"}, parts),
        *rows("term term_transform", "", first, parts),
        *rows("pmf term term_transform", "at a time", first | timed),
        *rows("mean_number", "", {}, parts),
        *rows("mean_number", "at a time", timed),
        # Only exponential service, which has a formula of its own, allows more than two phases.
        *_unproved("MAP/G/inf", "variance", {"service": "exponential(mu)"}),
        *rows("variance", "", two_phases, f"{parts} tail"),
    ):
        # The steps take the tail to be continuous, as it is where the law has a density.
        yield replace(row, any_law="a continuous tail")


def _networks() -> Iterator[Proof]:
    def by_node(name: str) -> list[str]:
        return [f"{name}_{node}" for node in (1, 2)]

    keys: dict[str, object] = {
        **{name: by_node(name) for name in ("arrival_rates", "negative_rates", "service_rates")},
        "routing": list(map(by_node, by_node("routing"))),
    }
    first, second, onward, back = sympy.symbols("arrival_rates_1:3 routing_1_2 routing_2_1")
    is_reached = (first + second * back > 0, second + first * onward > 0)
    rows = partial(_rows, "G-network", "network_formulas", only=is_reached)
    yield from rows("utilization positive_flow mean_number", "", keys | {"node": "node"})
    yield from rows("mean_number", "in all", keys)
    yield from rows("probability", "", keys | {"state": by_node("state")})


PROOFS = (
    *_markovian(),
    *_one_server(),
    *_exponential_service(),
    *_laws(),
    *_infinite_server(),
    *_networks(),
)
