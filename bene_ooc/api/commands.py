"""The functions that make a run, by name. The module of each has two more:

- `query_for(problem, options)` gives its query, and the problem as that query wants it;
- `present(problem, answer)` turns the query's answer into what users hold.
"""

from importlib import import_module
from types import ModuleType

from bene_ooc.model.errors import InputError, suggest

_MODULES = {"learn": "learning", "posterior": "posterior", "top": "top", "bootstrap": "bootstrap"}


def module_of(command: str) -> ModuleType:
    if command not in _MODULES:
        raise InputError(f"the command cannot be {command!r}: {suggest(command, _MODULES)}")
    return import_module(f"bene_ooc.api.{_MODULES[command]}")
