"""find an optimal network"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import run_and_show

add_arguments = shared.add_learning


def execute(arguments: argparse.Namespace) -> None:
    run_and_show(bene_ooc.learn, arguments)
