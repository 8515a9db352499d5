"""The intervals between service starts in the stationary queue with no buffer limit.

These are the results of "On the quasi-input flow for the M/G/1/inf system", written with a_k, the
probability of k arrivals during a service, in place of the derivatives of the transform.
"""

from fractions import Fraction

from flint import arb, fmpq

from symq.errors import InputError, quoted
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.precision import Scalar, rational


def cdf(queue: SingleServerQueue, x: Fraction) -> Scalar:
    if (served := queue.service.cdf(rational(x))) == 0 or (x == 0 and queue.service.is_instant()):
        return fmpq(0)
    return served * (1 - _at_most_one_left(queue) * _no_arrival(queue, x))


def joint_cdf(queue: SingleServerQueue, x: Fraction, y: Fraction) -> Scalar:
    if (independent := cdf(queue, x) * cdf(queue, y)) == 0:
        return fmpq(0)
    law, few = queue.service, _at_most_one_left(queue)
    a0, a1 = law.arrival_masses(queue.rate, 2)
    none, one = law.arrival_masses_up_to(queue.rate, rational(x))
    first = (1 - a1) / a0 * none + one
    first -= law.cdf(rational(x)) * (1 + (1 - few) * _no_arrival(queue, x))
    return independent - few * _no_arrival(queue, y) * law.cdf(rational(y)) * first


def covariance(queue: SingleServerQueue) -> Scalar:
    a0, a1, a2 = queue.service.arrival_masses(queue.rate, 3)
    return (1 - queue.load()) * (a0 + 2 * a2 + a1 * (1 - a1) / a0 - 1) / queue.rate**2


def correlation(queue: SingleServerQueue) -> Scalar:
    if not queue.service.has_moment(2):
        raise InputError(
            f"{quoted(queue.service)} has an infinite variance, so the correlation is undefined; "
            "ask for start_interval_covariance"
        )
    a0, a1 = queue.service.arrival_masses(queue.rate, 2)
    idling = 2 * (1 - queue.load()) * (1 + a1 / a0)
    return covariance(queue) / (queue.service.moment(2) + (idling - 1) / queue.rate**2)


def _at_most_one_left(queue: SingleServerQueue) -> Scalar:
    """pi_0 + pi_1."""
    return (1 - queue.load()) / queue.service.laplace(queue.rate)


def _no_arrival(queue: SingleServerQueue, time: Fraction) -> arb:
    return arb(-queue.rate * rational(time)).exp()
