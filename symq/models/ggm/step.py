"""The step of the random walk behind GI/G/1: a service less the time to the next arrival."""

from flint import arb, ctx, fmpq

from symq.models.ggm.system import GeneralQueue
from symq.numeric.precision import working_precision

_REFINEMENTS = 12


def generating_function(queue: GeneralQueue, w: fmpq) -> arb:
    """E exp(w step) for w > 0. It is infinite where it is not known."""
    if not queue.service.converges_at(-w):
        return arb.pos_inf()
    return arb(queue.service.laplace(-w) * queue.arrival.laplace(w))


def saddle_point(queue: GeneralQueue) -> fmpq | None:
    """Roughly where the generating function is least; None unless the service has a light tail.

    The function is convex, and falls from 1 at w = 0. It is below 1 at the point returned.
    """
    with working_precision(ctx.prec + 2 * heavy_traffic_bits(queue)):
        w = natural_rate(queue)
        if not queue.service.converges_at(-w / 2**ctx.prec):
            return None
        while not (least := generating_function(queue, w)) < 1:
            w /= 2
        for k in range(_REFINEMENTS):
            for factor in (1 + fmpq(1, 2**k), 1 / (1 + fmpq(1, 2**k))):
                while (value := generating_function(queue, w * factor)) < least:
                    w, least = w * factor, value
        return w


def natural_rate(queue: GeneralQueue) -> fmpq:
    """Roughly the service rate."""
    return (1 / arb(queue.service.mean())).mid().fmpq()


def heavy_traffic_bits(queue: GeneralQueue) -> int:
    """How many bits the load has in common with 1."""
    with working_precision(max(ctx.prec, 512)):
        return int(float(-arb(1 - queue.load()).log_base(2))) + 1
