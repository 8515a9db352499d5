"""What backs the formulas of a queue with priorities. The steps are for two and three classes."""

from itertools import product

from symq.models.proofs import MEANS, Proofs, proved

_ROWS = tuple(
    row
    for count, preemptive in product((2, 3), (False, True))
    for k in range(1, count + 1)
    for row in proved(
        "priority_formulas",
        MEANS,
        f"class {k} of {count}{', preemptive' if preemptive else ''}",
        {
            "arrival_rates": [f"lam_{j + 1}" for j in range(count)],
            "preemptive": preemptive,
            "job_class": k,
        },
        "mean square",
    )
)
PROOFS = Proofs(_ROWS, law_key="services")
