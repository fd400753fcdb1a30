"""find an optimal network"""

import argparse

from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import solve_and_show

add_arguments = shared.add_learning


def execute(arguments: argparse.Namespace) -> None:
    from bene_ooc.api import solving

    solve_and_show(*solving.pose(arguments.data, arguments.score, arguments.ess, vars(arguments)), arguments)
