"""Ctrl-C and SIGTERM: stop soon, and say how to go on."""

import os
import re
import shlex
import signal
import sys
import threading
from typing import Any

_GRACE_SECONDS = 2.5


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM has come."""


class Interrupts:
    """Raises Interrupted on a signal. If the run is stuck in a long call, exits without it.

    That is safe, since a run directory survives a kill at any moment. Once a long run has its result
    and removes its directory, the first signal is passed over.
    """

    def __init__(self, words: list[str]) -> None:
        self.progress: Any = None  # knows the run directory, once there is one
        self.repeat = False  # whether only the same command continues the work
        self._words, self._signal = words, 0
        self._previous: dict[int, Any] = {}
        self._deadline = threading.Timer(_GRACE_SECONDS, self._leave)
        self._deadline.daemon = True

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            self._previous = {
                number: signal.signal(number, self._handle) for number in (signal.SIGINT, signal.SIGTERM)
            }
        return self

    def __exit__(self, *_: object) -> None:
        self._deadline.cancel()
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _: object) -> None:
        if self.progress and self.progress.closing:
            self.progress.closing = False  # a second signal does stop it
        elif not self._signal:
            self._signal = number
            self._deadline.start()
            raise Interrupted

    def _leave(self) -> None:
        try:
            if self.progress and self.progress.run_dir and not self.progress.resumable:
                from bene_ooc.queries.directories import discard

                discard(self.progress.run_dir)
            self.report()
        finally:  # also if the terminal has gone
            os._exit(128 + self._signal)

    def continuation(self, refusal: str = "") -> str | None:
        """How to go on, if there is something to go on from. A ceiling that was refused is left blank."""
        words = _blanked(self._words, [flag for flag in _CEILINGS if flag in refusal])
        if self.repeat:
            return f"What was finished is kept. Continue with: {_command(words)}"
        if not (self.progress and self.progress.resumable):
            return None
        carried = [
            word
            for previous, word in zip(["", *words], words, strict=False)
            if previous in _CARRIED or word.partition("=")[0] in _CARRIED or word == "--json"
        ]
        command = _command(["resume", str(self.progress.run_dir), *carried])
        same = "the same command" if words == self._words else "the same command and a larger SIZE"
        return f"What was finished is kept. Continue with {same}, or with: {command}"

    def report(self) -> int:
        again = f"Start again with: {_command(self._words)}"
        print(f"\nInterrupted. {self.continuation() or again}", file=sys.stderr, flush=True)
        return 128 + self._signal


def _blanked(words: list[str], flags: list[str]) -> list[str]:
    return [
        "SIZE" if previous in flags else re.sub("=.*", "=SIZE", word) if word.split("=")[0] in flags else word
        for previous, word in zip(["", *words], words, strict=False)
    ]


def _command(words: list[str]) -> str:
    """As the user's shell takes it. Those of Windows know only double quotes."""
    if sys.platform != "win32":
        return shlex.join(["bene-ooc", *words])
    return " ".join(["bene-ooc", *map(_windows_word, words)])


def _windows_word(word: str) -> str:
    if re.fullmatch(r"[\w\\/:.=+-]+", word):
        return word
    escaped = re.sub(r'(\\*)("|\Z)', lambda end: 2 * end[1] + (end[2] and '\\"'), word)
    return f'"{escaped}"'


_CEILINGS = ("--memory", "--disk")
_CARRIED = (*_CEILINGS, "--workers", "--scheduler", "--time-limit", "--out")
