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
# What can be installed: each holds those before it. Checking proofs needs the least.
SETS = ["checking", ".", ".[test]", ".[dev]"]
NOT_FOR_CHECKING = ("matplotlib", "scipy")


def names_a_model(word: str) -> bool:
    return os.path.isfile(word) and b"symq: model" in Path(word).read_bytes()


def needs(command: list[str]) -> str:
    # A derivation of the user's own is a program, which may plot or simulate.
    is_program = any(word.endswith(".py") for word in command)
    has_chain = any(word.startswith("--model") or names_a_model(word) for word in command)
    if command[:2] in (["symq", "check"], ["symq", "prove"]) and not (is_program or has_chain):
        return "checking"
    return {"symq": ".", "python": ".", "pip": ".", "pytest": ".[test]"}.get(command[0], ".[dev]")


def install(*arguments: str) -> None:
    options = ["--quiet", "--disable-pip-version-check"]
    if not sys.dont_write_bytecode:  # then Python compiles the few modules that it imports
        options.append("--no-compile")
    if subprocess.call(
        [SCRIPTS / "python", "-m", "pip", "install", *options, *arguments], cwd=ROOT
    ):
        sys.exit("The installation failed; see the messages above.")


def is_usable() -> bool:
    """Whether the environment's Python, which may not be this one, is 3.11 or later and has pip."""
    probe = [SCRIPTS / "python", "-I", "-c", "import tomllib, pip"]
    try:
        return subprocess.call(probe, stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def set_up(wanted: str) -> None:
    import tomllib  # which an older Python lacks

    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    stamp = ENVIRONMENT / "installed.txt"
    enough = [f"{each}\n{project}" for each in SETS[SETS.index(wanted) :]]
    if not is_usable():
        # What a Python that is gone or too old has left behind.
        for leftover in (stamp, *SCRIPTS.glob("python*")):
            leftover.unlink(missing_ok=True)
        venv.create(ENVIRONMENT, with_pip=True)
    if stamp.exists() and stamp.read_text(encoding="utf-8") in enough:
        return
    print(f"Installing what this command needs into {ENVIRONMENT} ...", file=sys.stderr)
    if wanted == "checking":
        dependencies = tomllib.loads(project)["project"]["dependencies"]
        install(*(each for each in dependencies if not each.startswith(NOT_FOR_CHECKING)))
        install("--no-deps", "-e", ".")
    else:
        install("-e", wanted)
    stamp.write_text(enough[0], encoding="utf-8")


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("symq needs Python 3.11 or later.")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    set_up(needs(sys.argv[1:]))
    try:
        sys.exit(subprocess.call([SCRIPTS / sys.argv[1], *sys.argv[2:]]))
    except FileNotFoundError:
        sys.exit(f"There is no command {sys.argv[1]!r} in {SCRIPTS}.")
    except KeyboardInterrupt:
        sys.exit(130)
