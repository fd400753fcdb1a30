"""how one network differs from another"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.network_options import READABLE_NETWORKS
from bene_ooc.cli.showing import call_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="FIRST", help=READABLE_NETWORKS)
    parser.add_argument(
        "second", metavar="SECOND", help="the network to hold it against, such as the true one"
    )
    parser.add_argument(
        "--as-graphs", action="store_true", help="compare the arcs as given, and not the equivalence classes"
    )
    shared.add_output(parser, ".json, .csv, .svg or .png")


def execute(arguments: argparse.Namespace) -> None:
    call_and_show(bene_ooc.compare, arguments, arguments.first, arguments.second, command="compare")
