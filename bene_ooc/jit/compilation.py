"""Where kernels are compiled.

A compiler's memory never goes back to the system, so under a tight ceiling each kernel is compiled by a
helper process. If even that has no room beside the run's buffers, the run lets go of them for a moment.
Under a roomy one, a helper compiles the kernels of later steps while the run compiles those of the first.
"""

import atexit
import gc
import importlib
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from bene_ooc.model.errors import BeneWarning, RunError
from bene_ooc.model.units import MIB, format_bytes

T = TypeVar("T")
HELPER_BYTES = 240 * MIB
_IDLE_BYTES = 150 * MIB  # a process that holds no more has nothing to let go of
_FIRST_STEP = "bene_ooc.scores."

# The package is loaded by its path, since the working folder must not be searched for it or anything else.
_HELPER = """
import importlib.util, sys
sys.modules["scipy"] = None  # numba would load it for BLAS, which we never call
spec = importlib.util.spec_from_file_location("bene_ooc", sys.argv[1])
sys.modules["bene_ooc"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["bene_ooc"])
getattr(importlib.import_module(sys.argv[2]), sys.argv[3])(*sys.argv[4:])
"""


@dataclass(frozen=True)
class Compilation:
    """How to make the rare kernel that is not in the cache."""

    apart: bool = False
    announce: Callable[[], None] = lambda: None
    ceiling: float = math.inf  # on this process and its helper together
    ahead: tuple[str, ...] = ()  # a module, its function and the arguments, to be run beside the first step
    can_pause: bool = False


class _Pause(Exception):
    """Unwinds a run, so that its buffers go. The argument compiles the kernel."""


_compilation: ContextVar[Compilation | None] = ContextVar("compilation", default=None)


@contextmanager
def compiling(how: Compilation) -> Iterator[None]:
    """Holds in this thread, and in those that copy its context."""
    token = _compilation.set(how)
    try:
        yield
    finally:
        _compilation.reset(token)


def with_pauses(how: Compilation, work: Callable[[], T]) -> T:
    """Do work that goes on from its checkpoints when it is called again."""
    while True:
        try:
            with compiling(replace(how, can_pause=True)):
                return work()
        except _Pause as pause:
            compile_now = pause.args[0]
        gc.collect()  # the traceback held the buffers, in a cycle
        compile_now()


def compile_elsewhere(function: Callable[..., Any], signature: Any, deliver: Callable[[bytes], None]) -> None:
    """Deliver the kernel's cache entry, unless this process is to compile it."""
    how = _compilation.get() or Compilation()
    how.announce()
    if how.ahead and sys.executable and function.__module__.startswith(_FIRST_STEP):
        _start_once(*how.ahead)
    if how.apart and sys.executable:
        request = pickle.dumps((function.__module__, function.__name__, signature))
        compile_now = partial(_compile, how, request, deliver)
        if how.can_pause and _resident() > max(how.ceiling - HELPER_BYTES, _IDLE_BYTES):
            raise _Pause(compile_now)
        compile_now()


def _compile(how: Compilation, request: bytes, deliver: Callable[[bytes], None]) -> None:
    """The entry is empty if the helper could not make it."""
    if _resident() + HELPER_BYTES > how.ceiling:
        _warn(f"the compiler needs up to {format_bytes(HELPER_BYTES)} in a process of its own", how.ceiling)
    try:
        done = subprocess.run(**_helper(__name__, "serve"), input=request, capture_output=True)
    except OSError:  # Python may be embedded in a program, or the system may allow no more processes
        done = subprocess.CompletedProcess([], 1, b"")
    if done.returncode == -signal.SIGINT:  # Ctrl-C reaches the whole process group
        raise KeyboardInterrupt
    if done.returncode < 0:
        raise RunError(
            f"the process that compiles the kernels was killed (signal {-done.returncode}), perhaps for lack "
            f"of memory: it needs up to {format_bytes(HELPER_BYTES)}, so free that much and try again"
        )
    if not done.stdout and how.ceiling < math.inf:
        _warn("no other process could compile the kernels for this one", how.ceiling)
    deliver(done.stdout)


def _warn(cause: str, ceiling: float) -> None:
    warnings.warn(
        f"{cause}, so this once the memory ceiling of {format_bytes(ceiling)} may be passed. "
        "To avoid that, first do a small run with more --memory",
        BeneWarning,
        stacklevel=1,
    )


def _helper(*call: str) -> dict[str, Any]:
    """How to start a process that calls a function of this package."""
    places = [place for place in sys.path if os.path.realpath(place) != os.path.realpath(".")]
    return {
        "args": [sys.executable, "-P", "-c", _HELPER, str(Path(__file__).parents[1] / "__init__.py"), *call],
        "env": {**os.environ, "PYTHONPATH": os.pathsep.join(places), "OPENBLAS_NUM_THREADS": "1"},
    }


@cache
def _start_once(*call: str) -> None:
    """Nothing waits for it: whatever it has not put in the cache in time, the run compiles itself."""
    with suppress(OSError):
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(**_helper(*call), stdin=quiet, stdout=quiet, stderr=quiet)
        threading.Thread(target=process.wait, daemon=True).start()
        atexit.register(process.terminate)


def _resident() -> int:
    import psutil

    return psutil.Process().memory_info().rss


def serve() -> None:
    """Compile the kernel that standard input names, and write its cache entry to standard output."""
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    module, name, signature = pickle.load(sys.stdin.buffer)
    kernel = getattr(importlib.import_module(module), name)
    kernel.compile(signature)
    output.write(kernel._cache.newest)
    output.flush()
