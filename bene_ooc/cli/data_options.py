"""The options for reading data."""

import argparse
from typing import Any


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        metavar="DATA",
        help="CSV, TSV, .xlsx, .parquet, .dta, .sav, .arff, .tab, .dat, .idt or .jkl; - is standard input",
    )


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data")
    group.add_argument("--columns", metavar="A,B", action=_Joined, help="use only these variables")
    group.add_argument("--drop", metavar="A,B", action=_Joined, help="leave these out")
    group.add_argument(
        "--no-header", action="store_true", help="the first line is data; names become V1, V2, ..."
    )
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")
    group.add_argument(
        "--missing",
        metavar="RULE",
        help="for empty cells, ?, NA, NaN, #REF! and the like: error (default), category or drop",
    )
    group.add_argument(
        "--na", metavar="TEXT", action="append", help="one more spelling of a missing cell; repeatable"
    )
    group.add_argument(
        "--discretize", type=int, metavar="K", help="cut numeric columns with many values into K bins"
    )
    group.add_argument("--binning", metavar="HOW", help="bins of equal width (default) or by quantile")
    group.add_argument(
        "--bins",
        metavar="COLUMN=K",
        action="append",
        help="one column's number of bins, or its cut points, as in age=18,65 (18, is one); repeatable",
    )
    group.add_argument(
        "--merge-case", action="store_true", help="merge levels that differ only in letter case"
    )
    group.add_argument(
        "--accept-many-levels", action="store_true", help="keep continuous and ID-like columns as they are"
    )
    group.add_argument(
        "--weights", metavar="COLUMN", help="the column that says how many times each row counts"
    )
    group.add_argument(
        "--intervention",
        metavar="COLUMN",
        help="the column that says which variables were set by hand in each row: "
        "names or column numbers from 1, with ; between; empty or 0 is none",
    )


class _Joined(argparse.Action):
    """A list that may also be given in several parts."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        setattr(namespace, self.dest, ",".join(filter(None, (getattr(namespace, self.dest), values))))
