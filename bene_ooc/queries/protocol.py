"""What the engine asks of a query."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Self

from bene_ooc.model.given import NARROW
from bene_ooc.planning import refusals
from bene_ooc.planning.memory import Stages
from bene_ooc.planning.plan import Plan
from bene_ooc.planning.planner import Planner
from bene_ooc.planning.setup import Setup
from bene_ooc.runtime.run import Run
from bene_ooc.runtime.runner import Runner


@dataclass(frozen=True)
class Query(ABC):
    """A question about a problem. The fields of a subclass are the options that decide its answer."""

    command: ClassVar[str]
    most_variables: ClassVar[int] = NARROW
    other_ways: ClassVar[tuple[str, ...]] = ()  # out of a refusal for size
    in_no_file: ClassVar[tuple[str, ...]] = ()  # fields that may change while the run directory stays

    @property
    @abstractmethod
    def stages(self) -> Stages:
        """In the order in which they run."""

    @abstractmethod
    def answer(self, runner: Runner) -> Any:
        """Run the stages and write `result.h5`. The answer has a dict `run`, which then gets the timings."""

    def describe(self) -> dict[str, Any]:
        """For the manifest."""
        return {"command": self.command, **asdict(self)}

    @classmethod
    def from_description(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{field.name: stored[field.name] for field in fields(cls)})

    def with_time_limit(self) -> "Query":
        """The query that ends by `Resources.deadline`, in the same directory. By default with an error."""
        return self

    def make_plan(self, planner: Planner) -> Plan:
        return planner.make_plan()

    def check(self, setup: Setup) -> None:
        """Refuse a run that should not start."""
        refusals.check(setup)

    def has_finished(self, run: Run) -> bool:
        """Whether its other files show that `result.h5` was due."""
        return False
