"""Every error the package raises on purpose, and helpers that word them."""

import importlib
from collections.abc import Iterable
from types import ModuleType


class BeneError(Exception):
    """Base of all errors. The message names the cause and the way out."""

    exit_status = 1


class RunError(BeneError):
    """A run failed on the way. What was finished is kept."""


class InputError(BeneError, ValueError):
    """Bad data, option or config."""

    exit_status = 2


class RefusedError(BeneError):
    """The problem does not fit the memory, the disk or a stated limit."""

    exit_status = 3


def no_graph() -> InputError:
    """Only a file of scores can lack every network: constraints that allow none are refused beforehand."""
    return InputError("no acyclic graph can be built from the permitted parent sets: permit more of them")


class BeneWarning(UserWarning):
    """Something in the input deserves a look, but the run goes on."""


class UnsavedWarning(BeneWarning):
    """An output file failed after the run. Its argument is the error."""

    def __str__(self) -> str:
        return f"not every file was saved: {self.args[0]}"


class DamagedError(RunError):
    """A file of a run directory is lost, or is not what was written."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name, reason)
        self.name, self.reason = name, reason

    def __str__(self) -> str:
        return f"{self.name} {self.reason}"


def suggest(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else some of them."""
    import difflib

    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f"did you mean {folded[near[0]]!r}?" if near else f"choose from {listing(names, 12)}"


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quoted names for a message, cut short if they are many."""
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}: run `pip install {package}`, "
            f"or install bene-ooc with its extra [{extra}]"
        ) from error
