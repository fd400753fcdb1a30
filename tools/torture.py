"""Kill runs at random moments, and fill their disk for real; each must end with the undisturbed answer.

The full disk is a small tmpfs, which takes Linux and root. Otherwise name a small file system yourself.
"""

import argparse
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.generated import random_network_file

from bene_ooc.store import names

COMMAND = [sys.executable, "-m", "bene_ooc"]
_CEILING = 100 << 20  # too low for the local scores of 24 variables, so they take passes
_MODES: tuple[list[str], ...] = (["--disk", str(_CEILING)], [], ["--no-bounds"])


def require(condition: object, otherwise: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {otherwise}")


def start(data: Path, root: Path, options: list[str]) -> subprocess.Popen[str]:
    words = [*COMMAND, "learn", str(data), "--run-dir", str(root), "--json", *options]
    process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert process.stderr
    process.stderr.readline()  # it names its directory when the imports are behind it
    return process


def answer(process: subprocess.Popen[str]) -> dict[str, object]:
    output, errors = process.communicate()
    require(process.returncode == 0, errors)
    return {key: value for key, value in json.loads(output).items() if key != "run"}


def checkpoints(root: Path) -> set[tuple[str, int]]:
    """Those that must stay. A run that frees its tables keeps its change points and its searches."""
    kept = (names.BEST_PARENTS, f"{names.BOUNDS}/child") if (root / names.FREED).exists() else ("",)
    files = (name for name in names.hashed_files(root) if name.startswith(kept) and name != names.DATA)
    return {(name, os.stat(root / name).st_mtime_ns) for name in files if "partial" not in name}


def bytes_in(root: Path) -> int:
    """Drafts included."""
    return sum(path.stat().st_size for path in root.rglob("*") if path.is_file())


def check_finished(process: subprocess.Popen[str], root: Path, expected: dict[str, object]) -> None:
    require(answer(process) == expected, "the answer differs")
    require(
        subprocess.run([*COMMAND, "verify", root], capture_output=True).returncode == 0, "verify found damage"
    )
    shutil.rmtree(root)


def kill_rounds(data: Path, root: Path, expected: dict[str, object], rounds: int, span: float) -> None:
    rng, kills, runs = random.Random(0), 0, 0
    while kills < rounds:
        options = ["--block-size", "2^17", *_MODES[runs % len(_MODES)]]
        while True:
            before = checkpoints(root)
            process = start(data, root, [*options, "--workers", str(rng.randint(1, 3))])
            with suppress(subprocess.TimeoutExpired):
                process.wait(rng.uniform(0, span) if kills < rounds else None)
            if process.returncode is None:
                process.kill()
                process.communicate()
                kills += 1
            require(before <= checkpoints(root), "a finished file was lost or written again")
            require("--disk" not in options or bytes_in(root) <= _CEILING, "the directory broke its ceiling")
            if process.returncode >= 0:
                break
        check_finished(process, root, expected)
        runs += 1
    print(f"{kills} kills in {runs} runs: every answer was the same, and no finished file was lost.")


@contextmanager
def small_disk(work: Path, given: Path | None) -> Iterator[Path]:
    if given:
        yield given
        return
    (folder := work / "small").mkdir()
    mounted = subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=400m", "tmpfs", folder], capture_output=True
    )
    require(mounted.returncode == 0, "cannot mount a tmpfs: run as root, or give --small-disk")
    try:
        yield folder
    finally:
        subprocess.run(["umount", folder], check=True)


def full_disk_rounds(data: Path, disk: Path, expected: dict[str, object], rounds: int, span: float) -> None:
    rng, stopped = random.Random(0), 0
    require(shutil.disk_usage(disk).free < 1 << 31, f"{disk} has over 2 GiB free: name a small file system")
    for number in range(rounds):
        options = ["--block-size", "2^17", *_MODES[-(number % 2)]]
        with tempfile.TemporaryDirectory(dir=disk) as folder:
            root = Path(folder, "run")
            process = start(data, root, options)
            time.sleep(rng.uniform(0, span))
            with open(Path(folder, "ballast"), "wb", buffering=0) as ballast, suppress(OSError):
                while ballast.write(bytes(1 << 20)):
                    pass
            _, errors = process.communicate()
            require(process.returncode in (0, 1, 3) and "Traceback" not in errors, errors)
            require(process.returncode == 0 or "disk" in errors, errors)
            stopped += process.returncode != 0
            Path(folder, "ballast").unlink()
            check_finished(start(data, root, options), root, expected)
    require(stopped, "no run met the full disk")
    print(
        f"A full disk stopped {stopped} of {rounds} runs with a message; all then resumed to the same answer."
    )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--fills", type=int, default=10)
    parser.add_argument(
        "--small-disk", type=Path, help="a folder on a file system of 300 MiB to 2 GiB, to fill up"
    )
    arguments = parser.parse_args(argv)
    with tempfile.TemporaryDirectory(prefix="torture-", dir=".") as folder:
        work = Path(folder).resolve()
        data = random_network_file(work, 24, 1000)
        expected = answer(start(data, work / "reference", []))
        if arguments.kills:
            kill_rounds(data, work / "run", expected, arguments.kills, span=0.9)
        if arguments.fills:
            with small_disk(work, arguments.small_disk) as disk:
                full_disk_rounds(data, disk, expected, arguments.fills, span=2.0)


if __name__ == "__main__":
    main()
