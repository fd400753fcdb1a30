"""run, or continue, the experiment in a TOML file"""

import argparse

from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import keywords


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
    from bene_ooc.experiments import runner
    from bene_ooc.runtime.progress import make_progress

    config = runner.load(arguments.config, keywords(arguments, "config", "check"))
    if arguments.check:
        for line in runner.check(config):
            print(line, flush=True)
        print(f"{arguments.config} is valid.")
        return 0
    arguments.interrupts.repeat = True
    lab = runner.run(config, make_progress(True))
    earlier = len(lab.rows) - lab.computed - lab.failed
    print(
        f"Runs: {lab.computed} computed, {earlier} done before, {lab.failed} failed. "
        f"See {config.output / 'report.md'}"
    )
    return 1 if lab.failed else 0
