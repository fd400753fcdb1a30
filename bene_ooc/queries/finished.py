"""Questions that a run answers at once when it has all its change points."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bene_ooc.bounds.program.stage import Pool
from bene_ooc.model.errors import DamagedError, InputError, RunError, listing, suggest
from bene_ooc.model.given import NARROW, to_masks
from bene_ooc.runtime.run import Run
from bene_ooc.steps import best_network
from bene_ooc.store import directory, manifest, names
from bene_ooc.tables.candidates import CandidateTable


def has_change_points(root: Path) -> bool:
    return (root / names.RESULT).exists() or (root / names.CHANGE_POINTS).exists()


class FinishedRun:
    """The candidate table of a run that has finished, or that met its time limit after step 2."""

    def __init__(self, root: Path) -> None:
        self._run = Run.open(root)
        self.problem = self._run.problem
        command = manifest.query_of(directory.read_manifest(root)).get("command", "learn")
        if command not in ("learn", "top"):
            raise InputError(
                f"{root} holds a run of `{command}`, which keeps no best parents: name one of `learn`"
            )
        if not has_change_points(root):
            raise InputError(f"the run in {root} is not finished: continue it with `bene-ooc resume {root}`")

    def columns_of(self, ordering: Sequence[str]) -> list[int]:
        known = self.problem.source.names
        for name in ordering:
            if name not in known:
                raise InputError(
                    f"the ordering names {name!r}, which is not a variable: {suggest(name, known)}"
                )
        if twice := [name for name in known if ordering.count(name) > 1]:
            raise InputError(f"the ordering repeats {listing(twice)}: name every variable once")
        if absent := [name for name in known if name not in ordering]:
            raise InputError(f"the ordering lacks {listing(absent)}: name every variable once")
        return [known.index(name) for name in ordering]

    def best_networks(self, orderings: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
        """Step 5 for orderings of the columns: parent masks and local scores, by [ordering, bit]."""
        bit_of = {column: bit for bit, column in enumerate(self.problem.variables)}
        bits = [[bit_of[column] for column in ordering if column in bit_of] for ordering in orderings]
        try:
            if self.problem.n <= NARROW:
                return best_network.best_networks(self._run, self._candidates(), bits)
            choices = Pool(self._candidates()).choices(self._run)
        except DamagedError as error:
            raise self._explain(error) from error
        chosen = np.array([choices.best_in(ordering) for ordering in bits])
        masks = np.array([to_masks(choices.words[row]) for row in chosen], object)
        return masks, np.where(chosen < 0, -np.inf, choices.scores[chosen])

    def change_points(self, children: range | None = None) -> Iterator[np.ndarray]:
        """Every family that beats all its subsets, a bounded number at a time."""
        try:
            yield from self._candidates().segments(self._run, children)
        except DamagedError as error:
            raise self._explain(error) from error

    def _candidates(self) -> CandidateTable:
        store = self._run.store
        arrays, _ = store.read(names.RESULT if store.exists(names.RESULT) else names.CHANGE_POINTS)
        return CandidateTable.from_arrays(arrays, self.problem.n)

    def _explain(self, error: DamagedError) -> RunError:
        return RunError(f"{error}: `bene-ooc resume {self._run.store.root}` computes it again")
