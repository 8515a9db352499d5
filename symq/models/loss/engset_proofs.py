"""What backs Engset's formulas."""

import sympy

from symq.models.proofs import Proofs, proved

_ONLY = (sympy.Symbol("load") > 0, sympy.Symbol("sources") > sympy.Symbol("servers"))
_ROWS = proved("loss_formulas", "pmf utilization loss_probability", "Engset", {}, only=_ONLY)
PROOFS = Proofs(tuple(_ROWS), by_algebra="the balance equations of this system")
