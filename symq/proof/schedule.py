"""How the processor time for one claim is shared. No verdict rests on these figures.

A `Turn` is a share of the time that is left, up to some seconds. The other limits are in seconds.
"""

import math
from typing import NamedTuple

from symq import clock


class Turn(NamedTuple):
    share: float
    most: float = math.inf

    def until(self, deadline: float) -> float:
        return clock.share(self.share, deadline, self.most)


# The turns of `run/judging.py`, in their order.
CONTRADICTION = Turn(0.15, 1.0)
MISPRINT = Turn(0.5)  # a line that is recorded as wrong starts with the search for a counterexample
GLANCE = Turn(0.1, 0.15)
GLANCE_AT_FUNCTIONS = Turn(0.05, 0.3)  # the steps with the same premises share its seconds
GLANCE_AT_MATRICES = Turn(0.2, 0.6)
GLANCE_AT_LAWS = Turn(0.1, 0.25)
PROOF_FROM_CITATIONS = Turn(0.35)
FIRST_PROOF = Turn(0.35, 6.0)
FIRST_PROOF_ON_MATRICES = Turn(0.6)
PROOF_WITHOUT_GAPS = Turn(0.6, 3.0)  # of a step that follows if an undecided one holds
FIRST_SEARCH = Turn(0.3, 4.0)
EARLY_OPPOSITE = Turn(0.45, 4.0)
SECOND_PROOF = Turn(0.7)
SECOND_PROOF_IF_SUPPORTED = Turn(0.85)
PROOF_FROM_SMALL_SETS = Turn(0.5, 2.0)
LAST_SEARCH = Turn(0.8, 20.0)
LATE_OPPOSITE = Turn(1, 5.0)
# An undecided step of a derivation should cost little, so these get less there: some seconds, or
# this share of the whole limit if that is more.
SECOND_PROOF_OF_A_STEP, LAST_SEARCH_OF_A_STEP = (8.0, 1 / 8), (3.0, 1 / 20)
# After a verdict.
CONSISTENCY = Turn(0.3, 0.5)
VACUITY = Turn(1, 20.0)
OTHER_SIDE = Turn(0.5, 0.2)
REMEDY = Turn(1, 2.0)
REMEDY_IF_UNDECIDED = Turn(1, 4.0)
# Inside those turns.
VACUOUS_PROOF = Turn(0.25)
PLAIN_POINT = Turn(0.5)
REGULARITY = Turn(0.6)
PROOF_WITH_REMEDY = Turn(0.5)

# The turns of `run/modelling.py`, in their order.
STABILITY = Turn(0.2, 4.0)
GLANCE_AT_MODEL = Turn(0.45)
FORMULAS = Turn(0.6)
PROOF_FROM_FORMULAS = Turn(0.6)
SEARCH_NEARBY = Turn(0.5, 2.0)
PROOF_FOR_ANY_LAW = Turn(0.4, 12.0)
SEARCH_AT_FIXED_RATES = Turn(0.5)
SEARCH_IN_MODEL = Turn(1, 4.0)  # once the first few points are decided
POINT_OF_MODEL = 1.0  # a light load costs much less; this doubles until a point has been decided

# Inside the search for a proof.
READING_A_LEMMA = 0.7  # a lemma that takes longer is tried last
FIRST_TRY, FIRST_TRY_IF_SLOW = 1.0, 4.0  # for each choice of lemmas
NEXT_TRY = 3  # a choice that was cut off gets so many times more
SMALL_SET = 1.0
PRUNING = 1.0  # of the lemmas that a proof can do without
FEW_LEMMAS = Turn(0.4, 2.0)
ALL_LEMMAS_DIRECTLY = Turn(0.2, 1.5)
LIGHT_RULES = {"equation": Turn(0.85), "inequality": Turn(0.5)}  # before the costly ones
ABSTRACTION = Turn(0.4)
FIRST_STYLE = Turn(0.7)  # with recurrences unfolded or not, whichever is likelier to work
BEFORE_INDUCTION = Turn(0.3)
SYMPY_SUGGESTION = 2.0
EVALUATION = 1.0

# Inside the search for a counterexample.
POINT = 1.0  # the first points get this much each, and later ones a quarter
VALUE = 0.2  # one value that the choice of a point needs
QUICK_LOOK = 0.05
SECOND_LOOK = 0.01  # the glance at a step takes a second point if the first took less
CHEAP_SEARCH = 0.2  # so short a search goes on although a proof is waiting for time
FITTING = 0.5  # one shape with undetermined coefficients
SOLVING = 1.5  # the premises, by their modes or by quadrature
Z3_POINT = 0.4
PREMISE = Turn(2 / 3, 2.0)  # the proof that an instance meets one premise
GUARD = Turn(0.1, 1.0)  # the proof that a range or a condition is not empty
CLOSED_FORM = 1.0

# The checks that a verdict needs. They get this much even if the time is up.
RECHECK = 0.5  # of a point against the assumptions
GATE_SAMPLES = 0.3
INSTANCE = 1.0  # of the premises that a counterexample has left open, or of those of a proof

GRACE = 0.6  # after the time limit, for the search to stop by itself
