"""Cases for declared laws, iid sequences, conditional means and matrices with written entries."""

import json
import re
from fractions import Fraction
from random import Random

import mpmath
from flint import fmpz_mat

from soundness.edits import TESTS, edited
from soundness.subject import algebra, atoms, pointwise, prove, read_claim, search, setting_of
from soundness.terms import written
from symq import clock
from symq.syntax.tree import Node, number

READING_SECONDS, SEARCH_SECONDS, POINTS = 0.4, 0.4, 4
# Terms in two matrices, each with its value in mpmath.
_OPERATIONS = {
    "A*B - transpose(A)": lambda a, b: a * b - a.T,
    "A^3": lambda a, b: a**3,
    "A^7": lambda a, b: a**7,
    "A^(-2)*B": lambda a, b: a**-2 * b,
    "exp(A)": lambda a, b: mpmath.expm(a),
    "exp(-A/2)*B": lambda a, b: mpmath.expm(-a / 2) * b,
    "det(A)*B + trace(B)*A": lambda a, b: (
        _determinant(a) * b + sum(b[i, i] for i in range(b.rows)) * a
    ),
}


def random_mean(random: Random, outcome) -> None:
    """The value that the rules give a mean must hold under the laws that the search builds."""
    text = written("<structured_mean>", random)
    used = set(re.findall(r"\b[abnLRNCAS]\b", text))
    used |= {"N"} if "C" in used else set()
    used |= {"S"} if "A" in used else set()
    assume = [written(f"<on_{key}>", random) for key in "abnSLRNCA" if key in used | {"a", "b"}]
    claim = read_claim(f"{text} = 0", assume)[1]
    outcome.case = f"{text} with {assume}"
    setting, term = setting_of(claim, clock.now() + READING_SECONDS), claim.statement.args[0]
    value = setting.reader.term(term, setting.names, setting.context)
    tree = atoms.to_tree(algebra.simplify(value, setting.context))
    is_plain = all(re.fullmatch(r"\w*", part.text) for part in tree.walk())
    if is_plain and not setting.is_empty():  # a sum or a conditional mean that stays has no tree
        _compare(claim.stating(Node("=", (term, tree))), f"the rules give {tree}", outcome)


def edited_random_claim(random: Random, outcome) -> None:
    """If the rules still prove a true claim after a small change, no law may break it."""
    lines = (TESTS / "data" / "research" / "chance_true.jsonl").read_text(encoding="utf-8")
    rows = [(row["claim"], row["assume"]) for row in map(json.loads, lines.splitlines())]
    text, assume = edited(random, [row for row in rows if "Matrix" not in str(row)])
    outcome.case, claim = f"{text} with {assume}", read_claim(text, assume)[1]
    prove(claim, clock.now() + READING_SECONDS)
    _compare(claim, "proved", outcome)


def _compare(claim, words: str, outcome) -> None:
    refutation, held = search(claim, POINTS, clock.now() + SEARCH_SECONDS)
    outcome.comparisons += held
    if refutation:
        outcome.compare("fails", f"{words}, but {refutation.evidence}")


def written_matrix(random: Random, outcome) -> None:
    """An entry, as it is written out, against mpmath. Eigenvalues often repeat or vanish."""
    from symq.proof.trusted.instances.written import Entries

    size, term = random.choice([2, 2, 3]), random.choice([*_OPERATIONS])
    point = {key: random.choice([-2, -1, 0, 1, 1, 2]) for key in "ab"}
    pool = ["0", "0", "0", "1", "-1", "a", "b", "-a"]
    a, b = ([random.choices(pool, k=size) for _ in range(size)] for _ in "AB")
    row, column = random.randrange(size), random.randrange(size)
    texts = {"A": a, "B": b}
    text = re.sub("[AB]", lambda x: f"Matrix({texts[x[0]]})".replace("'", ""), term)
    outcome.case = f"({text})[{row + 1}, {column + 1}] at {point}"
    claim = read_claim(f"({text})[{row + 1}, {column + 1}] = 0", "")[1]
    entry = Entries((), {}, integers=frozenset()).statement(claim.statement).args[0]
    values = {"0": 0, "1": 1, "-1": -1, **point, "-a": -point["a"]}
    numbers = [mpmath.matrix([[values[x] for x in line] for line in each]) for each in (a, b)]
    is_singular = "^(-" in term and _determinant(numbers[0]) == 0
    expected = 0.0 if is_singular else float(_OPERATIONS[term](*numbers)[row, column])
    gap = Node("call", (Node("-", (entry, number(Fraction(expected)))),), "Abs")
    close = Node("<", (gap, number(Fraction(1 + abs(expected)) / 10**9)))
    at = {key: number(value) for key, value in point.items()}
    status = pointwise.decide_at(close, at, deadline=clock.now() + SEARCH_SECONDS, digits=12).status
    if is_singular and status != "unknown":
        status = "holds" if status == "undefined" else "fails"
    outcome.compare(status, f"mpmath gives {'no value' if is_singular else expected}")


def _determinant(whole: mpmath.matrix) -> int:
    return int(fmpz_mat([list(map(int, row)) for row in whole.tolist()]).det())
