"""An author's LaTeX for names. It may only draw symbols, so a document stays harmless."""

import re
from collections.abc import Mapping

from symq.errors import InputError, quoted

_COMMANDS = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu
    nu xi pi rho varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi
    Sigma Upsilon Phi Psi Omega ell infty partial prime ast star cdot circ pm mid to le ge ne
    hat bar tilde vec dot overline widehat widetilde mathrm mathit mathbf mathcal mathbb mathsf
    text operatorname left right langle rangle""".split()  # noqa: SIM905
_PART = re.compile(r"\\([A-Za-z]+)|\\[,;!{} ]|#[1-9]|\^(?!\^)|[A-Za-z0-9 _{}()\[\]+\-*/=<>,.;:|'!]")


def checked_notation(notation: Mapping[str, str]) -> dict[str, str]:
    for name, latex in notation.items():
        parts = list(_PART.finditer(latex)) if isinstance(latex, str) else []
        depth = 0
        for part in parts:
            depth += {"{": 1, "}": -1}.get(part[0], 0) if depth >= 0 else 0
        whole = parts and "".join(part[0] for part in parts) == latex
        if not whole or depth or any(part[1] and part[1] not in _COMMANDS for part in parts):
            raise InputError(
                f"the notation {quoted(latex)} for {name} may have only letters, Greek letters, "
                "accents, fonts, indices, matched braces, and #1, #2, ... for arguments"
            )
    return dict(notation)
