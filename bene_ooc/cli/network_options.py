"""The options that constrain a network, and those that write it."""

import argparse


def add_constraints(parser: argparse.ArgumentParser) -> None:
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
        "--constraints",
        metavar="FILE",
        help="lines `require A B`, `forbid A B` and `tier A B ...`, or Tetrad's knowledge",
    )
    for name, kind in (("blacklist", "forbidden"), ("whitelist", "required")):
        group.add_argument(f"--{name}", metavar="FILE", help=f"{kind} arcs, as a table with `from` and `to`")


NETWORK_FORMATS = ".json, .csv, .adj.csv (a matrix), .dot, .graphml, .txt (bnlearn), .bif, .svg, .png or .jkl"
READABLE_NETWORKS = (
    "JSON, BIF, DOT, GraphML, an arc list, an adjacency matrix, a model string or Tetrad's text"
)
