"""Read a Kendall name: arrivals/service/servers[/capacity[/population]][/discipline][+M]."""

import re
import unicodedata
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from symq.errors import InputError, quoted

Family = Literal["M", "D", "E", "H", "PH", "G", "MAP"]
Room = Literal["open", "unlimited", "none", "limited"]

_FAMILIES: dict[str, Family] = {
    "m": "M", "d": "D", "e": "E", "h": "H", "ph": "PH", "g": "G", "gi": "G",
    "map": "MAP", "mmpp": "MAP",
}  # fmt: skip
_NUMBER = "[1-9][0-9]{0,17}"
_PROCESS = re.compile(
    r"(?P<family>mmpp|map|ph|gi|[mdg])|(?P<staged>[eh])(?P<order>[1-9][0-9]{0,3}|[a-z])"
)
_COUNT = re.compile(rf"{_NUMBER}|[cmsnkrbl]|inf")
_DECIMAL = re.compile(r"(?=.*[1-9])[0-9]{1,18}\.[0-9]{1,18}")
# Letters that some authors use for laws which a key gives here.
_OTHER_LAWS = {"u": "uniform(0, 2)", "ln": "lognormal(0, 0.5)", "w": "weibull(2, 1)"}
_BATCH = re.compile(r"\^|\[|^(m|gi?)x$|^bmap$")
_IN_ORDER = ("fcfs", "fifo")
_OTHER_DISCIPLINES = (
    *("lcfs", "lifo", "lcfspr", "ps", "siro", "ros", "rs", "gd", "pr", "pri", "prio", "np"),
    *("nprp", "prp", "priority", "srpt", "sjf", "spt", "rr", "fb"),
)
_ERLANG = {"a": "M/M/c+M", "b": "M/M/c/c", "c": "M/M/c/inf"}


@dataclass(frozen=True)
class Process:
    """What a name says of the arrivals or of the service."""

    text: str
    family: Family
    order: int | str | None = None  # the number of phases, or the key that gives it


@dataclass(frozen=True)
class Notation:
    """What a name says. A count is None where the name leaves it to a key."""

    name: str  # reads back as the same notation
    arrival: Process
    service: Process
    servers: int | Fraction | None
    has_infinite_servers: bool
    room: Room  # to wait in; it is "open" if the name is silent
    capacity: int | None
    has_patience: bool | None  # None if the name is silent

    @property
    def shape(self) -> str | None:
        """The three usual fields, with c for any number of servers, if the name says no more."""
        servers = "inf" if self.has_infinite_servers else self.servers or "c"
        is_plain = self.room == "open" and self.has_patience is None
        return f"{self.arrival.family}/{self.service.family}/{servers}" if is_plain else None


