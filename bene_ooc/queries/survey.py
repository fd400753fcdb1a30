"""Which files a run should have, which it has, and whether they are sound. Safe while it runs."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.bounds.parent_sets import live_tiles
from bene_ooc.model.errors import DamagedError, RunError
from bene_ooc.runtime.job import Job
from bene_ooc.runtime.progress import Progress
from bene_ooc.scores.catalog import Score
from bene_ooc.steps import best_parents
from bene_ooc.store import directory, manifest, names
from bene_ooc.store.blocks import Store
from bene_ooc.store.lock import is_locked
from bene_ooc.store.names import BEST_PARENTS, BOUNDS, LOCAL_SCORES, SINK_SCORES


def successors(indices: Iterable[int], high_bits: int) -> list[int]:
    return sorted({index | 1 << bit for index in indices for bit in range(high_bits) if not index >> bit & 1})


def skipped_blocks(store: Store, level: int) -> set[int]:
    """The blocks of step 3 with `level` bits that were tried, and held no live tile."""
    name = names.skipped(level)
    return set(store.read(name)[0]["blocks"].tolist()) if store.exists(name) else set()


def record_skipped(store: Store, level: int, indices: set[int]) -> None:
    store.commit(store.write(names.skipped(level), {"blocks": np.array(sorted(indices))}, {}))


def hashed_files(root: Path) -> list[str]:
    files = [name for folder in ("", *names.FOLDERS) for name in names.stored(root, folder)]
    return [name for name in files if name != names.MANIFEST]


def check_files(store: Store, files: Iterable[str], progress: Progress) -> list[DamagedError]:
    damage = []
    for name in files:
        try:
            store.check(name)
        except DamagedError as error:
            if store.exists(name):  # or else it was freed since it was listed
                damage.append(error)
        progress.advance(1)
    return damage


@dataclass
class _Table:
    done: int
    total: int | None  # None while the bounds have not decided it
    lost: list[str]


def _tables(job: Job) -> dict[str, _Table]:
    """A file that is absent counts as lost once something that needed it exists."""
    store, problem = job.store, job.problem
    stored = {
        table: names.stored_blocks(store.root, table) for table in (LOCAL_SCORES, BEST_PARENTS, SINK_SCORES)
    }
    finished, freeing = store.exists(names.RESULT), store.exists(names.FREED)
    after_parents = finished or bool(stored[SINK_SCORES]) or store.exists(names.CUTOFF)
    after_counting = after_parents or bool(stored[BEST_PARENTS])
    searched = live_tiles.is_searched(problem, job.layout)
    searches = [*map(names.child_tiles, range(problem.n)), names.LIVE_TILES] if searched else []
    waiting = searched and not store.exists(names.LIVE_TILES)
    tables = {
        BOUNDS: _Table(
            sum(map(store.exists, searches)) if waiting else len(searches),
            len(searches),
            [names.LIVE_TILES] * (waiting and (after_counting or bool(stored[LOCAL_SCORES]))),
        ),
        LOCAL_SCORES: _Table(len(stored[LOCAL_SCORES]), None, []),
        BEST_PARENTS: _Table(len(stored[BEST_PARENTS]), None, []),
        SINK_SCORES: _Table(len(stored[SINK_SCORES]), None, []),
    }

    def compare(table: str, expected: set[int], needed: bool, freed: bool = False) -> _Table:
        absent = sorted(set() if freed else expected - stored[table])
        return _Table(
            len(expected) - len(absent), len(expected), [names.block(table, i) for i in absent if needed]
        )

    with suppress(DamagedError):  # the hashes name that file
        counted = set(live_tiles.load(job).blocks()) if problem.counted else set()
        tables[LOCAL_SCORES] = compare(LOCAL_SCORES, counted, after_counting, freeing and after_counting)
        tables[BEST_PARENTS] = compare(BEST_PARENTS, set(best_parents.block_children(job)), after_parents)
        if finished and freeing:
            tables[SINK_SCORES].total = tables[SINK_SCORES].done
        else:
            tables[SINK_SCORES] = _sink_table(job, stored[SINK_SCORES], finished)
    return tables


def _sink_table(job: Job, stored: set[int], finished: bool) -> _Table:
    high_bits, lost, candidates = job.problem.n - job.layout.block_bits, list[str](), [0]
    for level in range(high_bits + 1 if finished else max(map(int.bit_count, stored), default=0)):
        skipped = skipped_blocks(job.store, level)
        lost += [names.block(SINK_SCORES, i) for i in candidates if i not in stored and i not in skipped]
        candidates = successors((i for i in stored if i.bit_count() == level), high_bits)
    dense = not job.layout.bounds or bool(stored and not job.store.exists(names.CUTOFF))
    return _Table(
        len(stored), len(stored) + len(lost) if finished else 1 << high_bits if dense else None, lost
    )


def status(root: Path) -> dict[str, Any]:
    content = directory.read_manifest(root)
    problem, begun = content["problem"], (root / names.DATA).exists()
    tables = _tables(manifest.open_job(root)) if begun else dict.fromkeys(names.FOLDERS, _Table(0, None, []))
    return {
        "finished": (root / names.RESULT).exists(),
        "running": is_locked(root),
        "variables": len(problem["names"]),
        "score": str(Score(problem["score"], problem["ess"])) if problem["score"] else "given local scores",
        "block_size": manifest.layout_of(content).block_size,
        "disk_bytes": directory.bytes_on_disk(root),
        "steps": {
            step: {
                "done": table.done,
                "total": table.total,
                "disk_bytes": directory.bytes_on_disk(root, (step,)),
            }
            for step, table in tables.items()
        },
    }


def verify(root: Path, progress: Progress) -> dict[str, str]:
    """What is wrong with each one that is damaged or lost."""
    store, files = Store(root, directory.read_manifest(root)["fingerprint"]), hashed_files(root)
    progress.begin("verify", len(files))
    damage = {error.name: error.reason for error in check_files(store, files, progress)}
    progress.end()
    try:
        lost = [name for table in _tables(manifest.open_job(root)).values() for name in table.lost]
    except RunError:
        lost = [names.DATA]
    return {name: "is missing" for name in lost if not store.exists(name)} | damage


def longest_list(store: Store, n: int) -> int:
    """The entries in the longest list that the bounds have stored, which a resumed run must hold."""
    merged = store.exists(names.LIVE_TILES)
    groups = [names.LIVE_TILES] if merged else [names.child_tiles(child) for child in range(n)]
    longest = 0
    for name, dataset in {**dict.fromkeys(groups, "firsts"), names.CUTOFF: "families"}.items():
        with suppress(DamagedError), store.reader(name) as reader:  # a lost list is made to fit
            longest = max(longest, reader.length(dataset))
    return longest
