"""print the RAM, disk and time that learn would need, and write nothing"""

import argparse
from typing import Any

import bene_ooc
from bene_ooc.cli import arguments as shared
from bene_ooc.model.units import format_bytes, format_seconds

add_arguments = shared.add_learning


def execute(arguments: argparse.Namespace) -> None:
    from bene_ooc.api.options import LearnOptions

    options = shared.given(arguments, LearnOptions.__annotations__)
    plan = bene_ooc.plan(arguments.data, arguments.score, arguments.ess, **options)
    if arguments.json:
        return shared.print_json(plan)
    print(f"Blocks of 2^{plan['block_size'].bit_length() - 1} sets; workers: {plan['workers']}.\n")
    if plan["bounds"]:
        print(_table("Estimate, with bounds", plan))
        print(_table("Worst case, none skipped", plan["worst_case"]))
        print("The estimate of step 1 is sampled. That of step 3 is a guess, since its bounds need step 2.")
    else:
        print(_table("Every tile", plan))
    print(
        f"It fits: {format_bytes(plan['free_disk_bytes'])} of disk is free."
        if plan["fits"]
        else f"It does not fit: {plan['reason']}."
    )


def _table(title: str, costs: dict[str, Any]) -> str:
    lines = [f"{title:<26}{'RAM at most':>12}{'Disk':>12}{'Time':>14}"]
    for step, cost in [*costs["steps"].items(), ("whole run", costs)]:
        sizes = f"{format_bytes(cost['memory_bytes']):>12}{format_bytes(cost['disk_bytes']):>12}"
        lines.append(f"  {step.replace('_', ' '):<24}{sizes}{format_seconds(cost['seconds']):>14}")
    return "\n".join(lines) + "\n"
