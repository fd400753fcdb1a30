"""A stage is one step of a query. It owns its files, its tasks, its buffers, its memory and its cost.

`Runner` runs and resumes any stage, `planning` sizes it, and `inspection` reports and verifies it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from bene_ooc.problem import Problem
from bene_ooc.runtime.costs import Cost, Outlook
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.store.blocks import Summary
from bene_ooc.store.layout import Layout


class Begin(NamedTuple):
    """What a stage says before its first wave, so that its progress can be shown."""

    total: float  # the weight of all its tasks
    share: float = 1.0  # of the stage's planned time, if the stage runs several times
    part: str = ""  # which of those times this is


class Wave(NamedTuple):
    """Tasks that do not depend on each other. Those whose file exists are not run again."""

    tasks: Iterable[Task]
    earlier: float = 0.0  # the weight of finished tasks that left no file
    to_come: float = 0.0  # the bytes that the stage expects still to write, so that it can stop in time


# A stage yields Begin, then waves, and lines of text for the user. For each wave it gets back a function
# from a file of that wave to its summary, or to None if the task made no file.
Summaries = Callable[[str], Summary | None]
Waves = Generator[Begin | Wave | str, Summaries, Any]


class Memory(NamedTuple):
    """The most that a stage holds beside its buffers, whatever the data turns out to be like."""

    per_worker: int = 0
    shared: int = 0
    alone: int = 0  # at a time when no worker holds anything
    tasks: int | None = None  # the most that run at once, if that is not the number of blocks


class Inventory(NamedTuple):
    """The files that a stage should leave, as far as the directory tells."""

    expected: Sequence[str]
    whole: bool = True  # False while earlier work has not decided them all
    excused: Collection[str] = ()  # those that may be gone because no later stage needs them
    renewable: bool = False  # whether they are made whenever a later stage needs them, and so are never lost
    due: Sequence[str] = ()  # those that others of the stage's own files show to have existed


@dataclass(frozen=True)
class Stage(ABC):
    """One step, for one problem and layout."""

    key: ClassVar[str]  # in plans, timings and `status`; also the folder of its files
    title: ClassVar[str]

    problem: Problem
    layout: Layout

    @property
    def applies(self) -> bool:
        """False on a route that goes another way. It then needs no files, memory or time."""
        return True

    @abstractmethod
    def waves(self, run: Run, *inputs: Any) -> Waves:
        """The tasks in their order. What this returns goes to the query, for later stages."""

    @abstractmethod
    def inventory(self, run: Run) -> Inventory: ...

    def buffers(self) -> dict[str, int]:
        """The length of each float64 buffer that a task gets from `Run.buffer`."""
        return {}

    @abstractmethod
    def memory(self, limits: Limits) -> Memory: ...

    @abstractmethod
    def cost(self, outlook: Outlook) -> Cost: ...

    def stored_limits(self, run: Run) -> Limits:
        """The least limits under which its stored files can be read."""
        return Limits()


def applying(kinds: Iterable[type[Stage]], problem: Problem, layout: Layout) -> list[Stage]:
    return [stage for kind in kinds if (stage := kind(problem, layout)).applies]
