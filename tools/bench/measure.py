"""Running a command as a process of its own, and measuring it."""

import csv
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[2]
_SHORT_SECONDS = 12
_HIDES_COMPILING_SECONDS = 180  # too long a try to make again for the sake of the compiler's share

# A child's peak memory starts at its parent's, so a small process stands between us and it.
_LAUNCHER = """
import os, signal, sys, time
limit, command, start = int(sys.argv[1]), sys.argv[2:], time.perf_counter()
child = os.posix_spawnp(command[0], command, os.environ)
def stop(*_):
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    sys.exit(f"\\nstopped after {limit} s")
signal.signal(signal.SIGALRM, stop)
signal.alarm(limit)
_, status, usage = os.wait4(child, 0)
signal.alarm(0)
print("\\n", time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Failed(Exception):
    """A case gave no answer, or a wrong one."""


@dataclass(frozen=True)
class Measured:
    """What one process took and printed."""

    seconds: float
    memory: int
    output: str
    compiled: bool

    @property
    def json(self) -> dict[str, Any]:
        return json.loads(self.output)


@dataclass(frozen=True)
class Bench:
    """Where the data and the package are, and how each command is tried."""

    data: Path
    work: Path
    repeats: int
    timeout: int = 0
    package: Path = CHECKOUT
    cold: bool = False  # every try starts with no compiled kernel

    def file(self, name: str) -> Path:
        """`flags:22` is the first 22 columns of `flags`."""
        stem, _, columns = name.partition(":")
        path = self.data / f"{stem}.csv"
        if not path.exists():
            raise Failed(f"{path} is missing")
        if not columns:
            return path
        if not columns.isdecimal():
            raise Failed(f"{name}: a number of columns must follow the colon")
        part = self.work / "first_columns.csv"
        with open(path, newline="") as whole, open(part, "w", newline="") as cut:
            csv.writer(cut).writerows(row[: int(columns)] for row in csv.reader(whole))
        return part

    def measure(self, command: Sequence[object]) -> Measured:
        """The median of some tries if one is short, or else the one try."""
        first = self._once(command)
        if first.compiled and not self.cold and first.seconds < _HIDES_COMPILING_SECONDS:
            first = self._once(command)
        tries = [first]
        while len(tries) < self.repeats and first.seconds < _SHORT_SECONDS:
            tries.append(self._once(command))
        return sorted(tries, key=lambda tried: tried.seconds)[len(tries) // 2]

    def python(self, *words: object) -> Measured:
        return self.measure([sys.executable, "-P", *words])  # -P: the working folder must not hide `package`

    def ours(self, *words: object) -> Measured:
        return self.python("-m", "bene_ooc", *words)

    def learn(self, *words: object) -> Measured:
        return self.ours("learn", *words, "--json")

    @property
    def once(self) -> "Bench":
        return replace(self, repeats=1)

    @property
    def run_dir(self) -> Path:
        """Is emptied after each try."""
        return self.work / "run"

    def _once(self, command: Sequence[object]) -> Measured:
        kernels = self.work / "kernels"
        environment = {**os.environ, "BENE_OOC_RUNS": str(self.run_dir), "PYTHONPATH": str(self.package)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        if self.cold:
            environment["NUMBA_CACHE_DIR"] = str(kernels)
        launch = [sys.executable, "-S", "-c", _LAUNCHER, str(self.timeout), *map(str, command)]
        try:
            done = subprocess.run(launch, capture_output=True, text=True, env=environment)
        finally:
            for folder in (self.run_dir, kernels):
                shutil.rmtree(folder, ignore_errors=True)
        if done.returncode:
            raise Failed(done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}")
        output, seconds, memory = done.stdout.rsplit(" ", 2)
        return Measured(float(seconds), int(memory), output, "Compiling" in done.stderr)
