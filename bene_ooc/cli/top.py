"""list the best equivalence classes"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import run_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("top")
    group.add_argument("-k", type=int, metavar="K", help="how many (default 10)")
    shared.add_uncertainty(parser)


def execute(arguments: argparse.Namespace) -> None:
    run_and_show(bene_ooc.top, arguments)
