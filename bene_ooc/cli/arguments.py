"""Options that several commands share. Each is named like the keyword that it becomes."""

import argparse
from typing import Any

from bene_ooc.cli.data_options import add_data, add_reading
from bene_ooc.cli.network_options import NETWORK_FORMATS, add_constraints
from bene_ooc.scores.names import SCORES


def add_scored_data(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    group = parser.add_argument_group("score")
    group.add_argument("--score", metavar="NAME", help=f"{', '.join(SCORES)} (default bdeu)")
    group.add_argument(
        "--ess", type=float, metavar="X", help="BDeu's sample size (default 1), or BDq's prior (0.5)"
    )
    group.add_argument(
        "--alpha-mu", type=float, metavar="X", help="BGe's sample size for the means (default 1)"
    )
    group.add_argument(
        "--alpha-w", type=float, metavar="X", help="BGe's degrees of freedom (default: variables + 2)"
    )
    group.add_argument(
        "--arc-penalty", type=float, metavar="X", help="subtracted from the score for every arc"
    )
    add_reading(parser)


def add_problem(parser: argparse.ArgumentParser, formats: str = NETWORK_FORMATS) -> Any:
    """All that a run on data takes. Returns the group of resources."""
    add_scored_data(parser)
    add_constraints(parser)
    group = add_resources(parser)
    group.add_argument(
        "--run-dir", metavar="DIR", help="keep the tables here; the same command continues the run"
    )
    add_layout(group)
    add_output(parser, formats)
    return group


def add_learning(parser: argparse.ArgumentParser) -> None:
    add_time_limit(add_problem(parser))


def add_uncertainty(parser: argparse.ArgumentParser) -> None:
    """For the commands that have no answer before their end."""
    group = add_problem(parser, ".json, .csv, .svg or .png")
    group.add_argument("--time-limit", metavar="TIME", help="like 90s, 10m or 2h: stop with an error by then")


def add_time_limit(group: Any) -> None:
    group.add_argument(
        "--time-limit",
        metavar="TIME",
        help="like 90s, 10m or 2h: the best network found by then, proved or not",
    )


def add_resources(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("resources")
    group.add_argument(
        "--memory", metavar="SIZE", help="ceiling on resident memory (default 2GiB, or half the free RAM)"
    )
    group.add_argument(
        "--disk", metavar="SIZE", help="ceiling on the run directory (default: the free space)"
    )
    group.add_argument("--workers", type=int, metavar="N", help="threads (default: the usable cores)")
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run the blocks on a Dask cluster that shares the run directory",
    )
    group.add_argument(
        "--free-tables", action="store_true", help="delete each table once no later step needs it"
    )
    return group


def add_layout(group: Any) -> None:
    group.add_argument(
        "--block-size", metavar="N", help="sets per block, like 65536 or 2^16 (default: from --memory)"
    )
    group.add_argument("--no-bounds", action="store_true", help="compute and store every tile")


def add_output(parser: argparse.ArgumentParser, formats: str = NETWORK_FORMATS) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--out", action="append", metavar="FILE", help=f"write {formats}; repeatable")
    add_json(group)


def add_json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def add_run_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run_dir", metavar="RUN_DIR")
