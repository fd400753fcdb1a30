"""numba's cache of compiled kernels, with three changes. They lean on its internals, so they are optional.

- An entry is stale when any file that the kernel draws on changes, not only its own.
- Loading skips the set-up of numba's compiler, which would double the time and memory to start.
- Under a tight memory ceiling a kernel is compiled in a process of its own, since a compiler's
  memory never goes back to the system.
"""

import importlib
import os
import pickle
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache


@dataclass(frozen=True)
class Compilation:
    """How to make the rare kernel that is not in the cache."""

    apart: bool = False
    announce: Callable[[], None] = lambda: None


_compilation: ContextVar[Compilation | None] = ContextVar("compilation", default=None)


@contextmanager
def compiling(how: Compilation) -> Iterator[None]:
    """Holds in this thread, and in those that copy its context."""
    token = _compilation.set(how)
    try:
        yield
    finally:
        _compilation.reset(token)


@cache
def _source_stamp(name: str) -> int:
    module = sys.modules[name]
    used = {getattr(value, "__module__", None) or "" for value in vars(module).values()}
    ours = sorted(other for other in used - {name} if other.startswith("bene_ooc."))
    return zlib.crc32(Path(str(module.__file__)).read_bytes() + repr([*map(_source_stamp, ours)]).encode())


class KernelCache(FunctionCache):
    """The compiled forms of one kernel on disk."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _source_stamp(self._py_func.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if found := self._load_quickly(sig, target_context):
            return found
        how = _compilation.get() or Compilation()
        how.announce()
        if how.apart and sys.executable:
            request = pickle.dumps((self._py_func.__module__, self._py_func.__name__, sig))
            environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
            command = [sys.executable, "-c", f"from {__name__} import serve; serve()"]
            if subprocess.run(command, input=request, env=environment, capture_output=True).returncode < 0:
                raise KeyboardInterrupt  # a signal to our process group
        return self._load_quickly(sig, target_context) or super().load_overload(sig, target_context)

    def _load_quickly(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):
            return None


def serve() -> None:
    """Compile into the cache the kernel that standard input names."""
    sys.modules["scipy"] = None  # type: ignore[assignment]  # numba would load it for BLAS, which we never call
    module, name, signature = pickle.load(sys.stdin.buffer)
    getattr(importlib.import_module(module), name).compile(signature)
