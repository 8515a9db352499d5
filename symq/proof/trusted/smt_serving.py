"""The child process's side of `smt`. It is the only code that calls Z3."""

import pickle
import re
import sys
import time
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import z3

from symq import children
from symq.proof.trusted.smt import Answer, Query

_VARIABLE = re.compile(r"\b[xn]\d+\b")
_SORTS = {"x": "Real", "n": "Int"}


def serve() -> None:
    replies, session = children.reply_stream(), _Session()
    sys.set_int_max_str_digits(0)
    with suppress(EOFError):
        while query := pickle.load(sys.stdin.buffer):
            started = time.process_time()
            children.end_after(query.seconds)
            answer = session.answer(query)
            children.end_after(0)
            replies.write(pickle.dumps((answer, time.process_time() - started)))
            replies.flush()


class _Session:
    def __init__(self) -> None:
        self._parser = z3.ParserContext()
        self._declared: set[str] = set()
        self._linear_solver: z3.Solver | None = None
        self._parsed = lru_cache(50_000)(self._parse)

    def answer(self, query: Query) -> Answer:
        solver = self._solver(query.method)
        solver.set(rlimit=query.work)
        for each in query.statements:  # `add` is 20 times slower
            z3.Z3_solver_assert(solver.ctx.ref(), solver.solver, self._parsed(each).as_ast())
        status = solver.check()
        if status == z3.unknown:
            return Answer("unknown")
        if status == z3.unsat:
            answer = Answer("unsat")
        else:
            answer = _solution(solver.model()) if query.wants_values else Answer("sat")
        if query.method == "linear":
            solver.pop()
            self._linear_solver = solver
        return answer

    def _solver(self, method: str) -> z3.Solver:
        if method == "nonlinear":
            return z3.Tactic("qfnra-nlsat").solver()
        if method != "linear":
            return z3.SimpleSolver() if method == "mixed" else z3.Solver()
        # A new solver costs ten times what a linear question does, so one is emptied and kept.
        solver, self._linear_solver = self._linear_solver, None
        solver = z3.SimpleSolver() if solver is None else solver
        solver.push()
        return solver

    def _parse(self, statement: str) -> z3.BoolRef:
        new = sorted(set(_VARIABLE.findall(statement)) - self._declared)
        self._declared.update(new)
        declarations = "".join(f"(declare-const {each} {_SORTS[each[0]]})" for each in new)
        return self._parser.from_string(f"{declarations}(assert {statement})")[0]


def _solution(model: z3.ModelRef) -> Answer:
    values, is_exact = {}, True
    for variable in model.decls():
        if _VARIABLE.fullmatch(variable.name()):
            if z3.is_algebraic_value(value := model[variable]):
                value, is_exact = value.approx(30), False
            values[variable.name()] = Fraction(value.as_string())
    return Answer("sat", values, is_exact)
