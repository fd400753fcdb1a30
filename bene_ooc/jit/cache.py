"""Compiled kernels on disk, in place of numba's own cache.

- An entry is stale when anything that the kernel draws on changes, in whatever file, and only then.
- Each signature and CPU has a file of its own with a checksum, and there is no index. So machines can share
  the folder, and a file that is damaged or cannot be written costs only a compilation.
- Loading skips the set-up of numba's compiler, which would double the time and memory to start, and it
  parses a kernel's intermediate code only if another kernel is compiled that calls it.
"""

import os
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from bene_ooc.jit.compilation import compile_elsewhere
from bene_ooc.jit.stamps import stamp

_FORMAT = 1


class KernelCache(NullCache):
    """The compiled forms of one kernel."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._function = kernel, kernel.py_func
        self._received: dict[Any, bytes] = {}  # from a helper process, by signature
        self.newest = b""  # what this process last compiled or loaded, for it to pass on if it is a helper

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        tried = sig in self._received  # if its entry is of no use, another helper's would be no better
        if (found := self._load(sig, target_context)) or tried:
            return found
        compile_elsewhere(self._function, sig, lambda entry: self._received.update({sig: entry}))
        return self._load(sig, target_context)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses in this process
            return
        body = dumps((self._key(sig, cres.codegen), _packed(cres)))
        self.newest = _checksum(body) + body
        with suppress(OSError):
            path = self._path(sig, cres.codegen)
            draft = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
            try:
                draft.write_bytes(self.newest)
                os.replace(draft, path)
            finally:
                draft.unlink(missing_ok=True)

    def _load(self, sig: Any, context: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with the entry, compiling mends it
            entry = self._received.pop(sig, None) or self._path(sig, context.codegen()).read_bytes()
            if entry[:4] == _checksum(entry[4:]):
                key, payload = pickle.loads(entry[4:])
                if key == self._key(sig, context.codegen()):
                    self.newest = entry
                    return _unpacked(context, *payload)
        return None

    def _key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return str(sig), _machine(codegen), stamp(self._kernel, sig)

    def _path(self, sig: Any, codegen: Any) -> Path:
        """A newer version of the kernel takes the place of the old."""
        function, variant = self._function, _checksum(f"{sig} {_machine(codegen)}".encode()).hex()
        module = function.__module__.rpartition(".")[2]
        return _folder(function) / f"{module}.{function.__name__}.{variant}.kernel"


def _packed(result: Any) -> tuple[Any, ...]:
    (name, kind, (machine_code, bitcode)), *rest = result._reduce()
    module = result.library._get_module_for_linking()
    symbols = [each.name for each in (*module.functions, *module.global_variables) if not each.is_declaration]
    rest = ["" if isinstance(part, str) else part for part in rest]  # a long listing of its variables' types
    return symbols, bitcode, (name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())), *rest


def _unpacked(context: Any, symbols: list[str], bitcode: bytes, *reduced: Any) -> Any:
    context.codegen()._engine._defined_symbols.update(symbols)
    result = CompileResult._rebuild(context, *reduced)
    result.library._get_module_for_linking = cache(lambda: llvm.parse_bitcode(bitcode))
    return result


_folders: dict[str, Path] = {}


def _folder(function: Callable[..., Any]) -> Path:
    """numba's choice: NUMBA_CACHE_DIR, else beside the source, else the user's cache folder."""
    if function.__module__ not in _folders:
        try:
            _folders[function.__module__] = Path(FunctionCache(function).cache_path)
        except RuntimeError as error:
            raise OSError("there is no writable place for a cache") from error
    return _folders[function.__module__]


@cache
def _machine(codegen: Any) -> tuple[Any, ...]:
    return _FORMAT, codegen.magic_tuple(), numba.__version__, sys.implementation.cache_tag


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)
