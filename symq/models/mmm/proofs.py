"""What backs the formulas of M/M/m."""

from functools import partial

import sympy

from symq.models.proofs import (
    LOSSES,
    STATES,
    TIMES,
    UNLIMITED,
    WAITS,
    Proofs,
    proved,
)

_rows = partial(proved, "mmm_formulas", only=(sympy.Symbol("load") > 0,))
_FRACTION = {"servers": sympy.Symbol("m", noninteger=True)}
_ROWS = (
    *_rows(f"{STATES} {LOSSES} {WAITS} service_level", "finite", {"buffer": "n"}),
    *_rows(f"{STATES} {TIMES} service_level waiting_quantile", "unlimited", UNLIMITED),
    *_rows("sojourn_quantile", "unlimited", UNLIMITED | {"servers": "1"}),
    *_rows(f"{STATES} abandon_probability", "patience", UNLIMITED | {"patience_rate": "theta"}),
    *_rows("loss_probability", "fractional", _FRACTION | {"buffer": "0"}),
    *_rows("wait_probability", "fractional", _FRACTION | UNLIMITED),
)
PROOFS = Proofs(_ROWS, any_value=("service_rate",))
