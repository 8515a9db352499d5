"""Where a quantity is monotone in a key by a theorem. All other cases are surveyed.

**Distributions.** A cdf does not fall in its argument, nor a quantile in its level; a tail and a
Laplace transform do not rise.

**M/M/m.** Let J be the number in the system minus m. Its neighbouring probabilities have the ratio
lambda / ((m + j) mu) up to j = 0, and lambda / (m mu + j theta) above. Every ratio rises with
lambda, and does not rise with m, mu or theta. So for a given buffer J is ordered by likelihood
ratio, also among the admitted, and so are the loss, the queue and the chance of waiting. The turn
of one who finds J = j comes after exponential stages of rates m mu + k theta for k <= j, which
orders the waits and the service level. A longer buffer only adds states at the top, and the
weights are log-concave, so the top state's share falls. Without patience, the ratios of the
number itself order it for a given capacity too. With fractional servers the states below m weigh
m ∫ exp(-rho t) (1 + t)^(m - 1) dt over t > 0, which still rises with m and falls with rho.

**Queues with no buffer limit.** In the recursion of Kiefer and Wolfowitz for the workloads, each
wait rises with the service times, and falls with the gaps and with the number of servers. A
rate scales one of those, and Little's law passes the order on to the mean numbers.

**M/G/1 with a buffer.** The loss is 1 - 1/(pi_0 + rho), where the chance pi_0 that a departure
leaves nobody is 1 over a sum that gains a positive term with each place.

**Engset.** 1 over the loss is the sum over k <= c of the products of j / ((N - j) a) for
c - k < j <= c. Each factor falls with the sources N and the load a, and rises with the servers c.
"""

from collections.abc import Collection
from typing import Any

_OF_ARGUMENTS = {
    "x": {
        **dict.fromkeys(("cdf", "waiting_cdf", "sojourn_cdf", "service_level"), 1),
        **dict.fromkeys(("start_interval_cdf", "start_interval_joint_cdf"), 1),
        **dict.fromkeys(("tail", "waiting_tail", "sojourn_tail"), -1),
    },
    "y": {"start_interval_joint_cdf": 1},
    "p": {"waiting_quantile": 1, "sojourn_quantile": 1},
    "s": {"laplace": -1},
    "t": {"hitting_probability": 1, "count": 1},
    "time": {"hitting_probability": 1, "count": 1},
}
# How each quantity moves as the congestion grows, and how the congestion moves with each key.
_WAITS = {
    **dict.fromkeys(("wait_probability", "mean_queue", "mean_wait"), 1),
    "waiting_tail": 1,
    "waiting_quantile": 1,
    "waiting_cdf": -1,
}
_SOJOURNS = {"mean_sojourn": 1, "sojourn_tail": 1, "sojourn_quantile": 1, "sojourn_cdf": -1}
_NUMBERS = {"mean_number": 1, "utilization": 1}
_CONGESTION = {"load": 1, "arrival_rate": 1, "service_rate": -1, "servers": -1, "patience_rate": -1}
_ROOM = ("buffer", "capacity")


def in_argument(quantity: str, key: str) -> int:
    """1 if the quantity never falls as the argument grows, -1 if it never rises, and else 0."""
    return _OF_ARGUMENTS.get(key, {}).get(quantity, 0)


def is_level_below_zero(quantity: str, key: str) -> bool:
    """Whether the key is the time in the law of a duration, which is never negative."""
    return key in ("x", "y") and quantity in _OF_ARGUMENTS[key]


def in_parameter(family: str, quantity: str, key: str, system: Any, given: Collection[str]) -> int:
    """The same for a parameter. `system` is one on the curve, and `given` names the other keys."""
    if (family, quantity) == ("Engset", "loss_probability"):
        return -1 if key == "servers" else 1
    if family not in ("M/M/m", "M/G/1", "G/G/m") or (key == "service_rate" and "load" in given):
        return 0  # with a given load, the arrival rate follows the service rate
    if family == "M/M/m":
        # The theorems are about the long run.
        return 0 if "t" in given else _markovian(key, system, given).get(quantity, 0)
    if key in _ROOM:
        return -1 if (family, quantity) == ("M/G/1", "loss_probability") else 0
    moving = _WAITS | _SOJOURNS | _NUMBERS if system.buffer is None else {}
    return _CONGESTION.get(key, 0) * moving.get(quantity, 0)


def _markovian(key: str, queue: Any, given: Collection[str]) -> dict[str, int]:
    is_patient = key != "patience_rate" and not queue.patience_rate
    moving = _WAITS | (_SOJOURNS if is_patient else {})
    if key in _ROOM:
        return moving | _NUMBERS | {"loss_probability": -1}
    if key == "servers" and queue.buffer and not is_patient and "buffer" not in given:
        return {}  # a server takes a waiting place, which may have been left more quickly
    moving |= {"loss_probability": 1}
    if key != "patience_rate":
        moving |= {"service_level": -1}
        # More arrivals may mean more losses, and so a smaller share who leave.
        if _CONGESTION.get(key) == -1 or queue.buffer is None:
            moving |= {"abandon_probability": 1}
    if key != "servers" or (is_patient and queue.buffer is None):
        moving |= _NUMBERS
    return {quantity: way * _CONGESTION.get(key, 0) for quantity, way in moving.items()}
