"""Time, peak RAM and disk of whole runs, as Markdown tables. Run it on an idle machine (Linux or macOS)."""

import argparse
import sys
import tempfile
from pathlib import Path

from bench.cases import answers, steps
from bench.measure import Bench, Failed
from bench.suites import Table, suites
from bench.tables import Case

from bene_ooc.model.errors import BeneError
from bene_ooc.model.units import format_seconds


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", help="see --list (default: small and bounds)")
    add("--list", action="store_true", help="show the suites and their cases, and measure nothing")
    add("--only", action="append", metavar="TEXT", help="only the cases that contain this; repeatable")
    add("--skip", action="append", default=[], metavar="TEXT", help="no case that contains this; repeatable")
    add("--case", action="append", default=[], help='your own, like "flags --score bic" or "top zoo -k 9"')
    add("--repeats", type=int, default=3, help="tries of a case under 12 s, for their median (default: 3)")
    add("--timeout", type=int, default=0, metavar="SECONDS", help="stop a process after this long, and go on")
    add("--data-dir", type=Path, default=Path("data"), help="the CSV files (default: data)")
    add("--work-dir", type=Path, default=Path(), help="on the disk to measure (default: here)")
    add("--bene", type=Path, help="a built copy of bene (default: data2net.sh on the PATH)")
    add("--gobnilp", type=Path, help="a built copy of GOBNILP (default: gobnilp on the PATH)")
    add("--earlier", type=Path, help="a checkout of an earlier release")
    add("--picture", type=Path, default=Path("growth.png"), help="the plots of `growth`")
    add("--largest", type=int, default=30, help="the most variables in `growth`")
    return parser


def _chosen(arguments: argparse.Namespace) -> list[tuple[str, Table]]:
    """The tables to make, each with its suite's name and the cases that were picked."""
    known, own = suites(arguments), [Case(text) for text in arguments.case]
    if unknown := set(arguments.suites) - set(known):
        raise Failed(f"no suite {unknown.pop()!r}: choose from {', '.join(known)}")
    default = [] if own else list(known) if arguments.list else ["small", "bounds"]
    planned = [case for case in own if case.command == "learn" and "--time-limit" not in case.text]
    tables = [
        ("--case", Table("Cases", steps, planned)),
        ("--case", Table("Answers", answers, [case for case in own if case not in planned])),
    ]
    for name in arguments.suites or default:
        for table in known[name]:
            cases = [
                case
                for case in table.cases
                if any(text in case.text for text in arguments.only or [""])
                and not any(text in case.text for text in arguments.skip)
            ]
            tables.append((name, table._replace(cases=cases)))
    if not any(table.cases for _, table in tables):
        raise Failed("--only and --skip leave no case: see --list")
    return [(name, table) for name, table in tables if table.cases]


def _run(tables: list[Table], arguments: argparse.Namespace) -> int:
    """Returns the number of failures. None of them costs the tables after it."""
    failures = 0
    arguments.work_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=arguments.work_dir) as work:
        bench = Bench(arguments.data_dir, Path(work).resolve(), arguments.repeats, max(arguments.timeout, 0))
        print(f"`--help` takes {format_seconds(bench.ours('--help').seconds)}.")
        for table in tables:
            try:
                failures += table.run(bench, table.title, table.cases)
            except (Failed, BeneError) as error:
                print(f"error: {table.title}: {error}", file=sys.stderr)
                failures += 1
    return failures


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    try:
        chosen = _chosen(arguments)
        if not arguments.list:
            return 1 if _run([table for _, table in chosen], arguments) else 0
    except (Failed, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    for name, table in chosen:
        print(f"{name}: {table.title}", *(case.text for case in table.cases), sep="\n    ")
    return 0


if __name__ == "__main__":
    sys.exit(main())
