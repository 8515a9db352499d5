import os
import sys

from hypothesis import settings

settings.register_profile("symq", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("symq")


def refuse_fork_with_threads():
    """Python 3.12 warns of this, but drops its warning if a filter makes an error of it."""
    if len(os.listdir("/proc/self/task")) > 1:
        raise RuntimeError("a process that has threads was forked")


if sys.platform == "linux":
    os.register_at_fork(before=refuse_fork_with_threads)
