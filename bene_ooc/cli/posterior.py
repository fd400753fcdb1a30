"""compute the posterior probability of every arc"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import run_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("posterior")
    group.add_argument(
        "--prior",
        metavar="NAME",
        help="order (default) counts a graph once per ordering that it fits; graph counts it once",
    )
    group.add_argument(
        "--tolerance", type=float, metavar="X", help="the error to allow in each probability (default 1e-5)"
    )
    shared.add_uncertainty(parser)


def execute(arguments: argparse.Namespace) -> None:
    run_and_show(bene_ooc.posterior, arguments)
