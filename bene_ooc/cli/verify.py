"""check every file of a run against its hash"""

import argparse
import sys

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_run_dir(parser)
    shared.add_json(parser)


def execute(arguments: argparse.Namespace) -> int:
    damaged = bene_ooc.verify(arguments.run_dir, progress=True)
    if arguments.json:
        print_json({"damaged": damaged})
    else:
        print("\n".join(f"{name} {reason}" for name, reason in damaged.items()) or "Every file is sound.")
    if damaged:
        print(f"`bene-ooc resume {arguments.run_dir}` computes them again.", file=sys.stderr)
    return 1 if damaged else 0
