"""The provably best Bayesian network for a table of data.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from bene_ooc import _moved
from bene_ooc.model.errors import BeneError, BeneWarning, InputError, RefusedError, RunError
from bene_ooc.version import VERSION as __version__

if TYPE_CHECKING:
    from bene_ooc.api.bootstrap import Bootstrap, bootstrap
    from bene_ooc.api.comparing import Comparison, compare
    from bene_ooc.api.forecast import plan
    from bene_ooc.api.learning import learn
    from bene_ooc.api.network import Network
    from bene_ooc.api.networks import load, score
    from bene_ooc.api.posterior import Posterior, posterior
    from bene_ooc.api.runs import order, resume, status, verify
    from bene_ooc.api.top import Ranking, top

__all__ = [
    "BeneError",
    "BeneWarning",
    "Bootstrap",
    "Comparison",
    "InputError",
    "Network",
    "Posterior",
    "Ranking",
    "RefusedError",
    "RunError",
    "__version__",
    "bootstrap",
    "compare",
    "learn",
    "load",
    "order",
    "plan",
    "posterior",
    "resume",
    "score",
    "status",
    "top",
    "verify",
]
_HOMES = {
    "bootstrap": ("Bootstrap", "bootstrap"),
    "comparing": ("Comparison", "compare"),
    "forecast": ("plan",),
    "learning": ("learn",),
    "posterior": ("Posterior", "posterior"),
    "top": ("Ranking", "top"),
    "network": ("Network",),
    "networks": ("load", "score"),
    "runs": ("order", "resume", "status", "verify"),
}
_moved.install()


def __getattr__(name: str) -> Any:
    """numba and HDF5 load on first use, so that `--help` is quick."""
    for module, members in _HOMES.items():
        if name in members:
            return getattr(_import_module(f"bene_ooc.api.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
