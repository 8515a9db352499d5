"""What passes between `worker` and the process that judges claims.

The steps of a derivation share their lines. Each tree is therefore packed once and unpacked once,
and keeps what was worked out about it, such as its hash and its free names.
"""

import io
import pickle
from functools import lru_cache
from typing import IO, Any

from symq.syntax.tree import Node

MAX_TREES = 4096


def send(stream: IO[bytes], message: object) -> None:
    _Pickler(whole := io.BytesIO()).dump(message)  # so that a failure sends no half of a message
    stream.write(whole.getvalue())
    stream.flush()


class _Pickler(pickle.Pickler):
    def reducer_override(self, part: object) -> Any:
        if isinstance(part, Node):
            return _unpacked, (_packed(part, id(part)),)
        return NotImplemented


@lru_cache(MAX_TREES)
def _packed(tree: Node, identity: int) -> bytes:
    """Kept by identity, since equal trees may have been typed differently."""
    return pickle.dumps(tree)


@lru_cache(MAX_TREES)
def _unpacked(packed: bytes) -> Node:
    tree: Node = pickle.loads(packed)
    return tree
