"""Chains at a time t to 30 digits, beside SciPy's matrix exponentials in doubles."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_array
from scipy.sparse.linalg import expm_multiply

import symq
from symq.markov import read_chain

TANDEM = Path(__file__).parents[1] / "examples" / "tandem.toml"


def timed(run: Callable[[], float]) -> tuple[float, float]:
    start = time.process_time()
    return run(), time.process_time() - start


def side_by_side(title: str, of: str, t: float, *, dense: bool = False, **keys: object) -> None:
    """The generator is built for SciPy beforehand; symq's time includes reading the file."""
    chain = read_chain(TANDEM).with_parameters(**keys)
    rates = chain.generator().todok()
    generator = csr_array(([float(x) for x in rates.values()], np.array(list(rates)).T))
    reward = np.array([a + b if of == "a + b" else b == keys["K2"] for a, b in chain.states], float)
    quantity = "mean" if of == "a + b" else "probability"
    value, ours = timed(lambda: symq.evaluate("chain", quantity, file=TANDEM, of=of, t=t, **keys))
    if dense:
        double, theirs = timed(lambda: (expm(generator.toarray() * t) @ reward)[0])
    else:
        double, theirs = timed(lambda: expm_multiply(generator * t, reward)[0])
    print(f"{title}\n  symq  {ours:7.2f} s  {value}\n  SciPy {theirs:7.2f} s  {double:.15g}")


if __name__ == "__main__":
    side_by_side("3,721 states at t = 100", "a + b", 100, K1=60, K2=60)
    side_by_side("3,721 states, a tiny value", "b == K2", 0.01, K1=60, K2=60)
    stiff = {"lam": "1e-6", "mu1": "1e6", "mu2": "2e-6"}
    side_by_side("121 states, stiff, at t = 1e6", "a + b", 1e6, dense=True, K1=10, K2=10, **stiff)
