"""Run a command in this checkout's own environment, and first install what that command needs.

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
# Each of these holds those before it. A command that is not listed gets the last.
REQUIREMENTS = [".", ".[test]", ".[dev]"]
NEEDS = {"symq": ".", "python": ".", "pip": ".", "pytest": ".[test]"}


def set_up(requirement: str) -> None:
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    stamp = ENVIRONMENT / "installed.txt"
    enough = [f"{each}\n{project}" for each in REQUIREMENTS[REQUIREMENTS.index(requirement) :]]
    if stamp.exists() and stamp.read_text(encoding="utf-8") in enough:
        return
    print(f"Installing symq{requirement[1:]} into {ENVIRONMENT} ...", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True)
    options = ["--quiet", "--disable-pip-version-check"]
    if not sys.dont_write_bytecode:  # then Python compiles the few modules that it imports
        options.append("--no-compile")
    install = [SCRIPTS / "python", "-m", "pip", "install", *options, "-e", requirement]
    if subprocess.call(install, cwd=ROOT):
        sys.exit("The installation failed; see the messages above.")
    stamp.write_text(enough[0], encoding="utf-8")


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("symq needs Python 3.11 or later.")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    set_up(NEEDS.get(sys.argv[1], REQUIREMENTS[-1]))
    try:
        sys.exit(subprocess.call([SCRIPTS / sys.argv[1], *sys.argv[2:]]))
    except FileNotFoundError:
        sys.exit(f"There is no command {sys.argv[1]!r} in {SCRIPTS}.")
    except KeyboardInterrupt:
        sys.exit(130)
