"""Cases, and Markdown tables with a row for each."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from bench.measure import Failed

_COMMANDS = ("learn", "posterior", "top", "bootstrap")


@dataclass(frozen=True)
class Case:
    """A run, written as `[COMMAND] DATA [OPTIONS]`, and what it should reach."""

    text: str
    target: str = ""

    @property
    def command(self) -> str:
        return self._words[0]

    @property
    def name(self) -> str:
        return self._words[1]

    @property
    def options(self) -> list[str]:
        return self._words[2:]

    def option(self, flag: str, default: str) -> str:
        return self.options[self.options.index(flag) + 1] if flag in self.options else default

    @property
    def _words(self) -> list[str]:
        words = self.text.split() or [""]
        return words if words[0] in _COMMANDS and words[1:] else ["learn", *words]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |", flush=True)


def print_header(title: str, columns: Iterable[str]) -> None:
    names = list(columns)
    print(f"\n### {title}\n")
    print_row(*names)
    print_row(*["---"] * len(names))


def print_table(
    title: str, columns: Sequence[str], cases: Sequence[Case], cells: Callable[[Case], Sequence[object]]
) -> int:
    """Returns how many cases failed. Each of them gets a row that says why."""
    targets = any(case.target for case in cases)
    print_header(title, ["Case", *columns, *["Target"] * targets])
    failures = 0
    for case in cases:
        try:
            row = cells(case)
        except Failed as error:
            row = [f"failed: {error}", *[""] * (len(columns) - 1)]
            failures += 1
        print_row(f"`{case.text}`", *row, *[case.target] * targets)
    return failures
