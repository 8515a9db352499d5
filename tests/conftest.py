import os
import sys
import uuid

import pytest
from hypothesis import settings

settings.register_profile("symq", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("symq")


def pytest_configure(config):
    """The slow tests stand together, so a process that has finished must take over from another."""
    if getattr(config.option, "dist", None) == "load":
        config.option.dist = "worksteal"


@pytest.fixture(scope="session", autouse=True)
def session_cache(tmp_path_factory):
    """No test reads the user's cache, or that of an earlier run."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SYMQ_CACHE_DIR", str(folder))
        yield folder


@pytest.fixture(autouse=True)
def cache_folder(session_cache, monkeypatch):
    """Nor does it get its verdicts from another test."""
    folder = session_cache / uuid.uuid4().hex
    monkeypatch.setenv("SYMQ_CACHE_DIR", str(folder))
    return folder


def refuse_fork_with_threads():
    """Python 3.12 warns of this, but drops its warning if a filter makes an error of it."""
    if len(os.listdir("/proc/self/task")) > 1:
        raise RuntimeError("a process that has threads was forked")


if sys.platform == "linux":
    os.register_at_fork(before=refuse_fork_with_threads)
