"""Ask Z3 whether some formulas can hold together. Only its answer that they cannot is relied on."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import lru_cache

from symq.numeric.precision import rational
from symq.proof.trusted import smt
from symq.proof.trusted.terms.atoms import CACHE_SIZE, Term
from symq.proof.trusted.terms.formulas import Formula, Values, variable

MAX_SOLUTIONS = 16


class _Solution:
    """Values that met some formulas. The next formulas are often much the same."""

    def __init__(self, values: Values, met: Iterable[Formula]) -> None:
        self._values = values
        self._meets = dict.fromkeys(met, True)

    def meets(self, formulas: Sequence[Formula]) -> bool:
        if False in map(self._meets.get, formulas):
            return False
        for formula in formulas:
            if formula not in self._meets:
                self._meets[formula] = formula.condition.holds_at(self._values)
                if not self._meets[formula]:
                    return False
        return True


_solutions: deque[_Solution] = deque(maxlen=MAX_SOLUTIONS)


@lru_cache(CACHE_SIZE)
def is_unsatisfiable(formulas: tuple[Formula, ...], integers: tuple[Term, ...], work: int) -> bool:
    """`integers` are the symbols with whole values, and `work` is in Z3's own units."""
    statements = tuple(formula.condition.text for formula in formulas)
    query = smt.Query(statements, "linear", work, seconds=1 + work / 2e6)
    if integers:
        whole = (smt.applied("is_int", variable(each).text) for each in integers)
        query = query._replace(statements=(*statements, *whole), method="mixed")
    elif not all(formula.linear for formula in formulas):
        if any(solution.meets(formulas) for solution in _solutions):
            return False
        query = query._replace(method="nonlinear", wants_values=True)
    answer = smt.check(query)
    if answer.values and answer.is_exact:
        values = {key: rational(value) for key, value in answer.values.items()}
        _solutions.appendleft(_Solution(values, formulas))
    return answer.status == "unsat"
