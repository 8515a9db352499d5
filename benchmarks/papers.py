"""`symq check` on the five papers, beside an earlier commit: cold, again, and after an edit.

It needs Linux, where a process can adopt the descendants that nobody waits for.
"""

import ctypes
import os
import resource
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from checkouts import checkout_of

EARLIER = "6640e41"
PR_SET_CHILD_SUBREAPER = 36
EDITED, BEFORE, AFTER = "quasi_input.py", "beta(lam) = (1 - rho)/A", "A*beta(lam) = 1 - rho"
# Print how many steps of a file are sent to a worker.
COUNT = """
import sys, symq
worker = sys.modules[symq.check.__module__].worker
ask, tasks = worker._Child.ask, []
worker._Child.ask = lambda child, task: tasks.append(task) or ask(child, task)
assert symq.check(sys.argv[1]).passed
print(sum(task.judge is None for task in tasks))
"""


def run(checkout: Path, cache: str, *arguments: str) -> tuple[float, str]:
    """The processor seconds of a Python command with all its descendants, and its output."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "SYMQ_CACHE_DIR": cache}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output(
        [sys.executable, *arguments], cwd=checkout, env=environment, text=True
    )
    with suppress(ChildProcessError):
        while True:
            os.wait()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def measure(commit: str | None) -> tuple[float, float, int]:
    """The seconds of a first and a second check, and the steps that are judged after an edit."""
    with checkout_of(commit) as checkout, tempfile.TemporaryDirectory() as cache:
        run(checkout, cache, "-m", "compileall", "-q", "symq")
        (cold, report), (second, again) = (
            run(checkout, cache, "-m", "symq", "check") for _ in range(2)
        )
        assert commit or again == report
        source = (checkout / "derivations" / EDITED).read_text(encoding="utf-8")
        assert source.count(BEFORE) == 1
        (edited := Path(cache, EDITED)).write_text(source.replace(BEFORE, AFTER), encoding="utf-8")
        return cold, second, int(run(checkout, cache, "-c", COUNT, str(edited))[1])


def main() -> None:
    if ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        sys.exit("this process may not adopt its descendants, so their time cannot be counted")
    (old_cold, old_second, old_steps), (cold, second, steps) = measure(EARLIER), measure(None)
    print(f"cold: {cold:.1f} s against {old_cold:.1f} s, {old_cold / cold:.2f} times (target 1.5)")
    print(
        f"second time: {second:.1f} s against {old_second:.1f} s, "
        f"and {cold / second:.1f} times as fast as cold (target 6)"
    )
    print(f"steps checked after an edit to one in {EDITED}: {steps} against {old_steps}")


if __name__ == "__main__":
    main()
