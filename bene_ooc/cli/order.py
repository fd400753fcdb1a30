"""the best network for an ordering, from a finished run"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import call_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_run_dir(parser)
    parser.add_argument("--ordering", required=True, metavar="A,B,C", help="every variable, parents first")
    shared.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    call_and_show(bene_ooc.order, arguments)
