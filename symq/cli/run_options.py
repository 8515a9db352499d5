"""The options of a simulation run, which `symq simulate` and `symq plot` share."""

import click

from symq.cli.options import together

# The arguments of `read_settings`, unread, and `exact`.
run_options = together(
    click.option(
        "--arrivals",
        metavar="N",
        help="Length of the run (default 1e6); with --half-width its limit (default 1e8).",
    ),
    click.option("--half-width", metavar="H", help="Run until the interval is this narrow."),
    click.option("--seed", metavar="S", help="Default: a fresh one, which is reported."),
    click.option("--confidence", metavar="LEVEL", help="Default: 0.95."),
    click.option(
        "--method",
        metavar="cycles|batches",
        help="Regeneration cycles, or batch means for a system that rarely empties.",
    ),
    click.option("--exact/--no-exact", default=True, help="Add the reference value, if any."),
)
