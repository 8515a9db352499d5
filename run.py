"""Run a command in this checkout's own environment, which is set up on first use.

python3 run.py symq check
python3 run.py pytest -n auto
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def set_up() -> None:
    wanted = (ROOT / "pyproject.toml").read_bytes()
    stamp = ENVIRONMENT / "installed.toml"
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing symq into {ENVIRONMENT} ...", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", ".[dev]"]
    if subprocess.call([SCRIPTS / "python", *install], cwd=ROOT):
        sys.exit("The installation failed; see the messages above.")
    stamp.write_bytes(wanted)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("symq needs Python 3.11 or later.")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    set_up()
    try:
        sys.exit(subprocess.call([SCRIPTS / sys.argv[1], *sys.argv[2:]]))
    except FileNotFoundError:
        sys.exit(f"There is no command {sys.argv[1]!r} in {SCRIPTS}.")
    except KeyboardInterrupt:
        sys.exit(130)
