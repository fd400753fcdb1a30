"""A dense run beside the machine's own limits, and what one core, durability and Dask cost it."""

import importlib.util
import os
import sys
import time
from pathlib import Path

import numpy as np

from bench.measure import Bench, Measured, print_header, print_row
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


def run_limits(bench: Bench, name: str = "flags") -> None:
    (writing, reading), path = disk_speeds(bench.work), bench.file(name)
    words = [path, "--no-bounds", "--memory", "512MiB", "--run-dir", bench.run_dir]
    dense = bench.learn(*words)
    print(
        f"\nThe disk writes {format_bytes(writing)}/s and reads {format_bytes(reading)}/s. "
        f"One core moves {format_bytes(memory_speed())}/s in memory."
    )
    n, run = len(dense.json["parents"]), dense.json["run"]
    table, high_bits = 8 << n, n - (run["block_size"].bit_length() - 1)
    print_header(
        f"Dense {name} beside those limits",
        ["Step", "Read", "Written", "Time", "Moves", "The disk alone would need"],
    )
    for step, read, written in (
        ("best_parents", table * (1 + high_bits / 2), 0),
        ("sink_scores", table * high_bits / 2, table),
    ):
        seconds = run["step_seconds"][step]
        needed = f"{format_seconds(read / reading)} reading, {format_seconds(written / writing)} writing"
        print_row(
            step,
            format_bytes(read),
            format_bytes(written),
            format_seconds(seconds),
            f"{format_bytes((read + written) / seconds)}/s",
            needed,
        )

    def compare(label: str, other: Measured) -> None:
        seconds = other.json["run"]["seconds"]
        print_row(label, format_seconds(seconds), f"{seconds / run['seconds']:.2f}")

    print_header(f"Dense {name}, varied", ["Variation", "Time of the steps", "Ratio"])
    compare("two threads", dense)
    compare("one thread", bench.learn(*words, "--workers", 1))
    compare(
        "no hashing or syncing", bench.measure([sys.executable, "-c", _UNGUARDED, "learn", *words, "--json"])
    )
    if importlib.util.find_spec("distributed"):
        compare(
            "two one-thread Dask workers",
            bench.measure([sys.executable, "-c", _ON_DASK, path, bench.run_dir]),
        )


def run_workers(bench: Bench, cases: tuple[str, ...] = ("wdbc", "sensors_bin --score bic")) -> None:
    """Cases that the disk does not hold back."""
    print_header("Two workers against one", ["Case", "One", "Two", "Ratio"])
    for case in cases:
        name, *options = case.split()
        one, two = (bench.learn(bench.file(name), *options, "--workers", count).seconds for count in (1, 2))
        print_row(f"`{case}`", format_seconds(one), format_seconds(two), f"{one / two:.2f}")
