import time

import pytest

from symq.proof.core.terms import OutOfTime, Unproved
from symq.proof.proving import read_claim
from symq.proof.search.tactics import find_proof


@pytest.fixture(scope="session")
def rules_prove():
    """Whether the rules alone prove a claim. No numerical check can hide an unsound one here."""

    def attempt(claim, assume=(), seconds=60):
        try:
            find_proof(read_claim(claim, assume), time.monotonic() + seconds)
        except (Unproved, OutOfTime):
            return False
        return True

    return attempt
