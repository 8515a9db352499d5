"""Small G-networks, built from their events."""

from collections.abc import Iterator

from symq.markov import Event, Process

FUNCTIONS = ["Lambda", "lam", "mu", "plus", "minus", "out"]


def _fewer(count: str) -> str:
    return f"{count} - 1"


def departures(size: int, j: int, alone: str, plus: str, minus: str) -> Iterator[Event]:
    """What may follow when node j loses a customer; the rates have {} for the other node."""
    here = f"n{j}"
    yield Event("leaves", when=f"{here} > 0", rate=alone, then={here: _fewer(here)})
    for i in range(1, size + 1):
        there, needed = f"n{i}", int(i == j)
        moved = {} if i == j else {here: _fewer(here), there: f"{there} + 1"}
        both = {here: f"{here} - 2"} if i == j else {here: _fewer(here), there: _fewer(there)}
        yield Event("moves", when=f"{here} > 0", rate=plus.format(i), then=moved)
        yield Event(
            "removes", when=f"{here} > 0 and {there} > {needed}", rate=minus.format(i), then=both
        )
        yield Event(
            "finds nobody",
            when=f"{here} > 0 and {there} == {needed}",
            rate=minus.format(i),
            then={here: _fewer(here)},
        )


def _process(size: int, events: list[Event]) -> Process:
    nodes = range(1, size + 1)
    arrivals = [Event("arrives", rate=f"Lambda({i})", then={f"n{i}": f"n{i} + 1"}) for i in nodes]
    return Process({f"n{i}": (0, "oo") for i in nodes}, arrivals + events, FUNCTIONS)


def g_network(size: int) -> Process:
    events = []
    for j in range(1, size + 1):
        here = f"n{j}"
        events.append(
            Event(
                "negative arrives", when=f"{here} > 0", rate=f"lam({j})", then={here: _fewer(here)}
            )
        )
        events += departures(
            size, j, f"mu({j})*out({j})", f"mu({j})*plus({j}, {{}})", f"mu({j})*minus({j}, {{}})"
        )
    return _process(size, events)


def equivalent_network(size: int) -> Process:
    """No negative customers arrive; node j serves at mu + lam, and routes as the paper says."""
    events: list[Event] = []
    for j in range(1, size + 1):
        rate = f"(mu({j}) + lam({j}))"
        chances = (
            f"(mu({j})*out({j}) + lam({j}))",
            f"mu({j})*plus({j}, {{}})",
            f"mu({j})*minus({j}, {{}})",
        )
        events += departures(size, j, *(f"{rate}*({chance}/{rate})" for chance in chances))
    return _process(size, events)
