"""The processor time of `symq check` on the five papers, beside that of the first release."""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASE = "2b8e403"
ROOT = Path(__file__).resolve().parent.parent


def seconds_to_check(checkout: Path) -> float:
    """The time of the command and of the processes that judge for it, which it waits for."""
    environment = {**os.environ, "PYTHONPATH": str(checkout)}
    subprocess.run([sys.executable, "-m", "compileall", "-q", "symq"], cwd=checkout, check=True)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "symq", "check"],
        cwd=checkout,
        env=environment,
        check=True,
        capture_output=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        release = seconds_to_check(Path(folder))
    now = seconds_to_check(ROOT)
    print(f"{now:.0f} s against {release:.0f} s: {release / now:.2f} times as fast (target 2)")


if __name__ == "__main__":
    main()
