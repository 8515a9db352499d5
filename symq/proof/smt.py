"""Run Z3 under a limit on processor time. Its own limit is on the wall clock."""

from typing import Any

import z3

from symq import clock


def check(solver: Any, seconds: float, *assumptions: Any) -> Any:
    """Z3's answer. If it gave up while it was waiting for a processor, it is asked again."""
    allowed = seconds
    while True:
        solver.set(timeout=int(1000 * allowed))
        started = clock.now()
        answer = solver.check(*assumptions)
        used = clock.now() - started
        stopped = answer == z3.unknown and solver.reason_unknown() in ("timeout", "canceled")
        if not stopped or used >= 0.7 * seconds or allowed >= clock.backstop(seconds):
            return answer
        allowed = min(allowed * seconds / max(used, 0.01), clock.backstop(seconds))
