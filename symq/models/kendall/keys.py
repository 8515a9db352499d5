"""From the keys of a Kendall name to those of the general model.

The same code serves values, whose numbers are fractions, and formulas, whose numbers are SymPy's.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import fmpq

from symq.errors import InputError, quoted
from symq.laws import Deterministic, Erlang, Exponential, Gamma, Hyperexponential, Law
from symq.models.declaration import Keys
from symq.models.kendall.notation import Notation, Process
from symq.models.queue import check_one_limit
from symq.syntax.numbers import is_infinity

LAW_WORDS = {
    "M": "exponential",
    "D": "constant",
    "E": "Erlang",
    "H": "hyperexponential",
    "PH": "phase-type",
    "G": "any",
}
TIMES = {"arrival": "times between arrivals", "service": "service times"}
BY_RATE = ("M", "D", "E")  # the families in which a rate settles the law
OWN_KEYS = ("load", "arrival_rate", "service_rate", "arrival", "service", "k", "l")


class Translation:
    """`given` holds the keys that the user gave, already read. `symbol` makes one for a formula.

    Only for a quantity that `is_insensitive` does the exponential law stand in for a service of
    which just the rate is given.
    """

    def __init__(
        self,
        notation: Notation,
        given: Keys,
        symbol: Callable[[str], Any] | None = None,
        *,
        is_insensitive: bool = False,
    ) -> None:
        self.notation, self.given, self.symbol = notation, dict(given), symbol
        self.is_insensitive = is_insensitive and "t" not in given  # only in the long run
        for side in ("arrival", "service"):
            if side in given:
                self._check_law(side, getattr(notation, side), given[side])
        if "load" in given and given.keys() & {"arrival_rate", "arrival"}:
            raise InputError(
                "load is given beside the arrivals; give one (load = arrival_rate / service_rate)"
            )

    def keys_for(self, model: str) -> dict[str, Any]:
        keys = {name: value for name, value in self.given.items() if name not in OWN_KEYS}
        if model == "MAP/G/inf":
            if self.notation.arrival.family == "M":
                keys |= {"Q": [[0]], "rates": [self._rate("arrival")], "N": 1}
            return keys | self._law("service")
        keys |= self._room()
        if model == "M/M/m":
            return keys | self._servers() | self._patience() | self._markovian_rates()
        if model == "MAP/PH/c":
            return keys | self._servers() | self._law("service")
        if model == "M/G/1":
            self._servers()
            keys.pop("servers", None)
            return keys | {"arrival_rate": self._rate("arrival")} | self._law("service")
        return keys | self._servers() | self._law("arrival") | self._law("service")

    def _servers(self) -> dict[str, Any]:
        count = self.notation.servers
        if count is None:
            return {"servers": self._needed("servers")}
        if self.given.get("servers", count) != count:
            raise self._contradiction("servers", f"sets servers={count}", "write c for the servers")
        return {"servers": count}

    def _room(self) -> dict[str, Any]:
        notation, given = self.notation, self.given
        check_one_limit(given.get("buffer"), given.get("capacity"))
        name = next((name for name in ("buffer", "capacity") if name in given), None)
        if name is None:
            if notation.room == "limited":
                return {"capacity": notation.capacity or self._needed("capacity")}
            return {"buffer": 0 if notation.room == "none" else "inf"}
        servers = self._servers()["servers"]
        capacity = given[name] + (servers if name == "buffer" else 0)
        is_unlimited, says = is_infinity(capacity), None
        if notation.room == "unlimited" and not is_unlimited:
            says = "sets no limit on the queue"
        elif notation.room == "none" and capacity != servers:
            says = "has no waiting places"
        elif notation.room == "limited" and notation.capacity not in (None, capacity):
            says = f"sets capacity={notation.capacity}, the servers included"
        elif notation.room == "limited" and is_unlimited:
            says = "limits the queue"
        if says:
            raise self._contradiction(name, says, "use a name with three fields")
        return {}

    def _patience(self) -> dict[str, Any]:
        if self.notation.has_patience:
            return {"patience_rate": self._needed("patience_rate")}
        if self.notation.has_patience is False and self.given.get("patience_rate", 0) != 0:
            raise self._contradiction("patience_rate", "has patient customers", "use M/M/c+M")
        return {}

    def _markovian_rates(self) -> dict[str, Any]:
        """A rate that is left out stays so, since M/M/m then writes its formulas in the load."""
        rates = {name: self.given[name] for name in ("load",) if name in self.given}
        for side in ("arrival", "service"):
            if self.given.keys() & {side, f"{side}_rate"}:
                rates[f"{side}_rate"] = self._rate(side)
        return rates

    def _law(self, side: str) -> dict[str, Any]:
        process: Process = getattr(self.notation, side)
        if side in self.given:
            return {side: self.given[side]}
        if process.family == "D":
            return {side: Deterministic(1 / self._rate(side))}
        if process.family == "E":
            order = self._needed(process.order) if isinstance(process.order, str) else process.order
            return {side: Erlang(order, order * self._rate(side))}
        has_rate = bool(self.given.keys() & {f"{side}_rate", "load"})
        if process.family == "M" or (side == "service" and has_rate and self.is_insensitive):
            return {side: Exponential(self._rate(side))}
        if self.symbol and not has_rate:
            return {}  # the formula is for any law
        example = example_law(process, 1 if side == "arrival" else 2)
        raise InputError(
            f"the {process.text} in {self.notation.name} stands for a law that no rate settles; "
            f"give {side}=... in place of a rate, as in {side}={example!r}"
        )

    def _rate(self, side: str) -> Any:
        name = f"{side}_rate"
        if name in self.given:
            return self.given[name]
        if side in self.given:
            return self._rate_of(side)
        if side == "arrival" and "load" in self.given:
            return self.given["load"] * self._rate("service")
        return Fraction(1) if side == "service" and not self.symbol else self._needed(name)

    def _rate_of(self, side: str) -> Any:
        law = self.given[side]
        if self.symbol:
            mean = law.formulas().moment(1)
            if mean != 0 and not mean.is_infinite:
                return 1 / mean
        elif law.has_moment(1) and isinstance(mean := law.mean(), fmpq) and mean:
            return Fraction(str(1 / mean))
        raise InputError(
            f"the mean of {quoted(law)} is no positive fraction, so it gives no exact rate; "
            f"give the arrivals without load, and leave out {side}_rate"
        )

    def _needed(self, name: str) -> Any:
        if name in self.given:
            return self.given[name]
        if self.symbol:
            return self.symbol(name)
        other = {"arrival_rate": " or load=...", "capacity": " or buffer=..."}.get(name, "")
        raise InputError(f"{name} is missing; {self.notation.name} needs {name}=...{other}")

    def _check_law(self, side: str, process: Process, law: Law) -> None:
        order = self.given.get(process.order) if isinstance(process.order, str) else process.order
        if not _is_of_family(law, process.family, order):
            phases = f" with {order} phases" if order else ""
            kind = f"{LAW_WORDS[process.family]} {TIMES[side]}{phases}"
            raise self._contradiction(side, f"has {kind}", "write GI in that place")
        if (name := f"{side}_rate") in self.given and self.given[name] != self._rate_of(side):
            raise InputError(f"{name} is not 1 over the mean of {quoted(law)}; remove {name}")

    def _contradiction(self, key: str, says: str, remedy: str) -> InputError:
        return InputError(
            f"{key} contradicts the name {self.notation.name}, which {says}; remove it, or {remedy}"
        )


def example_law(process: Process, rate: int) -> str:
    """A law of a family that no rate settles, with a mean near 1 / rate."""
    if process.family != "H":
        return f"erlang(2, {2 * rate})" if process.family == "PH" else f"gamma(1.5, {1.5 * rate:g})"
    phases = int(process.order or 2)
    rates = ", ".join(f"{rate * (phases + j)}/{phases}" for j in range(phases))
    return f"hyperexponential([{', '.join([f'1/{phases}'] * phases)}], [{rates}])"


def _is_of_family(law: Law, family: str, order: Any) -> bool:
    if family in ("M", "E"):
        shape = 1 if family == "M" else order
        if isinstance(law, Gamma) and shape is not None:
            return str(law.shape) == str(shape)
        return isinstance(law, Erlang | Exponential)
    if family == "H":
        return isinstance(law, Hyperexponential) and order in (None, len(law.rates))
    if family == "PH":
        return not law.is_numeric or law.has_rational_transform()
    return family == "G" or isinstance(law, Deterministic)
