"""Ask Z3 whether some formulas can hold together. Only its answer that they cannot is relied on."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import z3

from symq.proof import smt
from symq.proof.core.formulas import Formula
from symq.proof.core.terms import CACHE_SIZE

MAX_MODELS = 16


class _Model:
    """Values that met some formulas. The next formulas are often much the same."""

    def __init__(self, values: Any, met: Iterable[Formula]) -> None:
        self._values = values
        self._meets = dict.fromkeys(met, True)

    def meets(self, formulas: Sequence[Formula]) -> bool:
        if False in map(self._meets.get, formulas):
            return False
        for formula in formulas:
            if formula not in self._meets:
                self._meets[formula] = z3.is_true(self._values.eval(formula.z3, True))
                if not self._meets[formula]:
                    return False
        return True


_models: deque[_Model] = deque(maxlen=MAX_MODELS)
_empty_solvers: list[Any] = []


@lru_cache(CACHE_SIZE)
def is_unsatisfiable(formulas: tuple[Formula, ...], integers: tuple[Any, ...], effort: int) -> bool:
    """`integers` are the Z3 variables with whole values, and `effort` is in Z3's own units."""
    statements = [formula.z3 for formula in formulas]
    if integers:
        answer = _check(z3.SimpleSolver(), [*statements, *map(z3.IsInt, integers)], effort)
    elif all(formula.linear for formula in formulas):
        answer = _check_linear(statements, effort)
    else:
        answer = _check_nonlinear(formulas, effort)
    return bool(answer == z3.unsat)


def _check_linear(statements: Sequence[Any], effort: int) -> Any:
    """A new solver costs ten times what the question does, so one is emptied and used again.

    It goes back only once it is empty, and never after it was interrupted or gave up.
    """
    solver = _empty_solvers.pop() if _empty_solvers else z3.SimpleSolver()
    solver.push()
    if (answer := _check(solver, statements, effort)) != z3.unknown:
        solver.pop()
        _empty_solvers.append(solver)
    return answer


def _check_nonlinear(formulas: Sequence[Formula], effort: int) -> Any:
    if any(model.meets(formulas) for model in _models):
        return z3.sat
    solver = z3.Tactic("qfnra-nlsat").solver()
    answer = _check(solver, [formula.z3 for formula in formulas], effort)
    # Nothing limits the time of an evaluation, which with irrational values may be long.
    if answer == z3.sat and "root-obj" not in (values := solver.model()).sexpr():
        _models.appendleft(_Model(values, formulas))
    return answer


def _check(solver: Any, statements: Iterable[Any], effort: int) -> Any:
    solver.set(rlimit=effort)
    for each in statements:  # `add` is 20 times slower
        z3.Z3_solver_assert(solver.ctx.ref(), solver.solver, each.as_ast())
    return smt.check(solver, 1 + effort / 2e6)
