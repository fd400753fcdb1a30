"""The change points found so far, as a trie of their parent sets from the highest bit down.

A walk that adds parents in that order keeps the trie's nodes that lie inside its set. So it learns the
best subset for every child at once, at a cost that does not grow with the number of change points.
"""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, fill, helper, kernel, larger
from bene_ooc.model.given import parent_words, sizes_of

BYTES_PER_MEMBER = 160  # of a parent set, counting the child, while the trie is built


class Known(NamedTuple):
    """A node is a slot of a hash table, whose key is the node above it and its own bit."""

    keys: np.ndarray  # [slot]; the root lies past the last
    spans: np.ndarray  # [node, (start, end)] of its families
    children: np.ndarray  # [family]
    scores: np.ndarray  # [family]


def weight_of(families: np.ndarray) -> int:
    """The members that `BYTES_PER_MEMBER` counts."""
    return len(families) + int(sizes_of(parent_words(families)).sum())


def build(families: np.ndarray) -> Known:
    words = parent_words(families)
    order = np.lexsort(words.T)
    slots = 1 << (3 * int(sizes_of(words).sum()) // 2 + 1).bit_length()
    known = Known(
        np.zeros(slots, np.int64),
        np.zeros((slots + 1, 2), np.int32),
        families["child"][order],
        families["score"][order],
    )
    _insert(known, words[order])
    return known


def new_inside(known: Known, size: int) -> np.ndarray:
    """Room for the nodes inside a set of that size, with the root in its place."""
    return np.full(min(1 << size, len(known.keys)) + 1, len(known.keys), np.int32)


@helper
def _find(known: Known, node: int, bit: int) -> tuple[int, int]:
    """The slot of a node's branch, or the free one where it would be; and its key."""
    key, last = (as_int(node) << 7 | bit) + 1, len(known.keys) - 1
    slot = key * 0x2545F4914F6CDD1D >> 30 & last
    while known.keys[slot] != key and known.keys[slot] != 0:
        slot = slot + 1 & last
    return slot, key


@kernel
def _insert(known: Known, words: np.ndarray) -> None:
    node = len(known.keys)
    for i in range(len(words)):
        if i == 0 or words[i, 0] != words[i - 1, 0] or words[i, 1] != words[i - 1, 1]:
            node = len(known.keys)
            for bit in range(127, -1, -1):
                if words[i, bit >> 6] >> (bit & 63) & 1:
                    node, key = _find(known, node, bit)
                    known.keys[node] = key
            known.spans[node, 0] = i
        known.spans[node, 1] = i + 1


@helper
def offer(known: Known, node: int, best: np.ndarray) -> None:
    for i in range(known.spans[node, 0], known.spans[node, 1]):
        best[known.children[i]] = larger(known.scores[i], best[known.children[i]])


@helper
def descend(known: Known, inside: np.ndarray, count: int, bit: int, best: np.ndarray) -> int:
    """Add a lower bit to a set with `count` nodes inside, and raise each child's best. Returns the count."""
    for i in range(count):
        node, _ = _find(known, inside[i], bit)
        if known.keys[node]:
            inside[count] = node
            count += 1
            offer(known, node, best)
    return count


def unbeaten(known: Known, families: np.ndarray, slack: float) -> np.ndarray:
    """Those that no known subset beats by the slack."""
    words, limits = parent_words(families), np.empty(len(families))
    inside = new_inside(known, int(sizes_of(words).max(initial=0)))
    _best_subsets(known, (words, families["child"].copy()), (inside, np.empty(128)), limits)
    return families[families["score"] + slack > limits]


@kernel
def _best_subsets(
    known: Known,
    families: tuple[np.ndarray, np.ndarray],
    scratch: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    (words, children), (inside, best) = families, scratch
    for i in range(len(words)):
        fill(best, -np.inf)
        offer(known, len(known.keys), best)
        count = 1
        for bit in range(127 if words[i, 1] else 63, -1, -1):
            if words[i, bit >> 6] >> (bit & 63) & 1:
                count = descend(known, inside, count, bit, best)
        out[i] = best[children[i]]
