"""The provably best Bayesian network for discrete data.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from bene_ooc.model.errors import BeneError, BeneWarning, InputError, RefusedError, RunError
from bene_ooc.version import VERSION as __version__

if TYPE_CHECKING:
    from bene_ooc.api.functions import learn, load, order, plan, resume, score, status, verify
    from bene_ooc.api.network import Network

__all__ = [
    "BeneError",
    "BeneWarning",
    "InputError",
    "Network",
    "RefusedError",
    "RunError",
    "__version__",
    "learn",
    "load",
    "order",
    "plan",
    "resume",
    "score",
    "status",
    "verify",
]


def __getattr__(name: str) -> Any:
    """numba and HDF5 load on first use, so that `--help` is quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module("bene_ooc.api.functions"), name)


def __dir__() -> list[str]:
    return __all__
