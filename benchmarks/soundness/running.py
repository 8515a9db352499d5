"""Run cases in child processes, so that one that hangs or crashes costs only itself."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

from soundness import conditions

CASE_SECONDS = 8.0
Case = tuple[str, int, int]  # its kind, the seed, and its number
ROOT = Path(__file__).resolve().parents[2]


class Runner:
    """A child that runs one case at a time, on the symq in `checkout`."""

    def __init__(self, checkout: Path = ROOT, watched: bool = False) -> None:
        paths = os.pathsep.join(map(str, (checkout, ROOT / "benchmarks")))
        self._environment = os.environ | {"PYTHONPATH": paths, "PYTHONHASHSEED": "0"}
        self._program = f"from soundness.running import serve; serve({watched})"
        self._child: subprocess.Popen[str] | None = None

    def results(self, cases: Iterable[Case], removed: str = "") -> Iterator[dict]:
        """An `Outcome` as a dict for each, with its `key`, and the conditions that `failed`."""
        try:
            for case in cases:
                yield {"key": case, **self._ask([case, removed])}
        finally:
            self._stop()

    def _ask(self, request: list) -> dict:
        self._child = self._child or subprocess.Popen(
            [sys.executable, "-P", "-c", self._program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._environment,
            text=True,
        )
        print(json.dumps(request), file=self._child.stdin, flush=True)
        if reply := self._child.stdout.readline():
            return json.loads(reply)
        if self._stop() != -signal.SIGPROF:
            raise RuntimeError(f"the process for {request} has failed")
        return {"comparisons": 0, "disagreements": [], "failed": [], "seconds": CASE_SECONDS}

    def _stop(self) -> int | None:
        child, self._child = self._child, None
        if child is None:
            return None
        child.communicate()
        return child.returncode


def serve(watched: bool) -> None:
    if watched:
        conditions.watch()
    from soundness import cases
    from soundness.subject import forbid_floats

    forbid_floats()
    sys.setrecursionlimit(4000)
    sys.set_int_max_str_digits(0)
    for line in sys.stdin:
        case, conditions.removed = json.loads(line)
        conditions.failed.clear()
        started = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, CASE_SECONDS)
        try:
            reply = asdict(cases.run(*case))
        except Exception as error:  # the judge takes such an error for a failed proof, too
            reply = asdict(cases.Outcome()) | {"error": repr(error)}
        signal.setitimer(signal.ITIMER_PROF, 0)
        reply |= {"failed": sorted(conditions.failed), "seconds": time.process_time() - started}
        print(json.dumps(reply), flush=True)
