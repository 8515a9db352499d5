"""Show that an integral diverges at a pole whose place is not rational."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise

from flint import acb, arb, fmpq

from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.numbers import Undecided, Undefined, disc, is_real, sign_of, whole
from symq.proof.trusted.pointwise.trees import is_kinked
from symq.syntax.tree import Node, call, free_names

SAMPLES = 37
HALVINGS = 24


def find_pole(body: Node, variable: str, low: arb, high: arb, at: Evaluator) -> arb | None:
    """A box inside the range where a denominator changes sign and no numerator vanishes.

    Every factor is analytic there, so the integrand has a pole, and no pole is integrable.
    """
    try:
        above, below = _factors(body, variable, at)
    except (Undecided, Undefined):
        return None
    grid = [(low + (high - low) * fmpq(j, SAMPLES)).mid() for j in range(1, SAMPLES)]
    for denominator in below:

        def sign(x: arb, node: Node = denominator) -> int | None:
            with suppress(Undecided, Undefined):
                return sign_of(at.bind(variable, acb(x)).value(node))
            return None

        for (a, before), (b, after) in pairwise((x, sign(x)) for x in grid):
            if not before or after != -before:
                continue
            for _ in range(HALVINGS):
                middle = ((a + b) / 2).mid()
                a, b = (middle, b) if sign(middle) == before else (a, middle)
            box = a.union(b)
            with suppress(Undecided, Undefined):
                around = box + disc(box.rad(), real=False)
                balls = [at.holomorphic(f, variable, around, is_kinked(f)) for f in above + below]
                real = is_real(at.bind(variable, acb(box)).value(denominator))
                vanishes = any(acb(ball).contains(0) for ball in balls[: len(above)])
                if real and sign(b) == after and not vanishes and low < box < high:
                    return box
    return None


def _factors(node: Node, variable: str, at: Evaluator) -> tuple[list[Node], list[Node]]:
    """The factors above and below the line, without their signs and whole powers."""
    if node.head in ("*", "/"):
        (a, b), (c, d) = (_factors(arg, variable, at) for arg in node.args)
        return (a + c, b + d) if node.head == "*" else (a + d, b + c)
    if node.head == "neg":
        return _factors(node.args[0], variable, at)
    is_constant = node.head == "^" and variable not in free_names(node.args[1])
    if is_constant and (count := whole(at.value(node.args[1]))):
        above, below = _factors(node.args[0], variable, at)
        return (above, below) if count > 0 else (below, above)
    if node.is_call("tan"):
        return [call("sin", *node.args)], [call("cos", *node.args)]
    return [node], []
