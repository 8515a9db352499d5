"""The quantities of a network, in terms of the few that a method has to supply."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from symq.errors import InputError
from symq.models.network.system import JobClass, Network
from symq.models.queue import chosen_classes

Classes = Sequence[int]


class Measures(ABC):
    """Nodes and classes count from 0 here. The node None is the whole network."""

    def __init__(self, network: Network, one: Any) -> None:
        self.network, self.one = network, one

    @abstractmethod
    def normalizing_constant(self) -> Any: ...

    @abstractmethod
    def pmf(self, node: int, classes: Classes, i: Any) -> Any: ...

    @abstractmethod
    def _cycle_rate(self, closed_class: int) -> Any: ...

    @abstractmethod
    def _number_at_queue(self, node: int, classes: Classes) -> Any: ...

    def of(self, quantity: str, **arguments: Any) -> Any:
        """A quantity at the user's arguments."""
        if not arguments:
            return self.normalizing_constant()
        node = self.network.node_index(arguments.pop("node"))
        classes = chosen_classes(arguments.pop("job_class"), len(self.network.classes))
        return getattr(self, quantity)(node, classes, **arguments)

    def throughput(self, node: int | None, classes: Classes) -> Any:
        def visits(each: JobClass) -> Any:
            if node is None:
                return 1 if each.is_closed else sum(each.arrivals)
            return each.visits[node]

        return self._per_unit_time({r: visits(self.network.classes[r]) for r in classes})

    def utilization(self, node: int, classes: Classes) -> Any:
        busy = self._per_unit_time({r: self.network.classes[r].demand(node) for r in classes})
        return busy if (servers := self.network.servers[node]) == math.inf else busy / servers

    def mean_number(self, node: int | None, classes: Classes) -> Any:
        known = self.network.classes
        if node is None:
            total = self.one * sum(known[r].population for r in classes)
            others = [r for r in classes if not known[r].is_closed]
            return sum((self.mean_number(k, others) for k in range(len(known[0].visits))), total)
        if self.network.servers[node] == math.inf or all(
            known[r].visits[node] == 0 for r in classes
        ):
            return self.utilization(node, classes)
        return self._number_at_queue(node, classes)

    def mean_sojourn(self, node: int | None, classes: Classes) -> Any:
        if (throughput := self.throughput(node, classes)) == 0:
            raise InputError("no such customer ever comes, so there is no mean_sojourn")
        return self.mean_number(node, classes) / throughput

    def _per_unit_time(self, amounts: dict[int, Any]) -> Any:
        """The total of amounts by class, of which those of closed classes are for one cycle."""
        return self.one * sum(
            amount * self._cycle_rate(r) if self.network.classes[r].is_closed else amount
            for r, amount in amounts.items()
            if amount != 0
        )
