"""The fast queue against a plain list of events, on the same times."""

from fractions import Fraction
from heapq import heappop, heappush

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symq import simulate
from symq.laws import Uniform
from symq.models.ggm import GeneralQueue
from symq.simulation.queue_run import QueueRun


class Recorded(Uniform):
    def __init__(self, times):
        super().__init__(0, 1)
        self.times = iter(times)

    def sample(self, generator, size):
        return np.fromiter(self.times, float, size)


def tick_by_tick(gaps, services, servers, buffer):
    """With whole times: each arrival's wait (None if lost), who finds nobody, and the numbers."""
    serving, waiting, waits, finds_empty, numbers = [], [], [None] * len(gaps), [], []
    arrival_at = dict(zip(np.cumsum([0, *gaps[:-1]]).tolist(), range(len(gaps)), strict=True))
    for now in range(sum(gaps) + sum(services)):
        serving = [end for end in serving if end > now]
        if now in arrival_at:
            finds_empty.append(not serving and not waiting)
            if buffer is None or len(serving) + len(waiting) < servers + buffer:
                waiting.append((arrival_at[now], now))
        while waiting and len(serving) < servers:
            customer, since = waiting.pop(0)
            waits[customer] = now - since
            serving.append(now + services[customer])
        numbers.append(len(serving) + len(waiting))
    return waits, finds_empty, numbers[: sum(gaps)]


@given(
    times=st.lists(st.tuples(st.integers(1, 4), st.integers(1, 9)), min_size=12, max_size=60),
    servers=st.integers(1, 4),
    buffer=st.none() | st.integers(0, 5),
    stretch=st.integers(1, 20),
)
def test_path_matches_a_plain_simulation_with_many_ties(times, servers, buffer, stretch):
    gaps, services = zip(*times, strict=True)
    run = QueueRun(GeneralQueue(Recorded(gaps), Recorded(services), servers, buffer), None)
    waits, finds_empty, numbers = [], [], []
    for done in range(0, len(times), stretch):
        seen = run.advance(min(stretch, len(times) - done))
        path = seen.visits.path()
        waits += [w if ok else None for w, ok in zip(seen.waits, seen.visits.admitted, strict=True)]
        finds_empty += seen.visits.finds_empty.tolist()
        numbers += np.repeat(path.number, path.duration.astype(int)).tolist()
    assert (waits, finds_empty, numbers) == tick_by_tick(gaps, services, servers, buffer)


@pytest.mark.parametrize(
    ("quantity", "service", "buffer", "expected"),
    [
        ("loss_probability", "0.3", 0, Fraction(2, 3)),  # in floats, 0.1 + 0.1 + 0.1 > 0.3
        ("losses_per_cycle", "0.7", 0, 6),
        ("mean_number", "0.35", 0, Fraction(7, 8)),
        ("mean_wait", "0.1", "inf", 0),  # stable at load 1
    ],
)
def test_constant_times_meet_exactly(quantity, service, buffer, expected):
    laws = {"arrival": "deterministic(0.1)", "service": f"deterministic({service})"}
    found = simulate("G/G/m", quantity, **laws, buffer=buffer, arrivals=70_000)
    assert found.trusted
    assert (found.low, found.high) == pytest.approx((expected, expected), abs=1e-12)


def by_events(gaps, services, patience, servers, buffer):
    """Each arrival's wait and whether they were served; None if they were lost."""
    times = np.cumsum([0, *gaps[:-1]])
    events = [(time, "arrives", customer) for customer, time in enumerate(times)]
    waiting, busy, fates = [], 0, [None] * len(gaps)
    while events:
        now, event, customer = heappop(events)
        if event == "arrives" and (buffer is None or busy + len(waiting) < servers + buffer):
            waiting.append(customer)
            heappush(events, (now + patience[customer], "leaves", customer))
        elif event == "leaves" and customer in waiting:
            waiting.remove(customer)
            fates[customer] = (round(now - times[customer], 9), False)
        busy -= event == "ends"
        if waiting and busy < servers:
            busy, first = busy + 1, waiting.pop(0)
            fates[first] = (round(now - times[first], 9), True)
            heappush(events, (now + services[first], "ends", first))
    return fates


@pytest.mark.parametrize("buffer", [None, 0, 1, 3])
def test_patience_matches_a_list_of_events(buffer):
    gaps, services, patience = np.random.default_rng(1).exponential([[1], [5], [4]], (3, 400))
    queue = GeneralQueue(Recorded(gaps), Recorded(services), 3, buffer)
    run, fates = QueueRun(queue, None, Recorded(patience)), []
    for _ in range(50):
        seen = run.advance(8)
        rows = zip(seen.waits, seen.served, seen.visits.admitted, strict=True)
        fates += [(round(wait, 9), served) if admitted else None for wait, served, admitted in rows]
    assert fates == by_events(gaps, services, patience, 3, buffer)
