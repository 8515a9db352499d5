"""The tandem queue: exactly against stormpy, in symbols against SymPy, and large in balls."""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

import stormpy
import sympy
from sympy.core.cache import clear_cache
from sympy.polys.matrices import DomainMatrix

from symq.markov import read_chain

TANDEM = Path(__file__).parents[1] / "examples" / "tandem.toml"
PRISM = """ctmc
module tandem
  a : [0..{size}] init 0;
  b : [0..{size}] init 0;
  <> a < {size} -> 1 : (a' = a + 1);
  <> a > 0 & b < {size} -> 3/2 : (a' = a - 1) & (b' = b + 1);
  <> b > 0 -> 5/4 : (b' = b - 1);
endmodule
rewards "customers" true : a + b; endrewards
"""

Result = TypeVar("Result")


def timed(run: Callable[[], Result], runs: int = 1) -> tuple[Result, float]:
    """The result and the least CPU time. Each run starts with SymPy's cache empty."""
    times = []
    for _ in range(runs):
        clear_cache()
        start = time.process_time()
        result = run()
        times.append(time.process_time() - start)
    return result, min(times)


def storm_mean(size: int) -> Fraction:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tandem.sm"
        path.write_text(PRISM.format(size=size), encoding="utf-8")
        program = stormpy.parse_prism_program(path)
    (query,) = stormpy.parse_properties('R{"customers"}=? [ S ]', program)
    model = stormpy.build_model[stormpy.Rational](program, [query])
    return Fraction(str(stormpy.model_checking(model, query).get_value(model.initial_states[0])))


def report(rival: str, theirs: float, ours: float, target: int) -> None:
    verdict = "met" if theirs >= target * ours else "MISSED"
    print(f"  {rival:<24}{theirs:8.2f} s\n  {'symq':<24}{ours:8.2f} s")
    print(f"  ratio {theirs / ours:.1f}   target {target}: {verdict}")


def exact() -> None:
    print("30 by 30 (961 states), exact mean, from the file")
    value, ours = timed(lambda: read_chain(TANDEM).with_parameters(K1=30, K2=30).mean("a + b"), 3)
    expected, theirs = timed(lambda: storm_mean(30))
    if value.fraction != expected:
        raise SystemExit("symq and stormpy disagree")
    report("stormpy", theirs, ours, 10)


def symbolic() -> None:
    print("4 by 4, all 25 probabilities in three symbolic rates")
    law, ours = timed(lambda: read_chain(TANDEM).with_symbols(K1=4, K2=4).stationary_formulas(), 3)
    system = DomainMatrix.from_Matrix(read_chain(TANDEM).with_symbols(K1=4, K2=4).generator().T)
    space, theirs = timed(system.nullspace)
    point = dict(zip(sympy.symbols("lam mu1 mu2"), map(sympy.Integer, (3, 7, 19)), strict=True))
    weights = list(space.to_Matrix().xreplace(point))
    if [p.xreplace(point) for p in law.values()] != [w / sum(weights) for w in weights]:
        raise SystemExit("symq and SymPy disagree")
    report("DomainMatrix.nullspace", theirs, ours, 20)


def large() -> None:
    print("100 by 100 (10,201 states), 30 digits")
    chain = read_chain(TANDEM).with_parameters(K1=100, K2=100)
    value, seconds = timed(lambda: chain.mean("a + b"))
    if chain.throughput("arrival").text != chain.throughput("departure").text:
        raise SystemExit("the flows in and out differ")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    verdict = "met" if seconds <= 60 and megabytes <= 2000 else "MISSED"
    print(f"  {value} ({value.guarantee})")
    print(f"  {seconds:.1f} s and {megabytes:.0f} MB   target 60 s and 2 GB: {verdict}")


if __name__ == "__main__":
    large()  # first, so that the peak of memory is its own
    exact()
    symbolic()
