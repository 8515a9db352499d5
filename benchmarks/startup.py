"""How long the command takes to start, beside the interpreter and a bare `import sympy`."""

import statistics
import subprocess
import sys
import time

RUNS = 9
SYMQ = ["-m", "symq"]
ERLANG_B = ["eval", "M/M/m", "loss_probability", "load=1", "servers=2", "buffer=0"]

# The name, the interpreter's arguments, what the output must hold, and the target in seconds.
COMMANDS = [
    ("python", ["-c", "print('ready')"], "ready", None),
    ("import sympy", ["-c", "import sympy; print('ready')"], "ready", None),
    ("symq --help", [*SYMQ, "--help"], "Commands:", 0.3),
    ("symq eval", [*SYMQ, *ERLANG_B], "0.20000", 1.0),
]


def seconds(arguments: list[str], expected: str) -> float:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)
    elapsed = time.perf_counter() - start
    if expected not in done.stdout:
        raise SystemExit(f"{' '.join(arguments)} did not print {expected!r}")
    return elapsed


def main() -> None:
    print(f"wall time, median of {RUNS} runs")
    for name, arguments, expected, target in COMMANDS:
        median = statistics.median(seconds(arguments, expected) for _ in range(RUNS))
        verdict = "met" if target and median <= target else "MISSED"
        print(f"{name:14}{median:6.3f} s" + (f"   target {target} s: {verdict}" if target else ""))


if __name__ == "__main__":
    main()
