"""The time that a whole run still needs: its plan, corrected by how the stages have fared."""

from collections import defaultdict
from collections.abc import Mapping

_TRUST = 0.02  # a stage's plan counts as much as having seen this share of it


class TimeLeft:
    """Follows, for each stage, the share that is done and the time that this process spent on it."""

    def __init__(self, planned: Mapping[str, float]) -> None:
        self._planned = dict(planned)
        self._done: dict[str, float] = defaultdict(float)
        self._fresh: dict[str, float] = defaultdict(float)
        self._spent: dict[str, float] = defaultdict(float)

    def advance(self, stage: str, share: float, seconds: float | None) -> None:
        """`seconds` is None for the work of an earlier process, which says nothing about our speed."""
        self._done[stage] += share
        if seconds is not None:
            self._fresh[stage] += share
            self._spent[stage] += seconds

    def seconds(self) -> float:
        expected = sum(self._fresh[stage] * planned for stage, planned in self._planned.items())
        trust = _TRUST * sum(self._planned.values()) + 1.0
        # A stage that overran may mean a slow machine or a poor guess, so the others follow it halfway.
        drift = ((sum(self._spent.values()) + trust) / (expected + trust)) ** 0.5
        return sum(
            max(0.0, 1 - self._done[stage])
            * (self._spent[stage] + _TRUST * planned * drift)
            / (self._fresh[stage] + _TRUST)
            for stage, planned in self._planned.items()
        )
