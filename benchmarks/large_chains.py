"""Large chains at 30 certified digits, each from its file and in a new process.

Give names, such as `line-7 kanban-3`, to run only those.
"""

import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path

import stormpy

from symq import Value
from symq.markov import read_chain

LINE = Path(__file__).parents[1] / "examples" / "line.toml"
LINE_IN_PRISM = """ctmc
module line
  a : [0..{K}]; b : [0..{K}]; c : [0..{K}]; d : [0..{K}];
  <> a < {K} -> 1 : (a' = a + 1);
  <> a > 0 & b < {K} -> 3/2 : (a' = a - 1) & (b' = b + 1);
  <> b > 0 & c < {K} -> 5/4 : (b' = b - 1) & (c' = c + 1);
  <> c > 0 & d < {K} -> 7/5 : (c' = c - 1) & (d' = d + 1);
  <> d > 0 -> 6/5 : (d' = d - 1);
endmodule
rewards "customers" true : a + b + c + d; endrewards
"""


def solve(
    path: Path, ask: Callable[..., Value], target: float | None = None, **parameters: int
) -> tuple[Value, float]:
    start = time.process_time()
    chain = read_chain(path).with_parameters(**parameters)
    value = ask(chain)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    report = f"  {len(chain.states):,} states in {seconds:.2f} s and {megabytes:,.0f} MB"
    if target:
        is_met = seconds <= target and megabytes <= 4000
        report += f"   target {target} s and 4 GB: {'met' if is_met else 'MISSED'}"
    print(f"  {value} ({value.guarantee})\n{report}")
    return value, seconds


def line(places: int, target: float, folder: Path) -> None:
    value, ours = solve(LINE, lambda chain: chain.mean("a + b + c + d"), target, K=places)
    (path := folder / "line.sm").write_text(LINE_IN_PRISM.format(K=places), encoding="utf-8")
    start = time.process_time()
    program = stormpy.parse_prism_program(path)
    (query,) = stormpy.parse_properties('R{"customers"}=? [ S ]', program)
    model = stormpy.build_model(program, [query])
    rough = float(stormpy.model_checking(model, query).get_value(model.initial_states[0]))
    theirs = time.process_time() - start
    digits = -math.log10(abs(Fraction(rough) / Fraction(value.text) - 1))
    print(f"  stormpy in doubles: {rough!r}, with {digits:.1f} digits right, in {theirs:.2f} s")
    print(f"  symq takes {ours / theirs:.2f} times as long")


def event(name: str, when: str, rate: object, less: list[str], more: list[str]) -> str:
    changes = [f'{x} = "{x} - 1"' for x in less] + [f'{x} = "{x} + 1"' for x in more]
    return f'{name} = {{ when = "{when}", rate = "{rate}", then = {{ {", ".join(changes)} }} }}'


def written(folder: Path, variables: list[str], events: list[str]) -> Path:
    lines = ["[state]", *(f"{x} = 0" for x in variables), "[events]", *events]
    (path := folder / "chain.toml").write_text("\n".join(lines), encoding="utf-8")
    return path


def kanban(cards: int, folder: Path) -> None:
    """The four cells of Ciardo and Tilgner. A part is being worked on, to be redone, or done."""

    def free(k: int) -> str:
        return f"work{k} + redo{k} + done{k} < {cards}"

    events = [
        event("enter", free(1), 1, [], ["work1"]),
        event("fork", f"done1 > 0 and {free(2)} and {free(3)}", 0.4, ["done1"], ["work2", "work3"]),
        event("join", f"done2 > 0 and done3 > 0 and {free(4)}", 0.5, ["done2", "done3"], ["work4"]),
        event("leave", "done4 > 0", 0.9, ["done4"], []),
    ]
    for k, speed in enumerate((1.2, 1.4, 1.3, 1.1), 1):
        work, redo, done = f"work{k}", f"redo{k}", f"done{k}"
        events += [
            event(f"pass{k}", f"{work} > 0", f"0.7*{speed}", [work], [done]),
            event(f"fail{k}", f"{work} > 0", f"0.3*{speed}", [work], [redo]),
            event(f"back{k}", f"{redo} > 0", 0.3, [redo], [work]),
        ]
    variables = [f"{place}{k}" for k in range(1, 5) for place in ("work", "redo", "done")]
    path = written(folder, variables, events)
    value, _ = solve(path, lambda chain: chain.throughput("enter"))
    if value.text != read_chain(path).throughput("leave").text:
        raise SystemExit("the flows in and out differ")


def six_queues(folder: Path) -> None:
    """Independent queues of 8 places, so that the mean is known."""
    loads = {f"n{k}": Fraction(k + 2, 7) for k in range(6)}
    events = [event(f"in_{n}", f"{n} < 8", load, [], [n]) for n, load in loads.items()]
    events += [event(f"out_{n}", f"{n} > 0", 1, [n], []) for n in loads]
    path = written(folder, list(loads), events)
    value, _ = solve(path, lambda chain: chain.mean(" + ".join(loads)), 300)
    exact = sum(
        sum(n * load**n for n in range(9)) / sum(load**n for n in range(9))
        for load in loads.values()
    )
    if abs(Fraction(value.text) / exact - 1) > 1e-29:
        raise SystemExit("the mean is not that of the product form")


BENCHMARKS = {
    "line-7": partial(line, 7, 2),
    "line-15": partial(line, 15, 25),
    "kanban-2": partial(kanban, 2),
    "kanban-3": partial(kanban, 3),
    "six-queues": six_queues,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            context = multiprocessing.get_context("spawn")
            process = context.Process(target=BENCHMARKS[name], args=(Path(scratch),))
            process.start()
            process.join()
        if process.exitcode:
            raise SystemExit(process.exitcode)
