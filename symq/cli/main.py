"""The `symq` command: find the subcommand, and turn every failure into a line and a status."""

import io
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from symq.cli.progress import showing_progress
from symq.cli.status import Status, complain, status_of
from symq.errors import InputWarning, SymqError, unknown_name
from symq.version import __version__

# Each is `command` in the module of its name, imported only when it is run.
_COMMANDS = {
    "check": "Check a manuscript, a derivation or the bundled papers.",
    "prove": "Prove or refute claims.",
    "eval": "Compute reference values to any number of digits.",
    "solve": "Find the servers, the load or another key that meets a target.",
    "formula": "Write a closed form as LaTeX or as code.",
    "derive": "Derive a chain's long-run formula, step by step.",
    "compare": "Grade the values of another implementation.",
    "suite": "Write test vectors for the hard regimes of a model.",
    "simulate": "Estimate by regenerative simulation.",
    "plot": "Draw a quantity against the key that is a range.",
    "models": "Describe the models, their keys and their quantities.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise unknown_name("command", cmd_name, _COMMANDS)
        command: click.Command = import_module(f"symq.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 all holds; 1 something is refuted or differs; 2 bad input; "
    "3 undecided, or the digits could not be reached.",
)
@click.version_option(__version__, message="symq %(version)s")
def _symq() -> None:
    """Checked proofs, formulas and reference values for queueing theory."""


def run(arguments: Sequence[str]) -> int:
    """Run one command line in this process, and return its exit status."""
    try:
        with showing_progress(), warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *place, **_: complain(f"warning: {message}")
            status = _invoke(list(arguments) or ["--help"])
        sys.stdout.flush()
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "symq"
        complain(f"{error.format_message()} See '{command} --help'.")
        return Status.BAD_INPUT
    except SymqError as error:
        complain(error)
        return status_of(error)
    except MemoryError:
        complain("out of memory; ask for a smaller system or fewer digits")
        return Status.UNDECIDED
    except KeyboardInterrupt:
        complain("interrupted")
        return Status.INTERRUPTED
    except BrokenPipeError:
        return Status.BROKEN_PIPE
    except OSError as error:
        complain(f"{error}; check the path and the free space")
        return Status.BAD_INPUT
    return status


def _invoke(arguments: list[str]) -> int:
    try:
        with _symq.make_context("symq", arguments) as context:
            return int(_symq.invoke(context) or Status.OK)
    except click.exceptions.Exit as request:
        return request.exit_code


def main() -> NoReturn:
    # Python has None for a stream that the shell has closed.
    sys.stdout = sys.stdout or io.StringIO()
    sys.stderr = sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped is a file for symq to read again. A console shows what it can.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = run(sys.argv[1:])
    except Exception as fault:
        # Python would exit with 1, which here says that something is refuted.
        if os.environ.get("SYMQ_TRACEBACK"):
            traceback.print_exc()
        complain(
            f"internal error ({type(fault).__name__}: {fault}); "
            "please report it, with the output under SYMQ_TRACEBACK=1"
        )
        status = Status.UNDECIDED
    try:
        sys.stdout.flush()
    except OSError:  # already reported, and Python would report it again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
