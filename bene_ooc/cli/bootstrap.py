"""count how often each arc comes back when the rows are resampled"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import run_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("bootstrap")
    group.add_argument("--samples", type=int, metavar="B", help="the number of resamples (default 200)")
    group.add_argument("--seed", type=int, metavar="S", help="decides the resamples (default 0)")
    group.add_argument(
        "--threshold",
        type=float,
        metavar="X",
        help="the strength to exceed in the averaged network (default: estimated)",
    )
    shared.add_uncertainty(parser)


def execute(arguments: argparse.Namespace) -> None:
    run_and_show(bene_ooc.bootstrap, arguments)
