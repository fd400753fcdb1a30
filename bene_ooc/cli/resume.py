"""continue a run from its directory alone"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import run_and_show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_run_dir(parser)
    shared.add_time_limit(shared.add_resources(parser))
    shared.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    run_and_show(bene_ooc.resume, arguments)
