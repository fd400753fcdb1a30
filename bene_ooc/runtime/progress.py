"""Progress on standard error: bars on a terminal, a plain line now and then elsewhere, or nothing."""

import os
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from bene_ooc.model.units import format_seconds

_LINE_SECONDS = 10


class Progress:
    """Says nothing. It still knows the run's directory, for whoever must report an interruption."""

    def __init__(self) -> None:
        self.run_dir: Path | None = None
        self.resumable = False
        self.closing = False  # the checkpoints are going, so only this process has the result

    def note(self, text: str) -> None:
        pass

    def begin(self, title: str, total: float) -> None:
        pass

    def advance(self, work: float, earlier: bool = False) -> None:
        """`earlier` is work that a previous process did, which says nothing about our speed."""

    def end(self, finished: bool = True) -> None:
        pass


class Lines(Progress):
    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def begin(self, title: str, total: float) -> None:
        self._title, self._total, self._done, self._earlier = title, total, 0.0, 0.0
        self._start = self._shown = time.monotonic()
        self._announced = False

    def advance(self, work: float, earlier: bool = False) -> None:
        self._done += work
        self._earlier += work * earlier
        now, fresh = time.monotonic(), self._done - self._earlier
        if earlier:
            return
        if self._earlier and not self._announced:
            self._announced = True
            self.note(f"{self._title}: {self._earlier / self._total:.0%} was done before")
        if now - self._shown >= _LINE_SECONDS:
            self._shown, left = now, max(self._total - self._done, 0) * (now - self._start)
            forecast = f", about {format_seconds(left / fresh)} left" if fresh > 0 else ""
            self.note(f"{self._title}: {min(self._done / self._total, 0.99):.0%}{forecast}")

    def end(self, finished: bool = True) -> None:
        if finished:
            self.note(f"{self._title}: 100% in {format_seconds(time.monotonic() - self._start)}")


class Bars(Progress):
    def __init__(self) -> None:
        super().__init__()
        from tqdm.auto import tqdm

        self._tqdm: Any = tqdm
        self._bar: Any = None

    def note(self, text: str) -> None:
        self._tqdm.write(text, file=sys.stderr)

    def begin(self, title: str, total: float) -> None:
        layout = "{desc:<20} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        columns, rows = shutil.get_terminal_size()  # tqdm draws nothing on a terminal that reports no size
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        size = {"ncols": min(columns - 1, 100), "nrows": rows} if sys.stderr.isatty() else {}
        self._bar = self._tqdm(
            desc=title, total=total or 1, bar_format=layout, smoothing=0, miniters=0, **size
        )

    def advance(self, work: float, earlier: bool = False) -> None:
        work = max(0.0, min(work, self._bar.total * (1 - 1e-9) - self._bar.n))
        self._bar.initial += work * earlier
        self._bar.update(work)

    def end(self, finished: bool = True) -> None:
        if finished:
            self._bar.n = self._bar.total
        self._bar.close()


def make_progress(shown: bool) -> Progress:
    if not shown or sys.stderr is None:
        return Progress()
    return Bars() if sys.stderr.isatty() or "ipykernel" in sys.modules else Lines()
