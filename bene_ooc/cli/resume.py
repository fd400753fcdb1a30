"""continue a run from its directory alone"""

import argparse

from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import solve_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_run_dir(parser)
    shared.add_resources(parser)
    shared.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    from bene_ooc.api import solving

    solve_and_show(*solving.reopen(arguments.run_dir, vars(arguments)), arguments)
