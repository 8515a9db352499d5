"""Child processes that answer pickled requests, and that the system stops if they take too long.

They are started with `subprocess`, not `multiprocessing`, so that they work the same on every
platform, in notebooks, and in scripts that have no `__main__` guard.
"""

import faulthandler
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

from symq import clock


def start(module: str) -> subprocess.Popen[bytes]:
    """Run the function `serve` of a module in a new interpreter."""
    folders = [*filter(None, sys.path), str(Path(__file__).resolve().parents[1])]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(folders),
        "PYTHONHASHSEED": "0",  # the same search, and so the same evidence, in every run
        "SYMPY_CACHE_SIZE": "200000",  # the rules build the same terms again and again
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {module} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
    )


def stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    with suppress(OSError):
        if process.stdin:
            process.stdin.close()


def reply_stream() -> IO[bytes]:
    """The child's way to its parent. What a library prints goes elsewhere from now on."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return replies


def end_after(seconds: float) -> None:
    """End this process after so many processor seconds; 0 cancels.

    Only the system can stop a call into FLINT or Z3, and it does so even if the parent is gone.
    """
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, seconds)
    elif seconds:
        faulthandler.dump_traceback_later(clock.backstop(seconds), exit=True)
    else:
        faulthandler.cancel_dump_traceback_later()
