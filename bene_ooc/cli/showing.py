"""Solving with progress, and printing and saving a network."""

import argparse
from pathlib import Path
from typing import Any

from bene_ooc.cli.arguments import print_json


def check_outputs(arguments: argparse.Namespace, *inputs: str) -> None:
    from bene_ooc.writers.files import check_target

    for path in arguments.out or ():
        check_target(Path(path).expanduser(), inputs)


def show(network: Any, arguments: argparse.Namespace) -> None:
    """The result is printed first, so that a file that cannot be written does not lose it."""
    from bene_ooc.api import solving
    from bene_ooc.api.options import output_paths

    try:
        if arguments.json:
            print_json(network.to_dict())
        else:
            print(network, flush=True)
    finally:
        solving.save_all(network, output_paths(vars(arguments)))


def solve_and_show(problem: Any, resources: Any, arguments: argparse.Namespace) -> None:
    from bene_ooc.api import solving
    from bene_ooc.api.network import Network
    from bene_ooc.api.options import output_paths
    from bene_ooc.runtime.progress import make_progress

    arguments.interrupts.progress = progress = make_progress(True)
    show(Network(solving.solve(problem, resources, output_paths(vars(arguments)), progress)), arguments)
