"""The bounds of step 1: which groups of sets hold a family that can be a change point."""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.permitted import search_of
from bene_ooc.jit.compiler import kernel
from bene_ooc.model.bits import including, members, rounded_down
from bene_ooc.model.errors import DamagedError
from bene_ooc.runtime.costs import Cost, Outlook
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Wave, Waves
from bene_ooc.store import names
from bene_ooc.store.blocks import NoRoom, Written
from bene_ooc.store.layout import Pass
from bene_ooc.tables import live_tiles

CHECKPOINT_SECONDS = 60.0


class GroupSearch(Stage):
    """Each child searches for its groups, and each pass merges those of its children."""

    key, title = names.BOUNDS, "bounds of step 1"

    @property
    def _passes(self) -> list[Pass]:
        passes = self.layout.all_passes(self.problem.n)
        return [each for each in passes if live_tiles.is_searched(self.problem, each)]

    def waves(self, run: Run) -> Waves:
        searches = [
            Task(names.child_tiles(child), search_child, (child, each.group_bits))
            for each in self._passes
            for child in reversed(members(each.children))  # much entropy tends to make a long search
        ]
        merges = [Task(names.live_tiles(each.number), merge_children, (each,)) for each in self._passes]
        if not all(run.store.exists(task.file) for task in searches + merges):
            yield Begin(len(searches) + len(merges))
            yield Wave(searches)
            for merge in merges:  # one at a time, since each holds two lists
                yield Wave([merge])

    def inventory(self, run: Run) -> Inventory:
        own = {
            names.live_tiles(each.number): [*map(names.child_tiles, members(each.children))]
            for each in self._passes
        }
        due = [name for merged, searches in own.items() if run.store.exists(merged) for name in searches]
        return Inventory([name for merged, searches in own.items() for name in (*searches, merged)], due=due)

    def memory(self, limits: Limits) -> Memory:
        groups = live_tiles.most_groups(self.problem, self.layout, limits)
        search = self.problem.function.search_bytes if groups and self.layout.interval_bounds else 0
        return Memory(search + 16 * groups, alone=live_tiles.LISTING_BYTES * groups, tasks=self.problem.n)

    def cost(self, outlook: Outlook) -> Cost:
        return Cost(sum(each.search_seconds for each in outlook.passes) / outlook.speed_up)

    def stored_limits(self, run: Run) -> Limits:
        longest, files = 0, self.inventory(run)
        for name in set(files.expected).difference(files.due):
            with suppress(DamagedError), run.store.reader(name) as reader:  # a lost list is made to fit
                longest = max(longest, reader.length("firsts"))
        return Limits(groups=longest)


def search_child(run: Run, child: int, finest: int) -> Written:
    """The groups that one child needs. If they are too many to hold, larger groups will do."""
    found = np.empty(min(run.limits.groups, 1 << run.problem.n - finest) + 1, np.int64)
    bits, count, decided = _last_checkpoint(run, child, found) or (finest, 0, -1)
    while (count := _search_on(run, child, found, _Place(bits, count, decided))) == len(found):
        bits, count, decided = min(bits + 2, run.problem.n), 0, -1
    firsts = found[:count]
    firsts |= rounded_down(run.problem.rules[child].required, bits)
    run.store.remove(names.partial_search(child))
    return run.store.write(names.child_tiles(child), {"firsts": firsts}, {"bits": bits})


class _Place(NamedTuple):
    """How far a child's search has come."""

    bits: int  # of its groups
    found: int
    decided: int  # the last such set


def _search_on(run: Run, child: int, found: np.ndarray, place: _Place) -> int:
    """Returns the number of groups, which is the length of `found` if they are too many."""
    search = search_of(run.problem, child, run.layout.interval_bounds)
    search.start(place.bits, place.decided, closely=place.bits == run.layout.tile_bits)
    count, saved = place.found, time.monotonic()
    while count < len(found):
        run.check_stop()
        more, decided = search.advance(found[count:])
        count += more
        if decided is None:
            break
        if time.monotonic() - saved >= CHECKPOINT_SECONDS:
            _save_checkpoint(run, child, found[:count], {"bits": place.bits, "decided": decided})
            saved = time.monotonic()
    return count


def _save_checkpoint(run: Run, child: int, firsts: np.ndarray, summary: dict[str, int]) -> None:
    """The old file stays until the new one is whole, so both must fit the task's allowance."""
    with suppress(NoRoom):
        half = run.store.halved()
        half.commit(half.write(names.partial_search(child), {"firsts": firsts}, summary))


def _last_checkpoint(run: Run, child: int, found: np.ndarray) -> _Place | None:
    with suppress(DamagedError), run.store.reader(names.partial_search(child)) as reader:
        if (count := reader.length("firsts")) < len(found):
            reader.read("firsts", found)
            return _Place(reader.summary["bits"], count, reader.summary["decided"])
    return None


class _Groups(NamedTuple):
    """Ascending groups, each with the mask of the children that may have their parents in it."""

    firsts: np.ndarray
    children: np.ndarray


def merge_children(run: Run, this: Pass) -> Written:
    """A family needs F of its parents, and F of its parents with the child."""
    length = min(run.limits.groups, 1 << run.problem.n - this.group_bits)
    merged, spare = (_Groups(*np.empty((2, length), np.int64)) for _ in range(2))
    count, bits = 0, this.group_bits
    for child in members(this.children):
        arrays, summary = run.store.read(names.child_tiles(child))
        bits = max(bits, summary["bits"])
        for added, mask in ((0, including(0, child)), (including(0, child), 0)):
            held = _Groups(merged.firsts[:count], merged.children[:count])
            while (count := _merge(held, arrays["firsts"], (added, mask, bits), spare)) < 0:
                bits += 1
            merged, spare = spare, merged
        del arrays
    arrays = {"firsts": merged.firsts[:count], "children": merged.children[:count]}
    return run.store.write(names.live_tiles(this.number), arrays, {"bits": bits})


@kernel
def _merge(held: _Groups, more: np.ndarray, how: tuple[int, int, int], out: _Groups) -> int:
    """Merge in more sets, with variables added and for a mask of children. -1 if `out` is too short."""
    added, mask, bits = how
    i = j = count = 0
    while i < len(held.firsts) or j < len(more):
        if j == len(more) or (i < len(held.firsts) and held.firsts[i] >> bits <= (more[j] | added) >> bits):
            first, children, i = held.firsts[i] >> bits << bits, held.children[i], i + 1
        else:
            first, children, j = (more[j] | added) >> bits << bits, mask, j + 1
        if count == 0 or out.firsts[count - 1] != first:
            if count == len(out.firsts):
                return -1
            out.firsts[count], out.children[count], count = first, 0, count + 1
        out.children[count - 1] |= children
    return count
