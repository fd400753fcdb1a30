"""Comparing two networks."""

from collections.abc import Iterable
from typing import Any

from bene_ooc.api.keywords import PathLike, output_paths, public
from bene_ooc.api.network import GivenNetwork, structure
from bene_ooc.results.comparison import Differences
from bene_ooc.writers import comparison, files


class Comparison:
    """How a first network differs from a second. `compare` makes one."""

    def __init__(self, differences: Differences) -> None:
        self._differences = differences

    @property
    def shd(self) -> int:
        """The structural Hamming distance: the number of pairs of variables that are joined differently."""
        return self._differences.shd

    @property
    def missing(self) -> list[tuple[str, str]]:
        """The pairs that only the second network joins."""
        return [edge[:2] for edge in self._differences.missing]

    @property
    def extra(self) -> list[tuple[str, str]]:
        """The pairs that only the first network joins."""
        return [edge[:2] for edge in self._differences.extra]

    @property
    def misoriented(self) -> list[tuple[str, str]]:
        """The pairs that both join but direct differently, as the first has them."""
        return [edge[:2] for edge, _ in self._differences.misoriented]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._differences.to_dict()

    def save(self, path: PathLike) -> None:
        """Write .json, .csv, .svg or .png."""
        files.save_as(path, self._differences, comparison.WRITERS, "compare")

    def __str__(self) -> str:
        return comparison.describe(self._differences)

    def __repr__(self) -> str:
        counts = f"{len(self.missing)} missing, {len(self.extra)} extra, {len(self.misoriented)} misoriented"
        return f"<Comparison: SHD {self.shd}; {counts}>"

    def _repr_svg_(self) -> str | bytes:
        return comparison.WRITERS[".svg"](self._differences)


@public
def compare(
    first: GivenNetwork,
    second: GivenNetwork,
    *,
    as_graphs: bool = False,
    out: PathLike | Iterable[PathLike] | None = None,
) -> Comparison:
    """How one network differs from another.

    Args:
        first: A Network, a {child: parents} dict, a list of arcs, a networkx graph, or a file.
        second: The network to hold it against, likewise.
        as_graphs: Compare the arcs as given, and not the equivalence classes.
        out: Files to write the differences to. Each suffix names a format.
    """
    paths = output_paths({"out": out})
    for path in paths:
        files.check_target(path, (first, second), "compare")
    found = Comparison(Differences.of(structure(first), structure(second), bool(as_graphs)))
    for path in paths:
        found.save(path)
    return found
