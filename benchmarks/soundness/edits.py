"""Claims that lie close to true ones. They tempt the rules far more often than random claims do."""

import json
import re
from functools import cache
from pathlib import Path
from random import Random

TESTS = Path(__file__).resolve().parents[2] / "tests"
# A pattern with what may be written for it. Most weaken an assumption or strengthen a statement.
EDITS = (
    (r"(?<![-<>=!])>(?!=)", (">=", "!=", "<")),
    (r"<(?!=)", ("<=", "!=", ">")),
    (r">=", (">", "<=", "=")),
    (r"<=", ("<", ">=", "=")),
    (r"(?<![<>!])=", ("<=", ">=", "!=", "<", ">")),
    (r"(?<![\w.])0(?![\d])", ("1", "(-1)", "(1/2)")),
    (r"(?<![\w.])1(?![\d])", ("0", "2", "(1/2)", "(-1)")),
    (r"(?<![\w.])2(?![\d])", ("1", "3")),
    (r"(?<![\w.])3(?![\d])", ("2", "4")),
    (r"(?<=[\w)\]] )\+", ("-",)),
    (r"(?<=[\w)\]] )-(?!>)", ("+",)),
    (r"\(-", ("(",)),
    (r"\boo\b", ("3",)),
    (r"\bsmooth\b", ("differentiable", "continuous", "function", "complex smooth")),
    (r"\bdifferentiable\b", ("continuous", "function")),
    (r"\bcontinuous\b", ("function",)),
    (r"(?<!real )\brandom\b", ("real random",)),
    (r"\binteger\b", ("real",)),
    (r"\bMax\b", ("Min",)),
    (r"\bMin\b", ("Max",)),
    (r"\bO\(", ("o(",)),
    (r"\bo\(", ("O(",)),
    (r" for (\w+) real(?: if [^,;]*)?", (r" for \1 in 0..oo", r" for \1 real if \1 > 1")),
    (r"\bspectral_radius\b", ("spectral_abscissa",)),
    (r"\b([A-Z]\d?)\*([A-Z]\d?)\b", (r"\2*\1",)),
)
_PARTS = re.compile(
    r";|(?<=[^\s,])(?<!\b\w)(?<!\b\w\d),(?![^()]*\))(?![^\[\]]*\])(?! \w+ (?:in|real)\b)"
)


@cache
def labelled_claims(truth: bool) -> list[tuple[str, list[str]]]:
    """The claims of the tests that are labelled true, or those that are labelled false."""
    found = []
    for path in sorted((TESTS / "data").glob("*.jsonl")):
        for row in map(json.loads, path.read_text(encoding="utf-8").splitlines()):
            if "claim" in row and row.get("truth", row.get("holds", True)) == truth:
                found.append((row["claim"], row["assume"]))
    path = TESTS / "proof" / "data" / f"calculus_{str(truth).lower()}.txt"
    rows = (line.split(" | ") for line in path.read_text(encoding="utf-8").splitlines())
    return found + [(claim, assume) for claim, *assume in rows]


def edited(random: Random, claims=None) -> tuple[str, list[str]]:
    """A true claim with one assumption left out, or with one small change anywhere."""
    claim, assume = random.choice(claims or labelled_claims(True))
    parts = [part.strip() for each in assume for part in _PARTS.split(each)]
    if parts and random.random() < 0.4:
        del parts[random.randrange(len(parts))]
        return claim, parts
    texts = [claim, *parts]
    position = random.randrange(1, len(texts)) if parts and random.random() < 0.6 else 0
    text = texts[position]
    places = [(x, new) for pattern, new in EDITS for x in re.finditer(pattern, text)]
    if places:
        match, new = random.choice(places)
        change = match.expand(random.choice(new))
        texts[position] = text[: match.start()] + change + text[match.end() :]
    return texts[0], texts[1:]
