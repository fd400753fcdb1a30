"""Options that several commands share."""

import argparse
import json
from collections.abc import Iterable
from typing import Any

from bene_ooc.scores.catalog import TITLES


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        metavar="DATA",
        help="CSV, TSV, .xlsx, .parquet, .arff, .tab, .dat, .idt or .jkl; - is standard input",
    )
    group = parser.add_argument_group("score")
    group.add_argument("--score", default="bdeu", metavar="NAME", help=f"{', '.join(TITLES)} (default bdeu)")
    group.add_argument(
        "--ess", type=float, metavar="X", help="BDeu's sample size (default 1), or BDq's prior (0.5)"
    )
    group = parser.add_argument_group("reading the data")
    group.add_argument("--columns", metavar="A,B", action=_Joined, help="use only these variables")
    group.add_argument("--drop", metavar="A,B", action=_Joined, help="leave these out")
    group.add_argument(
        "--no-header", action="store_true", help="the first line is data; names become V1, V2, ..."
    )
    group.add_argument(
        "--missing",
        metavar="RULE",
        help="for empty cells, ?, NA, N/A and NaN: error (default), category or drop",
    )
    group.add_argument(
        "--discretize", type=int, metavar="K", help="cut numeric columns with many values into K bins"
    )
    group.add_argument("--binning", metavar="HOW", help="bins of equal width (default) or by quantile")
    group.add_argument(
        "--merge-case", action="store_true", help="merge levels that differ only in letter case"
    )
    group.add_argument(
        "--accept-many-levels", action="store_true", help="keep continuous and ID-like columns as they are"
    )


class _Joined(argparse.Action):
    """A list that may also be given in several parts."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        setattr(namespace, self.dest, ",".join(filter(None, (getattr(namespace, self.dest), values))))


def add_learning(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    group = parser.add_argument_group("constraints")
    group.add_argument("--max-parents", type=int, metavar="K", help="cap on the in-degree (default none)")
    for name in ("require", "forbid"):
        group.add_argument(
            f"--{name}",
            nargs=2,
            action="append",
            metavar=("A", "B"),
            help=f"{name} the arc A -> B; repeatable",
        )
    group.add_argument(
        "--tier",
        dest="tiers",
        action="append",
        metavar="A,B",
        help="repeatable; no arc points to an earlier tier",
    )
    group.add_argument(
        "--constraints", metavar="FILE", help="lines `require A B`, `forbid A B` and `tier A B ...`"
    )
    group = add_resources(parser)
    group.add_argument(
        "--run-dir", metavar="DIR", help="keep the tables here; the same command continues the run"
    )
    add_layout(group)
    add_output(parser)


def add_resources(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("resources")
    group.add_argument(
        "--memory", metavar="SIZE", help="ceiling on resident memory (default 2GiB, or half the free RAM)"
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


def add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        action="append",
        metavar="FILE",
        help="write .json, .csv, .dot, .graphml, .txt (bnlearn), .bif, .svg, .png or .jkl; repeatable",
    )
    add_json(group)


def add_json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def add_run_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run_dir", metavar="RUN_DIR")


def given(arguments: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    """The options among `keys` that the user set."""
    return {
        key: value
        for key in keys
        if (value := getattr(arguments, key, None)) is not None and value is not False
    }


def print_json(document: object) -> None:
    print(json.dumps(document), flush=True)
