"""A verdict with its evidence, as it comes back from the process that judges claims."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from symq.syntax.sentences import Sentence, listed, sentence
from symq.syntax.tree import Node

Verdict = Literal["proved", "refuted", "supported", "cited", "unknown"]
Point = Mapping[str, Node]
# What is put for each variable, function or value of a function. A law is put in words.
Witness = Mapping[Node, Node | Sentence]
# The evidence for a proof has one of these.
CHECKED, NOT_CHECKED = "Independent check: held at", "Independent check: not reached"


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    evidence: str
    witness: Witness | None = None
    left: str = ""
    right: str = ""
    holds_if: str = ""  # a further assumption under which the claim is proved
    used: tuple[str, ...] = field(default=(), repr=False)  # the labels of the lemmas
    is_evaluation: bool = False  # whether the proof has used the evaluator
    is_consistent: bool = False  # whether an instance of the cited premises was seen


def describe(values: Witness | Point | Mapping[str, str]) -> Sentence:
    return listed(sentence("{} = {}", *pair) for pair in values.items())
