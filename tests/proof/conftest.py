import pytest

from symq.proof.claims.tasks import Task
from symq.proof.run import worker
from symq.proof.run.proving import read_claim


@pytest.fixture(scope="session")
def rules_prove():
    """Whether the rules alone prove a claim. No numerical check can hide an unsound one here.

    The search must come to its end: running out of time fails the test.
    """

    def attempt(claim, assume=()):
        judgement = worker.run(Task(read_claim(claim, assume)[1], 120, aim="proof"))
        assert "ran out of time" not in judgement.evidence
        assert "no verdict" not in judgement.evidence
        assert "the search failed" not in judgement.evidence
        return judgement.verdict == "proved"

    return attempt
