"""the score of a given network, in total and per variable"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.network_options import READABLE_NETWORKS
from bene_ooc.cli.showing import call_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_scored_data(parser)
    parser.add_argument("--network", required=True, metavar="FILE", help=READABLE_NETWORKS)
    shared.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    call_and_show(bene_ooc.score, arguments, arguments.data, arguments.network)
