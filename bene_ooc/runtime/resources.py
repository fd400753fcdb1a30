"""The options that decide how a run is carried out, and never what it finds."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bene_ooc.model.units import parse_block_bits, parse_seconds, parse_size, whole_number
from bene_ooc.runtime import machine


@dataclass(frozen=True)
class Resources:
    """What a run may use of the machine."""

    memory: int
    block_bits: int | None = None
    workers: int | None = None
    bounds: bool = True
    run_dir: Path | None = None
    scheduler: Any = None  # a Dask address or Client
    free_tables: bool = False
    disk: int | None = None  # None for the free space, less a margin
    deadline: float | None = None  # of --time-limit, by `time.monotonic`
    runs_folder: Path | None = None  # for a long run without a run_dir, in place of the machine's

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> "Resources":
        memory, block_size, workers, run_dir = map(
            options.get, ("memory", "block_size", "workers", "run_dir")
        )
        limit = options.get("time_limit")
        return cls(
            memory=machine.default_memory() if memory is None else parse_size(memory),
            block_bits=None if block_size is None else parse_block_bits(block_size),
            workers=None if workers is None else whole_number(workers, "--workers", 1),
            bounds=not options.get("no_bounds"),
            run_dir=None if run_dir is None else Path(run_dir).expanduser(),
            scheduler=options.get("scheduler"),
            disk=None if options.get("disk") is None else parse_size(options["disk"], "disk"),
            deadline=None if limit is None else time.monotonic() + parse_seconds(limit),
            free_tables=bool(options.get("free_tables")),
        )
