"""What `Posterior` and `Bootstrap` can both do."""

import copy
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

from bene_ooc.api.keywords import PathLike
from bene_ooc.results.uncertainty import ArcShares
from bene_ooc.writers import files, uncertainty, uncertainty_pictures

Shares = TypeVar("Shares", bound=ArcShares)

_WRITERS: dict[str, Callable[[ArcShares], str | bytes]] = {
    ".json": uncertainty.to_json,
    ".csv": uncertainty.to_csv,
    ".svg": uncertainty_pictures.to_svg,
    ".png": uncertainty_pictures.to_png,
}


class Uncertainty(Generic[Shares]):
    """An answer with a number for every arc."""

    _command: ClassVar[str]

    def __init__(self, result: Shares) -> None:
        self._result = result

    @property
    def run(self) -> dict[str, Any]:
        """Provenance and timings."""
        return copy.deepcopy(self._result.run)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return copy.deepcopy(self._result.to_dict())

    def save(self, path: PathLike) -> None:
        """Write .json, .csv, or the network and the heat map as .svg or .png."""
        files.save_as(path, self._result, _WRITERS, self._command)

    def __str__(self) -> str:
        return uncertainty.describe(self._result)

    def _repr_svg_(self) -> str:
        return uncertainty_pictures.to_svg(self._result)
