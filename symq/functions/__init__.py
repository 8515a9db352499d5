"""One record for each built-in function. It imports neither SymPy nor FLINT."""

from symq.functions import elementary, hypergeometric, special
from symq.functions.record import Function

__all__ = ["TABLE", "Function"]

TABLE: dict[str, Function] = {
    function.name: function
    for module in (elementary, special, hypergeometric)
    for function in module.FUNCTIONS
}
