"""show how far a run has come"""

import argparse

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import print_json
from bene_ooc.model.units import format_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_run_dir(parser)
    shared.add_json(parser)


def execute(arguments: argparse.Namespace) -> None:
    status = bene_ooc.status(arguments.run_dir)
    if arguments.json:
        return print_json(status)
    state = "finished" if status["finished"] else "not finished"
    holder = "a process is running in it" if status["running"] else "no process holds it"
    print(f"{status['variables']} variables, {status['score']}: {state}; {holder}.")
    for name, step in status["steps"].items():
        done, total = step["done"], step["total"]
        if total == 0:
            continue
        progress = f"{done:,} files so far" if total is None else f"{done:,} of {total:,} files"
        share = f"{100 * done // total}%" if total else ""
        print(f"  {name.replace('_', ' '):<14}{share:>5}{progress:>26}{format_bytes(step['disk_bytes']):>12}")
    print(f"{format_bytes(status['disk_bytes'])} on disk.")
