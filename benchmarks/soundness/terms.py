"""Random terms for each family of rules, with random assumptions on their names.

They are written from `grammar.txt`. Its choices ignore side conditions, so many terms are undefined
somewhere, and the rules must notice.
"""

import re
from pathlib import Path
from random import Random


def _grammar() -> dict[str, list[str]]:
    rules: dict[str, list[str]] = {}
    for line in (Path(__file__).parent / "grammar.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith(" "):
            choices = (each.strip() for each in line.split("||"))
            rules[next(reversed(rules))] += ["" if each == "nothing" else each for each in choices]
        elif line and not line.startswith("#"):
            rules[line] = []
    return rules


GRAMMAR = _grammar()
FAMILIES = ("elementary", "sum", "integral", "derivative", "limit", "expectation", "function")
_HOLE = re.compile(r"<(\w+)(?::(\w))?>")


def written(text: str, random: Random, variable: str = "") -> str:
    """The text with a random choice in place of each `<rule>`, or `<rule:its variable>`."""

    def choice(hole: re.Match[str]) -> str:
        return written(random.choice(GRAMMAR[hole[1]]), random, hole[2] or variable)

    return _HOLE.sub(choice, text.replace("@", variable))


def assumptions_on(text: str, random: Random) -> list[str]:
    """Random declarations and assumptions for the names in a text."""
    used = set(re.findall(r"\b[abnmXYfg]\b", text))
    used |= {"X"} if "Y" in used else set()
    used |= {"a"} if "b" in used else set()
    return [written(f"<on_{key}>", random) for key in "abnmXYfg" if key in used]
