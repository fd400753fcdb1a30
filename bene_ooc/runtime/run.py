"""What every task of a run needs, once per process."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bene_ooc.jit.lanes import aligned
from bene_ooc.problem import Problem
from bene_ooc.runtime.cache import Cache
from bene_ooc.store import directory, manifest
from bene_ooc.store.blocks import Store, Written
from bene_ooc.store.layout import Layout

T = TypeVar("T")
MAX_BLOCKS = 1 << 18  # per table


class Stopped(Exception):
    """A task noticed that its run was interrupted."""


class Limits(NamedTuple):
    """How long the lists may grow whose length depends on the data. Memory decides, and never the answer."""

    points: int = 0  # change points that a task holds
    groups: int = 0  # live groups of step 1
    priced: int = 0  # change points that the bounds of step 3 hold
    blocks: int = MAX_BLOCKS  # live ones in a table


class Task(NamedTuple):
    """The work that makes one file. Its arguments are small, since tables go through files."""

    file: str
    function: Callable[..., Written | None]  # takes the run, then the arguments; None if there is no file
    arguments: tuple[Any, ...] = ()
    weight: float = 1.0  # its part of the stage's time, in any unit
    size: int = 0  # the most bytes that it writes, if that is known


class Assignment(NamedTuple):
    """A task as a worker gets it."""

    task: Task
    stage: str
    buffers: Mapping[str, int]  # the length of each that the stage declares
    allowance: float  # bytes of disk


class Workspace:
    """What the tasks of a process keep between them."""

    def __init__(self, cache_bytes: int) -> None:
        self.cache = Cache(cache_bytes)
        self.stop = np.zeros(1, np.int64)  # kernels poll it
        self._shared: dict[str, tuple[object, Any]] = {}
        self._lock = threading.RLock()
        self._local = threading.local()

    def shared(self, key: object, make: Callable[[], T]) -> T:
        """The one large thing that all tasks read, kept until another key is asked for."""
        with self._lock:
            return _kept(self._shared, "", key, make)

    def own(self, slot: str, key: object, make: Callable[[], T]) -> T:
        """Something that this thread keeps from task to task, until it asks for another key in that slot."""
        return _kept(self._local.__dict__, slot, key, make)

    def release_own(self) -> None:
        self._local.__dict__.clear()

    def release_threads(self) -> None:
        self._local = threading.local()

    def release_shared(self) -> None:
        self._shared = {}


def _kept(slots: dict[str, Any], slot: str, key: object, make: Callable[[], T]) -> T:
    if slot not in slots or slots[slot][0] != key:
        slots.pop(slot, None)  # never both at once
        slots[slot] = key, make()
    return slots[slot][1]


@dataclass(frozen=True, eq=False)
class Run:
    """A problem with its directory."""

    problem: Problem
    layout: Layout
    store: Store
    limits: Limits
    workspace: Workspace
    buffers: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, layout: Layout, store: Store, limits: Limits) -> "Run":
        return cls(problem, layout, store, limits, Workspace(layout.cache_bytes))

    @classmethod
    def open(cls, root: Path, limits: Limits | None = None) -> "Run":
        """From its directory alone."""
        content = directory.read_manifest(root)
        problem, store = manifest.problem_of(root, content), manifest.store_of(root, content)
        return cls.of(problem, manifest.layout_of(content), store, limits or Limits())

    @property
    def index_bits(self) -> int:
        """The variables that a block's number stands for."""
        return self.problem.n - self.layout.block_bits

    @property
    def stop(self) -> np.ndarray:
        return self.workspace.stop

    def check_stop(self) -> None:
        if self.stop[0]:
            raise Stopped

    def buffer(self, name: str) -> np.ndarray:
        """This thread's float64 buffer, as its stage declares it. Reusing it saves page faults."""
        length = self.buffers[name]
        return self.workspace.own(name, length, lambda: aligned(length, np.float64))

    def perform(self, assignment: Assignment) -> Written | None:
        store = replace(self.store, allowance=assignment.allowance)
        task = assignment.task
        return task.function(replace(self, store=store, buffers=assignment.buffers), *task.arguments)
