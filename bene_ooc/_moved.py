"""A pickle names the module of each class. This serves the names that release 1.0.0 wrote."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each former module, and where its classes are now.
_MOVED = {
    "constraints": ("model.constraints",),
    "data": (),
    "data.dataset": ("model.dataset", "model.given"),
    "errors": ("model.errors",),
    "export": (),
    "export.evidence": ("results.evidence",),
    "export.public": ("api.network",),
    "export.result": ("results.result",),
    "scores.catalog": ("scores.pickled",),
}


class _Finder:
    """Imports a former module as a view of the present ones."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self, is_package=True) if package == __package__ and rest in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in _MOVED[module.__name__.partition(".")[2]]:
            members = vars(import_module(f"{__package__}.{home}"))
            vars(module).update({name: value for name, value in members.items() if isinstance(value, type)})


def install() -> None:
    """First, since a checkout may still hold a former package's folder of bytecode."""
    sys.meta_path.insert(0, _Finder())
