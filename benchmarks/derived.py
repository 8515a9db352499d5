"""The processor time of a chain's formula and of checking its derivation, and the steps proved.

    python benchmarks/derived.py [MODEL...]

A model has its variables, what is asked, and its events as `when | rate | then`.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from symq import SymqError
from symq.markov import Chain, Event
from symq.markov.long_run import script_of

ARRIVAL, SERVICE = "| lam | n = n + 1", "n > 0 | mu | n = n - 1"
ORBIT = ("b == 0 | lam | b = 1", "b == 1 | lam | n = n + 1")
MODELS = {
    "Bernoulli vacations": (
        "n v", "n", ARRIVAL, "v == 0 and n > 0 | mu*p | n = n - 1; v = 1",
        "v == 0 and n > 0 | mu*(1 - p) | n = n - 1", "v == 1 | theta | v = 0",
    ),
    "delayed off with setup": (
        "n s", "n", "s > 0 | lam | n = n + 1", "s == 0 | lam | n = n + 1; s = 1",
        "s == 1 | alpha | s = 2", "s == 2 and n > 0 | mu | n = n - 1",
        "s == 2 and n == 0 | beta | s = 0",
    ),
    "interrupted working vacations": (
        "n on", "n", ARRIVAL, "on == 1 | mu | n = n - 1; on = min(n - 1, 1)",
        "on == 0 and n > 0 | nu | n = n - 1; on = min(n - 1, 1)",
        "on == 0 and n > 0 | theta | on = 1",
    ),
    "pairs with vacations": (
        "n on", "n^2", "| lam | n = n + 2", "on == 1 | mu | n = n - 1; on = min(n - 1, 1)",
        "on == 0 and n > 0 | theta | on = 1",
    ),
    "retrials with feedback": (
        "n b", "z^n", *ORBIT, "b == 0 | n*theta | n = n - 1; b = 1",
        "b == 1 | mu | b = 0", "b == 1 | nu | b = 0; n = n + 1",
    ),
    "retrials with outgoing calls": (
        "n b", "n", ORBIT[0], "b > 0 | lam | n = n + 1", "b == 0 | n*theta | n = n - 1; b = 1",
        "b == 0 | alpha | b = 2", "b == 1 | mu | b = 0", "b == 2 | nu | b = 0",
    ),
    "constant retrials with disasters": (
        "n b", "n", *ORBIT, "b == 0 and n > 0 | theta | n = n - 1; b = 1",
        "b == 1 | mu | b = 0", "b == 1 | xi | b = 0; n = 0",
    ),
    "working breakdowns": (
        "n d", "n", ARRIVAL, "n > 0 | mu*(1 - d) + nu*d | n = n - 1",
        "d == 0 | alpha | d = 1", "d == 1 | beta | d = 0",
    ),
    "two speeds": (
        "n", "n >= 5", ARRIVAL, "n > 0 and n < 3 | mu | n = n - 1", "n >= 3 | nu | n = n - 1",
    ),
    "M/M/4 with balking": (
        "n", "max(n - 4, 0)", "| lam*(n < 4) + lam*p*(n >= 4) | n = n + 1",
        "| mu*min(n, 4) | n = n - 1",
    ),
    "reneging": ("n", "n == 0", ARRIVAL, SERVICE, "n > 1 | theta*(n - 1) | n = n - 1"),
    "pairs in tandem infinite servers": (
        "a b", "a*b", "| lam | a = a + 2", "| a*mu | a = a - 1; b = b + 1", "| b*nu | b = b - 1",
    ),
}  # fmt: skip


def chain_of(variables: str, events: list[str]) -> Chain:
    built, rates = [], set()
    for number, event in enumerate(events):
        when, rate, then = map(str.strip, event.split("|"))
        updates = dict(map(str.strip, update.split("=")) for update in then.split(";"))
        built.append(Event(f"event{number}", when=when or True, rate=rate, then=updates))
        rates.update(re.findall(r"[a-z]+", rate))
    state = dict.fromkeys(variables.split(), 0)
    return Chain(state, built, dict.fromkeys(rates - {*state, "min"}, "1/2")).with_symbols()


def checked(source: str) -> tuple[Counter[str], float]:
    """In a new process, whose time includes that of its workers."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "derived.py")).write_text(source)
        command = [sys.executable, "-m", "symq", "check", path, "--no-cache", "--format", "jsonl"]
        before = sum(os.times()[2:4])
        rows = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    verdicts = Counter(json.loads(row)["verdict"] for row in rows.splitlines())
    return verdicts, sum(os.times()[2:4]) - before


def main(names: list[str]) -> None:
    total: Counter[str] = Counter()
    for name in names:
        variables, of, *events = MODELS[name]
        start = time.process_time()
        try:
            script = script_of(chain_of(variables, events), of)
        except SymqError as error:
            print(f"{name:34} refused: {error}", flush=True)
            continue
        seconds = time.process_time() - start
        verdicts, checking = checked(script.source())
        total += verdicts
        print(
            f"{name:34} formula {seconds:4.1f} s, check {checking:5.1f} s, {dict(verdicts)}",
            flush=True,
        )
    print("The targets are 5 s and 60 s. In all:", dict(total))


if __name__ == "__main__":
    main(sys.argv[1:] or list(MODELS))
