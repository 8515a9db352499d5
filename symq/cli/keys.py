"""The `key=value` words of a command line, checked against a model."""

import re
from typing import Any

from symq.cases.case import CasePath, respelt
from symq.models.registry import find_model


def typed_keys(model: str, quantity: str, given: dict[str, str]) -> dict[str, Any]:
    """The keys as a case file would hold them. Here no unknown key passes as a remark."""
    declared = find_model(model)
    wanted = declared.quantity(quantity)
    keys: dict[str, Any] = respelt(given, (*declared.parameters, *wanted.arguments))
    declared.split_keys(wanted, keys)
    keys |= {key: int(raw) for key, raw in keys.items() if re.fullmatch("[0-9]{1,15}", raw)}
    if "file" in keys:
        keys["file"] = CasePath(str(keys["file"]), "")
    return keys
