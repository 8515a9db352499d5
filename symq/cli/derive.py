"""`symq derive`: from a chain's events to a long-run formula, with every step checked."""

from pathlib import Path

import click

from symq.cli.check import report_derivations, status_of_step
from symq.cli.options import format_option, keys_argument, output_option
from symq.cli.output import open_output
from symq.cli.results import time_limit_option
from symq.cli.status import Status, worst
from symq.markov import read_chain
from symq.markov.events import read_tree
from symq.markov.long_run import script_of
from symq.models.chain.formulas import symbolic_chain
from symq.numeric.time_limit import run_limited
from symq.proof.run.checking import check


@click.command()
@click.argument("file")
@keys_argument
@click.option(
    "--of",
    required=True,
    metavar="EXPRESSION",
    help="An expression for its mean, a condition for its probability, or a power such as z^n.",
)
@time_limit_option
@click.option("--no-cache", is_flag=True, help="Neither use nor keep the verdicts in the cache.")
@output_option
@format_option("text", "latex", "python")
def command(
    file: str,
    keys: dict[str, str],
    of: str,
    time_limit: float | None,
    no_cache: bool,
    output: Path | None,
    output_format: str,
) -> Status:
    """Derive a long-run mean or probability of the chain in FILE. Its rates stay symbols.

    \b
    symq derive examples/unbounded/vacations.toml --of n
    symq derive vacations.toml --of "n == 0" mu=1 -o appendix.tex
    symq derive vacations.toml --of z^n -o vacations.py

    Text and LaTeX show the verdict on each step. A Python file is for `symq check`.
    """
    chain = symbolic_chain(read_chain(file), [read_tree(of)], keys)
    script = run_limited(time_limit, lambda: script_of(chain, of))
    with open_output(output) as stream:
        if output_format == "python":
            stream.write(script.source() + "\n")
            return Status.OK
        report = check(script.derivation(), cache=not no_cache)
        steps = report_derivations(
            iter([report]), stream, output_format, verbose=False, narrated=True
        )
    return worst(status_of_step(step, strict=False) for step in steps)
