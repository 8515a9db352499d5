"""What an exact method supplies about the wait."""

from flint import fmpq

from symq.models.ggm.system import GeneralQueue, only_simulation
from symq.models.waiting import NO_DELAY, Delay, service_alone
from symq.numeric.precision import Scalar


class Solution:
    """A method overrides what it can enclose at the working precision. The rest is refused."""

    limits = (
        "with several servers, an exact method needs exponential service, or Poisson arrivals "
        "and a constant service, or for the means two phase-type laws"
    )

    def __init__(self, queue: GeneralQueue) -> None:
        self.queue = queue

    def wait_probability(self) -> Scalar:
        raise only_simulation(self.limits)

    def mean_wait(self) -> Scalar:
        raise only_simulation(self.limits)

    def waiting(self) -> Delay:
        raise only_simulation(self.limits)

    def sojourn(self) -> Delay:
        raise only_simulation(self.limits)

    def pmf(self, i: int) -> Scalar:
        if i == 0 and self.queue.servers == 1:
            return 1 - self.queue.load()
        raise only_simulation(self.limits)

    def has_infinite_mean_wait(self) -> bool:
        return False

    def is_estimated(self) -> bool:
        """Whether the radii of the balls are estimates, and not bounds."""
        return False


class NoWait(Solution):
    """Every customer who is admitted finds a free server."""

    limits = "there is no exact method for the number of busy servers"

    def wait_probability(self) -> Scalar:
        return fmpq(0)

    mean_wait = wait_probability

    def waiting(self) -> Delay:
        return NO_DELAY

    def sojourn(self) -> Delay:
        return service_alone(self.queue.service)

    def pmf(self, i: int) -> Scalar:
        if i > self.queue.servers:
            return fmpq(0)
        return self.queue.load() if i == self.queue.servers == 1 else super().pmf(i)
