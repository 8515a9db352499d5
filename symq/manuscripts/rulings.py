"""What a model says of a link."""

from dataclasses import dataclass

from symq.manuscripts.questions import Answer

CONSEQUENCE = "it may fail because of a slip that is reported elsewhere"


@dataclass(frozen=True)
class Ruling:
    answer: Answer  # with its blame placed
    yields_to: tuple[str, ...] = ()  # the verdicts, reached without the model, that say more
