"""Which files a run should have, which it has, and whether they are sound. Safe while it runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bene_ooc.model.errors import DamagedError
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.run import Run
from bene_ooc.runtime.stage import Inventory, Stage, applying
from bene_ooc.store import names
from bene_ooc.store.blocks import Store


@dataclass
class Tally:
    """The files of the stages that share a key."""

    done: int = 0
    total: int | None = 0  # None while earlier work has not decided it
    lost: list[str] = field(default_factory=list)


def check_files(store: Store, files: Sequence[str], progress: Progress, title: str) -> list[DamagedError]:
    damage = []
    progress.begin(title, len(files))
    for name in files:
        try:
            store.check(name)
        except DamagedError as error:
            if store.exists(name):  # or else it was freed since it was listed
                damage.append(error)
        progress.advance(1)
    progress.end()
    return damage


def tally(run: Run, stages: Sequence[type[Stage]]) -> dict[str, Tally]:
    """A file that is absent counts as lost once a later stage has left one."""
    present = set(names.hashed_files(run.store.root))
    tallies = {stage.key: Tally() for stage in stages}
    overtaken = names.RESULT in present
    for stage in reversed(applying(stages, run.problem, run.layout)):
        try:
            files = stage.inventory(run)
        except DamagedError:  # the hashes, or an earlier stage, name that file
            files = Inventory(names.stored(run.store.root, stage.key), whole=False)
        absent = [name for name in files.expected if name not in present and name not in files.excused]
        own = tallies[stage.key]
        own.done += len(files.expected) - len(absent)
        own.total = own.total + len(files.expected) if files.whole and own.total is not None else None
        if not files.renewable:
            own.lost += absent if overtaken else [name for name in files.due if name not in present]
        overtaken |= not present.isdisjoint(files.expected)
    return tallies
