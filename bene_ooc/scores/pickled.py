"""The score in a Network that release 1.0.0 pickled."""

from typing import Any

from bene_ooc.scores.discrete.bdeu import BDeu
from bene_ooc.scores.registry import parse_score


class Score(BDeu):
    """Was one class for all scores. An instance becomes the score that its state names."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        score = parse_score(state["name"], state)
        vars(self).update(vars(score))
        self.__class__ = type(score)  # type: ignore[assignment]
