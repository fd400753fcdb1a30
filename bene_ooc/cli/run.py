"""run, or continue, the experiment in a TOML file"""

import argparse
from functools import partial

from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG.toml")
    group = parser.add_argument_group("experiment")
    group.add_argument(
        "--check", action="store_true", help="only validate it, and list its runs with their planned cost"
    )
    group.add_argument(
        "--data-dir", metavar="DIR", help="where the data paths start (default: the config's folder)"
    )
    group.add_argument("--output-dir", metavar="DIR", help="in place of the config's [output] dir")
    group = shared.add_resources(parser)
    shared.add_layout(group)
    shared.add_time_limit(group)


def execute(arguments: argparse.Namespace) -> int:
    from bene_ooc.experiments import runner
    from bene_ooc.runtime.progress import make_progress

    config = runner.load(arguments.config, keywords(arguments, "config", "check"))
    if arguments.check:
        runs, too_large = runner.check(config, partial(print, flush=True))
        if too_large:
            share = "its run" if runs == 1 else f"{too_large} of its {runs} runs"
            print(f"{arguments.config} has no mistakes, but {share} will not fit.")
        else:
            print(f"{arguments.config} is valid, and every run fits.")
        return 0
    arguments.interrupts.repeat = True
    experiment = runner.run(config, make_progress(True))
    earlier = len(experiment.rows) - experiment.computed - experiment.failed
    print(
        f"Runs: {experiment.computed} computed, {earlier} done before, {experiment.failed} failed. "
        f"See {config.output / 'report.md'}"
    )
    return 1 if experiment.failed else 0
