"""print the RAM, disk and time that a run would need, and write nothing"""

import argparse
from typing import Any

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.cli.showing import keywords, print_json
from bene_ooc.model.units import format_bytes, format_seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_learning(parser)
    group = parser.add_argument_group("planning for another command")
    group.add_argument("--command", metavar="NAME", help="learn (default), posterior, top or bootstrap")
    group.add_argument("--prior", metavar="NAME", help="that of posterior")
    group.add_argument("--tolerance", type=float, metavar="X", help="that of posterior")
    group.add_argument("-k", type=int, metavar="K", help="that of top")
    group.add_argument("--samples", type=int, metavar="B", help="that of bootstrap")


def execute(arguments: argparse.Namespace) -> None:
    plan = bene_ooc.plan(**keywords(arguments))
    if arguments.json:
        return print_json(plan)
    needs = (
        f"about {format_seconds(plan['seconds'])}, {format_bytes(plan['disk_bytes'])} of disk "
        f"({format_bytes(plan['free_disk_bytes'])} is free), "
        f"and at most {format_bytes(plan['memory_bytes'])} of RAM"
    )
    print(f"It fits: {needs}." if plan["fits"] else f"It does not fit: {plan['reason']}.")
    if plan["ends_early"]:
        print("Those figures are for the whole run. The time limit will likely end it sooner.")
    passes = f"Passes: {plan['passes']}; blocks of 2^{plan['block_size'].bit_length() - 1} sets"
    way = "Parent sets are searched one by one" if plan["sparse"] else passes
    print(f"{way}; workers: {plan['workers']}.\n")
    print(_table("Estimate, with bounds" if plan["bounds"] else "Every tile", plan))
    if plan["bounds"]:
        print("\nStep 1 is sampled. Whatever follows step 2 is a guess, since its size shows only then.")


def _table(title: str, costs: dict[str, Any]) -> str:
    lines = [f"{title:<26}{'RAM at most':>12}{'Disk':>12}{'Time':>14}"]
    steps = [(step, cost) for step, cost in costs["steps"].items() if cost["seconds"] or cost["disk_bytes"]]
    for step, cost in [*steps, ("whole run", costs)]:
        sizes = f"{format_bytes(cost['memory_bytes']):>12}{format_bytes(cost['disk_bytes']):>12}"
        lines.append(f"  {step.replace('_', ' '):<24}{sizes}{format_seconds(cost['seconds']):>14}")
    return "\n".join(lines)
