"""A dense run beside the machine's own limits, and what one core, durability and Dask cost it."""

import importlib.util
import os
import time
from pathlib import Path

import numpy as np

from bench.cases import run_case
from bench.measure import Bench
from bench.tables import Case, print_table
from bene_ooc.model.units import GIB, MIB, format_bytes, format_seconds

_UNGUARDED = """
import os
from bene_ooc.cli import entry_point
from bene_ooc.store import blocks
blocks._hash, os.fsync = lambda array: "", lambda descriptor: None
entry_point()
"""
_ON_DASK = """
import json, sys, time, bene_ooc
from distributed import Client, LocalCluster
data, root = sys.argv[1:]
local = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
with local, Client(local) as client:
    found = bene_ooc.learn(data, no_bounds=True, memory="512MiB", run_dir=root, scheduler=client)
print(json.dumps(found.to_dict()))
"""


def disk_speeds(folder: Path, size: int = 2 * GIB) -> tuple[float, float]:
    """Bytes per second: written and synced, then read past the page cache where the system allows that."""
    path, chunk = folder / "disk_speed", os.urandom(16 * MIB)
    start = time.perf_counter()
    with open(path, "wb+", buffering=0) as file:
        for _ in range(size // len(chunk)):
            file.write(chunk)
        os.fsync(file.fileno())
        writing = time.perf_counter() - start
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        file.seek(0)
        start, room = time.perf_counter(), bytearray(len(chunk))
        while file.readinto(room):
            pass
        reading = time.perf_counter() - start
    path.unlink()
    return size / writing, size / reading


def memory_speed() -> float:
    """Bytes read and written per second by one core, in an elementwise maximum."""
    a, b = np.ones(1 << 25), np.ones(1 << 25)
    start = time.perf_counter()
    for _ in range(5):
        np.maximum(a, b, out=a)
    return 5 * 3 * a.nbytes / (time.perf_counter() - start)


def beside_the_disk(bench: Bench, title: str, cases: list[Case]) -> int:
    """For cases with --no-bounds, whose traffic follows from their size."""
    writing, reading = disk_speeds(bench.work)

    def cells(case: Case) -> list[object]:
        dense = run_case(bench, case)
        n, run = len(dense.json["parents"]), dense.json["run"]
        table, high_bits = 8 << n, n - (run["block_size"].bit_length() - 1)
        traffic = {
            "local_scores": (0, table),
            "best_parents": (table * (1 + high_bits / 2), 0),
            "sink_scores": (table * high_bits / 2, table),
        }
        needed = [read / reading + written / writing for read, written in traffic.values()]
        return [
            *(" / ".join(map(format_bytes, amounts)) for amounts in zip(*traffic.values(), strict=True)),
            " / ".join(f"{seconds:.1f}" for seconds in needed),
            " / ".join(f"{run['step_seconds'][step]:.1f}" for step in traffic),
            format_seconds(dense.seconds),
            f"{dense.seconds / sum(needed):.2f}",
        ]

    columns = [
        "Read in 1 / 2 / 3",
        "Written",
        "The disk alone (s)",
        "Steps (s)",
        "Time",
        "Over the disk alone",
    ]
    failures = print_table(title, columns, cases, cells)
    print(
        f"\nThe disk writes {format_bytes(writing)}/s and reads {format_bytes(reading)}/s. "
        f"One core moves {format_bytes(memory_speed())}/s in memory."
    )
    return failures


def varied(bench: Bench, title: str, cases: list[Case]) -> int:
    """The time of the steps with every tile, at 512 MiB."""

    def cells(case: Case) -> list[object]:
        path = bench.file(case.name)
        words = [path, "--no-bounds", "--memory", "512MiB", "--run-dir", bench.run_dir]
        runs = [
            bench.learn(*words),
            bench.learn(*words, "--workers", 1),
            bench.python("-c", _UNGUARDED, "learn", *words, "--json"),
        ]
        if on_dask:
            runs.append(bench.python("-c", _ON_DASK, path, bench.run_dir))
        times = [each.json["run"]["seconds"] for each in runs]
        return [f"{format_seconds(seconds)} ({seconds / times[0]:.2f})" for seconds in times]

    on_dask = importlib.util.find_spec("distributed") is not None
    columns = [
        "Two threads",
        "One thread",
        "No hashing or syncing",
        *["Two one-thread Dask workers"] * on_dask,
    ]
    return print_table(title, columns, cases, cells)


def workers(bench: Bench, title: str, cases: list[Case]) -> int:
    def cells(case: Case) -> list[object]:
        one, two = (run_case(bench, Case(f"{case.text} --workers {count}")).seconds for count in (1, 2))
        return [format_seconds(one), format_seconds(two), f"{one / two:.2f}"]

    return print_table(title, ["One", "Two", "Ratio"], cases, cells)
