"""How far the run in a directory has come, and what is wrong with its files. Safe while it runs."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from bene_ooc.model.errors import DamagedError, RunError
from bene_ooc.queries.registry import query_of
from bene_ooc.runtime import inspection
from bene_ooc.runtime.inspection import Tally
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.run import Run
from bene_ooc.store import directory, manifest, names
from bene_ooc.store.lock import is_locked


def status(root: Path) -> dict[str, Any]:
    content = directory.read_manifest(root)
    query, layout = query_of(content), manifest.layout_of(content)
    tallies = {stage.key: Tally(total=None) for stage in query.stages}
    if (root / names.DATA).exists():
        tallies = inspection.tally(Run.open(root), query.stages)
    return {
        "command": query.command,
        "finished": (root / names.RESULT).exists(),
        "running": is_locked(root),
        "variables": len(content["problem"]["names"]),
        "score": str(manifest.score_of(content) or "given local scores"),
        "block_size": layout.block_size,
        "passes": len(layout.passes) or 1,
        "disk_bytes": directory.bytes_on_disk(root),
        "steps": {
            step: {
                "done": tally.done,
                "total": tally.total,
                "disk_bytes": directory.bytes_on_disk(root, (step,)),
            }
            for step, tally in tallies.items()
        },
    }


def verify(root: Path, progress: Progress) -> dict[str, str]:
    """What is wrong with each file that is damaged or lost."""
    content = directory.read_manifest(root)
    store, query = manifest.store_of(root, content), query_of(content)
    damage = inspection.check_files(store, names.hashed_files(root), progress, "verify")
    try:
        run = Run.open(root)
    except RunError:
        lost = [names.DATA]
    else:
        lost = [name for tally in inspection.tally(run, query.stages).values() for name in tally.lost]
        finished = query.has_finished(run)
        with suppress(DamagedError):
            finished |= store.summary(names.FREED).get("finished", False)
        lost += [names.RESULT] * (finished and not is_locked(root))
    return {name: "is missing" for name in lost if not store.exists(name)} | {
        e.name: e.reason for e in damage
    }
