"""The `key=value` words of a command line, checked against a model."""

import re
from typing import Any

from symq.cases.case import case_path, is_remark, reserved_name, respelt
from symq.errors import InputError
from symq.models.registry import find_model


def typed_keys(model: str, quantity: str, given: dict[str, str]) -> dict[str, Any]:
    """The keys as a case file would hold them. Here no unknown key passes as a remark."""
    declared = find_model(model)
    wanted = declared.quantity(quantity)
    keys: dict[str, Any] = respelt(given, declared.keys(wanted))
    if "digits" in keys and not declared.open_keys:
        raise InputError("digits is an option and not a key; write --digits D")
    declared.split_keys(wanted, keys)
    for key in keys:
        if key in ("model", "quantity") or is_remark(key, declared):
            raise reserved_name(key)
    keys |= {key: int(raw) for key, raw in keys.items() if re.fullmatch("[0-9]{1,15}", raw)}
    if "file" in keys:
        keys["file"] = case_path(keys["file"], "")
    return keys
