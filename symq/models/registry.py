"""Find a model by name. Each is imported only when it is asked for."""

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
}
MODEL_NAMES = tuple(_MODULES)
_SPELLINGS = {name.casefold(): name for name in _MODULES} | {
    "m/m/c": "M/M/m",
    "g/g/c": "G/G/m",
    "map/gi/inf": "MAP/G/inf",
}


def name_model(model: object, keys: Keys) -> tuple[object, Keys]:
    """A `Chain` in the place of a name is the model `chain`, with that chain as its `file`."""
    if isinstance(model, str) or not isinstance(model, import_module("symq.markov").Chain):
        return model, keys
    if "file" in keys:
        raise InputError("both a Chain and a file are given; remove file")
    return "chain", {**keys, "file": model}


def find_model(name: object) -> Model:
    spelling = str(name).strip().casefold().replace("∞", "inf")
    if spelling not in _SPELLINGS:
        raise unknown_name("model", name, MODEL_NAMES)
    model: Model = import_module(f"symq.models.{_MODULES[_SPELLINGS[spelling]]}").MODEL
    return model
