"""Find a model by name. Each is imported only when it is asked for."""

from functools import lru_cache
from importlib import import_module

from symq.errors import InputError, unknown_name
from symq.models.declaration import Keys, Model

_MODULES = {
    "M/M/m": "mmm",
    "M/G/1": "mg1",
    "PH/PH/1": "phph1",
    "MAP/G/inf": "infinite_server",
    "G-network": "g_network",
    "chain": "chain",
    "law": "law",
    "G/G/m": "ggm",
    "MAP/PH/c": "map_ph_c",
    "priority": "priority",
    "network": "network",
    "multirate": "loss.multirate",
    "Engset": "loss.engset",
}
MODEL_NAMES = tuple(_MODULES)
_SPELLINGS = {name.casefold(): name for name in _MODULES}
_SPELLINGS |= dict.fromkeys(("jackson", "gordon-newell", "gordon–newell", "bcmp"), "network")
# The Kendall names that say no more than a model's own, and would have the same keys.
_SHAPES = {"M/M/c": "M/M/m", "G/G/c": "G/G/m", "MAP/G/inf": "MAP/G/inf", "MAP/PH/c": "MAP/PH/c"}


def name_model(model: object, keys: Keys) -> tuple[object, Keys]:
    """A `Chain` in the place of a name is the model `chain`, with that chain as its `file`."""
    if isinstance(model, str) or not isinstance(model, import_module("symq.markov").Chain):
        return model, keys
    if "file" in keys:
        raise InputError("both a Chain and a file are given; remove file")
    return "chain", {**keys, "file": model}


def find_model(name: object) -> Model:
    """One of `MODEL_NAMES`, or the case of one that a Kendall name stands for."""
    if known := _SPELLINGS.get(str(name).strip().casefold()):
        model: Model = import_module(f"symq.models.{_MODULES[known]}").MODEL
        return model
    return _kendall_model(str(name))


@lru_cache(maxsize=256)  # a case file asks once for each row
def _kendall_model(name: str) -> Model:
    from symq.models.kendall.notation import read_notation

    if (notation := read_notation(name)) is None:
        raise unknown_name("model", name, (*MODEL_NAMES, "M/M/1", "M/D/c", "M/M/c/K", "Erlang B"))
    if (same := _SHAPES.get(notation.shape or "", notation.name)) in MODEL_NAMES:
        return find_model(same)
    from symq.models.kendall.model import kendall_model

    return kendall_model(notation, find_model)
