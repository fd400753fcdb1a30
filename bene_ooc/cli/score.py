"""the score of a given network, in total and per variable"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import check_outputs, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_data(parser)
    parser.add_argument(
        "--network", required=True, metavar="FILE", help="JSON, an arc list in CSV, GraphML or a model string"
    )
    shared.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    from bene_ooc.api.options import ReadOptions

    check_outputs(arguments, arguments.data, arguments.network)
    options = shared.given(arguments, ReadOptions.__annotations__)
    show(
        bene_ooc.score(arguments.data, arguments.network, arguments.score, arguments.ess, **options),
        arguments,
    )
