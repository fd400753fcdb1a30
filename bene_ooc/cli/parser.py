"""The parser of all commands, and the look of their help."""

import argparse
from importlib import import_module
from typing import Any, NoReturn

from bene_ooc.model.errors import InputError
from bene_ooc.version import VERSION

# Each command's example, and the options that its help shows first.
_COMMANDS = {
    "learn": ("DATA.csv --score bic --out network.svg", "--score --max-parents --time-limit --run-dir --out"),
    "posterior": ("DATA.csv --out arcs.svg", "--score --prior --max-parents --run-dir --out"),
    "top": ("DATA.csv -k 20", "-k --score --max-parents --run-dir --out"),
    "bootstrap": ("DATA.csv --samples 200 --out arcs.svg", "--samples --seed --score --run-dir --out"),
    "plan": ("DATA.csv --memory 8GiB --disk 100GiB", "--score --max-parents --memory --disk --command"),
    "resume": ("RUN_DIR --out network.json", "--memory --disk --workers --time-limit --out"),
    "status": ("RUN_DIR", ""),
    "verify": ("RUN_DIR", ""),
    "order": ("RUN_DIR --ordering season,rain,late", ""),
    "score": ("DATA.csv --network network.bif", "--score --ess --missing --discretize --out"),
    "compare": ("learned.json published.bif --out differences.svg", ""),
    "run": ("CONFIG.toml --check", "--check --data-dir --output-dir --memory --disk"),
}


class _Parser(argparse.ArgumentParser):
    """Reports a wrong command line like any other bad input, and lifts some options out of their groups."""

    _main: tuple[list[str], Any] = [], None

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def show_first(self, flags: list[str]) -> None:
        self._main = flags, super().add_argument_group("the options that matter most")

    def add_argument_group(self, *arguments: Any, **keywords: Any) -> Any:
        group, (flags, main) = super().add_argument_group(*arguments, **keywords), self._main
        return _Sorter(group, flags, main) if flags else group


class _Sorter:
    """A group of options that hands some of them to the main group."""

    def __init__(self, group: Any, flags: list[str], main: Any) -> None:
        self._group, self._flags, self._main = group, flags, main

    def add_argument(self, flag: str, **keywords: Any) -> None:
        (self._main if flag in self._flags else self._group).add_argument(flag, **keywords)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bene-ooc",
        description="Find the provably best Bayesian network for a table of data, and how sure each arc is.",
        epilog="Start with `bene-ooc learn DATA.csv`. Every command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"bene-ooc {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (example, main) in _COMMANDS.items():
        module = import_module(f"bene_ooc.cli.{name}")
        summary = module.__doc__ or ""
        needed = example.split()[0].removesuffix(".csv") + " --network FILE" * ("--network" in example)
        command = commands.add_parser(
            name,
            help=summary,
            usage=f"%(prog)s {needed} [options]" if main else None,
            description=f"{summary[0].upper()}{summary[1:]}.\n\nexample:\n  bene-ooc {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # abbreviations would break scripts whenever an option is added
        )
        command.set_defaults(execute=module.execute)
        command.show_first(main.split())
        module.add_arguments(command)
    return parser
