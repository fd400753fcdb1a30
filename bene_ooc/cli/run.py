"""run, or continue, the experiment in a TOML file"""

import argparse

from bene_ooc.cli import arguments as shared
from bene_ooc.units import format_bytes, format_seconds

_OVERRIDES = ("memory", "workers", "scheduler", "free_tables", "block_size", "no_bounds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG.toml")
    parser.add_argument(
        "--check", action="store_true", help="only validate it, and list its runs with their planned cost"
    )
    parser.add_argument(
        "--data-dir", metavar="DIR", help="where the data paths start (default: the config's folder)"
    )
    parser.add_argument("--output-dir", metavar="DIR", help="in place of the config's [output] dir")
    shared.add_layout(shared.add_resources(parser))


def execute(arguments: argparse.Namespace) -> int:
    from bene_ooc.engine.progress import make_progress
    from bene_ooc.experiments import runner
    from bene_ooc.experiments.config import read_config

    config = read_config(
        arguments.config, arguments.data_dir, arguments.output_dir, shared.given(arguments, _OVERRIDES)
    )
    if arguments.check:
        for label, plan in runner.check(config):
            costs = f"{format_seconds(plan['seconds'])}, {format_bytes(plan['memory_bytes'])} of RAM, {format_bytes(plan['disk_bytes'])} of disk"
            print(f"{label}: {costs}" + ("" if plan["fits"] else f"; does not fit: {plan['reason']}"))
        print(f"{arguments.config} is valid.")
        return 0
    arguments.interrupts.repeat = True
    outcome = runner.run(config, make_progress(True))
    print(outcome)
    return 1 if outcome.failed else 0
