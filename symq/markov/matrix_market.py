"""A chain in the Matrix Market format. SciPy's reader would round its decimals to doubles."""

import re
from collections.abc import Iterator

from symq.errors import InputError, quoted
from symq.markov.chain import Chain
from symq.markov.matrices import Entry, from_entries

BANNER = "%%matrixmarket"

_HEADER = re.compile(
    rf"{BANNER}\s+matrix\s+(coordinate|array)\s+(?:real|double|integer)\s+(general|symmetric)"
)
_DISCRETE = re.compile(r"^\s*%+\s*symq:\s*discrete\b", re.IGNORECASE | re.MULTILINE)
_COUNT = re.compile("[0-9]{1,12}")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|-?[0-9]+/[0-9]+")


def matrix_market_chain(text: str) -> Chain:
    lines = ((n, line.partition("%")[0].split()) for n, line in enumerate(text.split("\n"), 1))
    filled = (line for line in lines if line[1])
    if not (header := _HEADER.match(text.lstrip()[:200].casefold())):
        raise InputError(
            "a Matrix Market file of rates begins with `%%MatrixMarket matrix coordinate real "
            "general`, or has array, integer or symmetric in the place of those words"
        )
    is_sparse, is_symmetric = header[1] == "coordinate", header[2] == "symmetric"
    number, words = next(filled, (text.count("\n") + 1, []))
    if len(words) != 2 + is_sparse or not all(map(_COUNT.fullmatch, words)):
        expected = "rows, columns and entries" if is_sparse else "rows and columns"
        raise InputError(f"line {number}: expected the numbers of {expected}")
    size, width, *counts = map(int, words)
    count = counts[0] if is_sparse else size * (size + 1) // 2 if is_symmetric else size * size

    def entries() -> Iterator[Entry]:
        # An array lists its columns, and a symmetric one only from the diagonal down.
        places = ((i, j) for j in range(size) for i in range(j * is_symmetric, size))
        found = 0
        for found, (number, words) in enumerate(filled, 1):
            if found > count:
                raise InputError(
                    f"line {number}: there are more than the {count:,} entries announced"
                )
            if len(words) != 1 + 2 * is_sparse or not _DECIMAL.fullmatch(words[-1]):
                expected = "a row, a column and a number" if is_sparse else "one number"
                written = quoted(" ".join(words))
                raise InputError(f"line {number}: expected {expected} such as 4.06, not {written}")
            i, j = _place(words, size, number) if is_sparse else next(places)
            if is_symmetric and i < j:
                raise InputError(
                    f"line {number}: a symmetric matrix lists no entry above its diagonal"
                )
            yield i, j, words[-1]
            if is_symmetric and i != j:
                yield j, i, words[-1]
        if found < count:
            raise InputError(f"the file ends after {found:,} of its {count:,} entries")

    return from_entries((size, width), entries(), discrete=bool(_DISCRETE.search(text)))


def _place(words: list[str], size: int, line: int) -> tuple[int, int]:
    row, column = (int(word) if _COUNT.fullmatch(word) else 0 for word in words[:2])
    if not (0 < row <= size and 0 < column <= size):
        raise InputError(f"line {line}: rows and columns are numbered from 1 to {size:,}")
    return row - 1, column - 1
