"""Time, peak RAM and disk of whole runs, as Markdown tables. Run it on an idle machine (Linux or macOS)."""

import argparse
import sys
import tempfile
from pathlib import Path

from bench import cases, growth, limits, peers
from bench.measure import Bench, Failed

from bene_ooc.model.errors import BeneError
from bene_ooc.model.units import format_seconds

SUITES = (*cases.SUITES, "peers", "limits", "growth")


def run_suite(suite: str, bench: Bench, arguments: argparse.Namespace) -> int:
    if suite == "peers":
        peers.against_bene(bench, arguments.bene)
        peers.against_hill_climbing(bench)
    elif suite == "limits":
        limits.run_limits(bench)
        limits.run_workers(bench)
    elif suite == "growth":
        growth.run_growth(bench, arguments.picture, arguments.largest)
    else:
        return cases.run_cases(bench, suite, cases.SUITES[suite])
    return 0


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"{', '.join(SUITES)} (default: small and bounds)")
    parser.add_argument("--data-dir", type=Path, default=Path("data"), help="the CSV files (default: data)")
    parser.add_argument("--case", action="append", help='a case of your own, like "flags --score bic"')
    parser.add_argument(
        "--work-dir", type=Path, default=Path(), help="on the disk to measure (default: here)"
    )
    parser.add_argument("--bene", type=Path, help="a built copy of bene (default: data2net.sh on the PATH)")
    parser.add_argument("--repeats", type=int, default=3, help="tries of a short case, for their median")
    parser.add_argument("--picture", type=Path, default=Path("growth.png"), help="the plots of `growth`")
    parser.add_argument("--largest", type=int, default=30, help="the most variables in `growth`")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite {unknown.pop()!r}: choose from {', '.join(SUITES)}")
    try:
        with tempfile.TemporaryDirectory(prefix="benchmark-", dir=arguments.work_dir) as work:
            bench = Bench(arguments.data_dir, Path(work).resolve(), arguments.repeats)
            bench.learn(growth.random_network_file(bench.work, 26, 200))  # compiles every kernel
            print(f"`--help` takes {format_seconds(bench.ours('--help').seconds)}.")
            failures = cases.run_cases(bench, "cases", arguments.case) if arguments.case else 0
            suites = arguments.suites or ([] if arguments.case else ["small", "bounds"])
            return 1 if failures + sum(run_suite(suite, bench, arguments) for suite in suites) else 0
    except (Failed, BeneError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
