"""What the networks of many resamples have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bene_ooc.model.bits import has, including, members
from bene_ooc.model.dataset import Source
from bene_ooc.model.errors import listing
from bene_ooc.model.graphs import ancestor_masks
from bene_ooc.problem import Problem
from bene_ooc.results.evidence import reversible_under
from bene_ooc.results.uncertainty import ArcShares, Pair


@dataclass(eq=False)
class ArcStrengths(ArcShares):
    """The share of the resamples in which each arc is found. A reversible one counts half each way."""

    measure = "strength"

    samples: int
    seed: int
    given_threshold: float | None
    as_found: np.ndarray  # [parent, child]: how often, reversible or not

    @classmethod
    def of(
        cls,
        problem: Problem,
        graphs: Sequence[Sequence[int]],
        sources: Iterable[Source],
        run: dict[str, Any],
        seed: int,
        threshold: float | None,
    ) -> "ArcStrengths":
        """Which arcs of a graph are reversible depends on the interventions in its own source."""
        names = problem.source.names
        found, turned = np.zeros((2, len(names), len(names)))
        for masks, source in zip(graphs, sources, strict=True):
            parents = {
                name: [names[u] for u in members(mask)] for name, mask in zip(names, masks, strict=True)
            }
            for v, mask in enumerate(masks):
                found[members(mask), v] += 1
            for a, b in reversible_under(source, problem.constraints, parents):
                turned[names.index(a), names.index(b)] += 0.5
        return cls(
            problem, (found - turned + turned.T) / len(graphs), run, len(graphs), seed, threshold, found
        )

    @property
    def joined(self) -> np.ndarray:
        return (self.as_found + self.as_found.T) / self.samples

    @property
    def direction(self) -> np.ndarray:
        return self.shares / np.where(self.joined > 0, self.shares + self.shares.T, 1.0)

    @cached_property
    def threshold(self) -> float:
        """Scutari and Nagarajan (2013) fit a flat step to the strengths' distribution function F.

        The best height in L1 is the median of F over [0, 1], which is F(1/2). Its quantile is the threshold.
        """
        estimated = float(self.joined[self.joined <= 0.5].max())
        return estimated if self.given_threshold is None else self.given_threshold

    @cached_property
    def _averaged(self) -> tuple[list[int], list[Pair]]:
        """Strongest first, each arc in its commoner direction that keeps the graph acyclic and permitted."""
        rules, left_out = self.problem.constraints, []
        masks = list(rules.required)
        for pair in self.pairs(min(self.threshold, 1 - 0.5 / self.samples)):
            u, v = map(self.names.index, pair[:2])
            ways = sorted(
                [(u, v), (v, u)], key=lambda arc: (-round(self.shares[arc], 9), -self.as_found[arc])
            )
            if has(masks[v], u) or has(masks[u], v):
                continue
            above = ancestor_masks(masks)
            for a, b in ways:
                if self.shares[a, b] and not has(above[a], b) and masks[b].bit_count() < rules.cap:
                    masks[b] = including(masks[b], a)
                    break
            else:
                left_out.append(pair)
        return masks, left_out

    @property
    def parents(self) -> dict[str, list[str]]:
        return {
            v: [self.names[u] for u in members(mask)]
            for v, mask in zip(self.names, self._averaged[0], strict=True)
        }

    def headings(self) -> dict[str, str]:
        how = "estimated" if self.given_threshold is None else "given"
        arcs = sum(mask.bit_count() for mask in self._averaged[0])
        return super().headings() | {
            "Samples": f"{self.samples:,}, with seed {self.seed}",
            "Threshold": f"{self.threshold:.4g} ({how}); arcs in the averaged network: {arcs}",
        }

    def caveats(self) -> list[str]:
        pairs = [f"{pair.parent} -> {pair.child}" for pair in self._averaged[1]]
        return [f"Left out, to keep it acyclic and within the cap: {listing(pairs)}."] if pairs else []

    def findings(self) -> dict[str, Any]:
        tables = {"strength": self.nested(self.joined), "direction": self.nested(self.direction)}
        return {
            "samples": self.samples,
            "seed": self.seed,
            "threshold": self.threshold,
            "parents": self.parents,
        } | tables

    def drawn(self) -> list[Pair]:
        arcs = [(u, v) for v, mask in enumerate(self._averaged[0]) for u in members(mask)]
        pairs = [Pair(self.names[u], self.names[v], self.joined[u, v], self.shares[u, v]) for u, v in arcs]
        return sorted(pairs, key=lambda pair: (-pair.joined, -pair.forward))

    @property
    def drawn_rule(self) -> str:
        return "the arcs of the averaged network"

    def table(self) -> tuple[list[str], list[list[Any]]]:
        strength, direction, n = self.joined.tolist(), self.direction.tolist(), len(self.names)
        arcs = [(u, v) for u in range(n) for v in range(n) if u != v]
        rows = [[self.names[u], self.names[v], strength[u][v], direction[u][v]] for u, v in arcs]
        return ["from", "to", "strength", "direction"], rows
