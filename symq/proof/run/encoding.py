"""Claims and verdicts as JSON, and digests of their content."""

import hashlib
import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from symq.syntax.sentences import Sentence
from symq.syntax.tree import Node

MAX_TREES = 4096


def _rows(tree: Node) -> list[Any]:
    """The nodes from the root down. Decimal text would refuse a value of thousands of digits."""
    return [
        (x.head, len(x.args), x.text, hex(x.value.numerator), hex(x.value.denominator), x.named)
        for x in tree.walk()
    ]


def _tree(rows: list[Any]) -> Node:
    built: list[Node] = []
    for head, count, text, numerator, denominator, named in reversed(rows):
        args = tuple(built.pop() for _ in range(count))
        value = Fraction(int(numerator, 16), int(denominator, 16))
        built.append(Node(head, args, text, value, named=named))
    return built[0]


def encoded(item: object, write_tree: Callable[[Node], object] = _rows) -> Any:
    """Data for `json.dumps`, in which all but a plain value is a list that starts with its kind."""

    def encode(part: object) -> Any:
        match part:
            case Node():
                return ["tree", write_tree(part)]
            case Sentence():
                return ["sentence", *map(encode, part.parts)]
            case None | str() | int() | float():
                return part
            case tuple() | list():
                return ["tuple", *map(encode, part)]
            case frozenset():
                return ["set", *sorted(map(encode, part), key=str)]
            case Mapping():
                return ["dict", *map(encode, part.items())]
        if not is_dataclass(part):
            raise TypeError(f"{type(part).__name__} has no form in JSON")
        values = (encode(getattr(part, each.name)) for each in fields(part))
        return [f"{type(part).__module__}:{type(part).__name__}", *values]

    return encode(item)


def decoded(data: Any) -> Any:
    """What was `encoded`. Of classes, it makes only the dataclasses that symq has imported."""
    if not isinstance(data, list):
        return data
    if data[0] == "tree":
        return _tree(data[1])
    kind, parts = data[0], map(decoded, data[1:])
    if collection := {"tuple": tuple, "set": frozenset, "dict": dict}.get(kind):
        return collection(parts)
    if kind == "sentence":
        return Sentence(*parts)
    module, _, name = kind.partition(":")
    made = getattr(sys.modules[module], name)
    if not (module.startswith("symq.") and isinstance(made, type) and is_dataclass(made)):
        raise TypeError(f"{kind} is no dataclass of symq")
    return made(*parts)


def digest(item: object) -> str:
    """The same for the same content in every process, however its formulas were spaced."""
    return text_digest(json.dumps(encoded(item, lambda tree: _tree_digest(tree, id(tree)))))


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:40]


@lru_cache(MAX_TREES)
def _tree_digest(tree: Node, identity: int) -> str:
    """Kept by identity, since equal trees may have been typed differently."""
    return text_digest(json.dumps(_rows(tree)))