def read_notation(raw: object) -> Notation | None:
    """None if `raw` is no Kendall name. One that symq cannot serve is an InputError."""
    text = re.sub(r"[\s_{}$\\]", "", unicodedata.normalize("NFKC", str(raw))).casefold()
    text = re.sub("∞|infinity|infty|oo", "inf", text)
    text = re.sub("/[-.·]?/", "/inf/", text)  # a field that is passed over
    if found := re.fullmatch("erlang-?([abc])", text):
        notation = read_notation(_ERLANG[found[1]])
        assert notation is not None
        return replace(notation, name=f"Erlang {found[1].upper()}", has_patience=found[1] == "a")
    text, patience = (*re.split(r"\+(m|gi?|d|ph)$", text), "")[:2]
    fields = [field for field in re.split("[/|:()-]", text) if field]
    disciplines = [field for field in fields[3:] if field in _OTHER_DISCIPLINES]
    counts = [field for field in fields[2:] if field not in (*_IN_ORDER, *disciplines)]
    # Erlang B and C go on between the whole numbers of servers.
    is_fractional = fields[:2] == ["m", "m"] and counts and _DECIMAL.fullmatch(counts[0])
    whole = [count for count in counts if not (is_fractional and count == counts[0])]
    if not (1 <= len(counts) <= 3 and all(map(_COUNT.fullmatch, whole))):
        return None
    if any(map(_BATCH.search, fields[:2])):
        raise _not_served(raw, "batches")
    for side, field in zip(("arrival", "service"), fields, strict=False):
        if field in _OTHER_LAWS:
            general = "/".join("G" if x == field else x.upper() for x in fields[:2])
            raise InputError(
                f"{quoted(raw)} has the letter {field.upper()}, which symq writes as G; use "
                f"{general}/{'/'.join(counts)} with a law such as {side}={_OTHER_LAWS[field]!r}"
            )
    letters: list[str] = []
    arrival, service = (_process(field, letters) for field in fields[:2])
    if arrival is None or service is None:
        return None
    if disciplines:
        raise InputError(
            f"{quoted(raw)} has the discipline {disciplines[0].upper()}, and the queues of symq "
            "serve first come, first served; leave it out to get that, or see symq models priority"
        )
    if counts[2:] not in ([], ["inf"]):
        raise InputError(
            f"{quoted(raw)} has a finite population; without waiting see symq models Engset, "
            "and otherwise symq models network, with a delay for the sources"
        )
    notation = _notation(arrival, service, *counts[:2], has_patience=bool(patience))
    if lack := _lack(notation, patience):
        raise _not_served(raw, lack)
    if notation.has_infinite_servers and arrival.family not in ("M", "MAP"):
        raise InputError(
            f"{quoted(raw)} has infinitely many servers, which symq serves only with the arrivals "
            "M or MAP; use G/G/m with many servers, or MAP/G/inf with D0 and D1"
        )
    return notation


def _process(field: str, letters: list[str]) -> Process | None:
    """The first letter that stands for an order is the key k, and a second one is l."""
    if not (found := _PROCESS.fullmatch(field)):
        return None
    if found["family"]:
        return Process(field.upper(), _FAMILIES[field])
    family, order = _FAMILIES[found["staged"]], found["order"]
    if order.isdigit():
        return Process("M", "M") if order == "1" else Process(family + order, family, int(order))
    if family == "H":  # its law says how many phases it has
        return Process("Hk", family)
    letters += [order] * (order not in letters)
    key = "kl"[letters.index(order)]
    return Process(family + key, family, key)


def _notation(
    arrival: Process, service: Process, servers: str, capacity: str = "", *, has_patience: bool
) -> Notation:
    rooms: dict[str, Room] = {servers: "none", "inf": "unlimited", "": "open"}
    room = rooms.get(capacity, "limited")
    if servers == "inf" and room != "limited":
        room, capacity = "open", ""
    elif servers == "inf" or (
        (servers + capacity).isdigit() and 0 < int(capacity or 0) < int(servers)
    ):
        raise InputError(
            f"the fourth field of a Kendall name counts the servers too, so {capacity} is too "
            f"small for {servers} servers; give the waiting places as buffer=..., with three fields"
        )
    fields = arrival.text, service.text, servers, capacity
    if room == "limited":
        fields = *fields[:3], capacity.upper()
    count = Fraction(servers) if "." in servers else int(servers) if servers.isdigit() else None
    return Notation(
        name="/".join(filter(None, fields)) + "+M" * has_patience,
        arrival=arrival,
        service=service,
        servers=count,
        has_infinite_servers=servers == "inf",
        room=room,
        capacity=int(capacity) if capacity.isdigit() else None,
        has_patience=has_patience or None,
    )


def _lack(notation: Notation, patience: str) -> str | None:
    """What the name asks for and no model has."""
    arrival, service = notation.arrival.family, notation.service.family
    is_markovian = arrival == service == "M" and not notation.has_infinite_servers
    if patience and not (patience == "m" and is_markovian):
        return "impatience other than that of M/M/c+M"
    return "Markov-modulated service" if service == "MAP" else None


def _not_served(raw: object, feature: str) -> InputError:
    return InputError(
        f"{quoted(raw)} has {feature}, which no queue of symq has; if the system is Markovian, "
        "describe it as a chain (see symq models chain)"
    )
