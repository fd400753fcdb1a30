"""Running a command as a process of its own, and measuring it."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child's peak memory starts at its parent's, so a small process stands between us and it.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Failed(Exception):
    pass


@dataclass(frozen=True)
class Measured:
    seconds: float
    memory: int
    output: str

    @property
    def json(self) -> dict[str, Any]:
        return json.loads(self.output)


@dataclass(frozen=True)
class Bench:
    data: Path
    work: Path
    repeats: int

    def file(self, name: str) -> Path:
        path = self.data / f"{name}.csv"
        if not path.exists():
            raise Failed(f"{path} is missing")
        return path

    def measure(self, command: Sequence[object]) -> Measured:
        """The median of some tries if one is short, or else the one try."""
        tries = [self._once(command)]
        while len(tries) < self.repeats and tries[0].seconds < 12:
            tries.append(self._once(command))
        return sorted(tries, key=lambda tried: tried.seconds)[len(tries) // 2]

    def ours(self, *words: object) -> Measured:
        return self.measure([sys.executable, "-m", "bene_ooc", *words])

    def learn(self, *words: object) -> Measured:
        return self.ours("learn", *words, "--json")

    @property
    def run_dir(self) -> Path:
        """Is emptied before and after each try."""
        return self.work / "run"

    def _once(self, command: Sequence[object]) -> Measured:
        environment = {**os.environ, "BENE_OOC_RUNS": str(self.run_dir)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
        try:
            done = subprocess.run(launch, capture_output=True, text=True, env=environment)
        finally:
            shutil.rmtree(self.run_dir, ignore_errors=True)
        if done.returncode:
            raise Failed(done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}")
        output, seconds, memory = done.stdout.rsplit(" ", 2)
        return Measured(float(seconds), int(memory), output)


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(title: str, columns: Iterable[str]) -> None:
    names = list(columns)
    print(f"\n### {title}\n")
    print_row(*names)
    print_row(*["---"] * len(names))
