"""Progress on standard error: bars on a terminal, a plain line now and then elsewhere, or nothing."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bene_ooc.model.units import format_seconds

_LINE_SECONDS = 10
_WORTH_FORECASTING = 5  # seconds


class Progress:
    """Says nothing. It still knows the run's directory, for whoever must report an interruption."""

    def __init__(self) -> None:
        self.run_dir: Path | None = None
        self.resumable = False
        self.closing = False  # the checkpoints are going, so only this process has the result
        self.time_left: Callable[[], float] | None = None  # of the whole run
        self.deliver: Callable[[Any], None] = lambda answer: None  # gets the answer before it is saved
        self.remark = ""  # shown beside the progress, in place of the time left
        self._said: set[str] = set()

    def note(self, text: str) -> None:
        pass

    def note_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.note(text)

    def compiling(self) -> None:
        self.note_once("Compiling the kernels, which happens once and takes some seconds.")

    @contextmanager
    def remarking(self, remark: str) -> Iterator[None]:
        """For work whose end cannot be foreseen."""
        earlier, self.remark = self.remark, remark
        try:
            yield
        finally:
            self.remark = earlier

    def begin(self, title: str, total: float, part: str = "") -> None:
        """`part` names one of the many times that a stage runs, which leave no line each."""

    def advance(self, work: float, earlier: bool = False) -> None:
        """`earlier` is work that a previous process did, which says nothing about our speed."""

    def end(self, finished: bool = True) -> None:
        pass

    def _outlook(self) -> str:
        left = self.time_left() if self.time_left else 0.0
        return self.remark or (
            f"about {format_seconds(left)} left in all" if left > _WORTH_FORECASTING else ""
        )


class Lines(Progress):
    """For a log: a line when a stage ends, and one every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self._shown = time.monotonic()

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def begin(self, title: str, total: float, part: str = "") -> None:
        self._title, self._part = f"{title} ({part})" if part else title, part
        self._total, self._done, self._earlier = total or 1, 0.0, 0.0
        self._start = time.monotonic()

    def advance(self, work: float, earlier: bool = False) -> None:
        self._done += work
        if earlier:
            self._earlier += work
        elif time.monotonic() - self._shown >= _LINE_SECONDS:
            self._shown, share = time.monotonic(), f"{min(self._done / self._total, 0.99):.0%}"
            self.note(f"{self._title}: {', '.join(filter(None, (share, self._outlook())))}")

    def end(self, finished: bool = True) -> None:
        if finished and not self._part:
            before = f"; {self._earlier / self._total:.0%} was done before" if self._earlier else ""
            self._shown = time.monotonic()
            self.note(f"{self._title}: 100% in {format_seconds(self._shown - self._start)}{before}")


class Bars(Progress):
    """For a terminal or a notebook: a bar per stage."""

    def __init__(self) -> None:
        super().__init__()
        from tqdm.auto import tqdm

        self._tqdm: Any = tqdm
        self._bar: Any = None

    def note(self, text: str) -> None:
        self._tqdm.write(text, file=sys.stderr)

    def begin(self, title: str, total: float, part: str = "") -> None:
        layout = "{desc:<20} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        columns, rows = shutil.get_terminal_size()  # tqdm draws nothing on a terminal that reports no size
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        size = {"ncols": min(columns - 1, 110), "nrows": rows} if sys.stderr.isatty() else {}
        title = f"{title} ({part})" if part else title
        self._bar = self._tqdm(
            desc=title, total=total or 1, bar_format=layout, miniters=0, leave=not part, **size
        )

    def advance(self, work: float, earlier: bool = False) -> None:
        work = max(0.0, min(work, self._bar.total * (1 - 1e-9) - self._bar.n))
        self._bar.initial += work * earlier
        self._bar.set_postfix_str(self._outlook(), refresh=False)
        self._bar.update(work)

    def end(self, finished: bool = True) -> None:
        if finished:
            self._bar.n = self._bar.total
        self._bar.set_postfix_str("", refresh=False)
        self._bar.close()


def make_progress(shown: bool | Progress | None) -> Progress:
    """The command passes its own, so that it can tell after an interruption how to go on."""
    if isinstance(shown, Progress):
        return shown
    if not shown or sys.stderr is None:
        return Progress()
    return Bars() if sys.stderr.isatty() or "ipykernel" in sys.modules else Lines()
