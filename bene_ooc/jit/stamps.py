"""A digest that changes whenever a kernel could compile to other code, and seldom otherwise."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, NoneType
from typing import Any

import numpy as np
import xxhash
from numba import types

_PLAIN = (NoneType, int, float, complex, str, bytes, np.generic, np.dtype)
_PIPELINE = str(Path(__file__).with_name("pipeline.py"))


def stamp(kernel: Any, signature: Any) -> str:
    """Covers its code, all that it calls however indirectly, and the constants that numba compiles in."""
    walk = _Walk({kernel.__module__.partition(".")[0], __name__.partition(".")[0]})
    parts = walk.value(kernel), walk.value(tuple(signature)), _file(_PIPELINE)
    return xxhash.xxh3_128_hexdigest(repr(parts).encode())


class _Walk:
    """Describes what a kernel draws on, without line numbers, comments or addresses."""

    def __init__(self, packages: set[str]) -> None:
        self._packages, self._seen = packages, set[object]()

    def function(self, function: Any) -> Any:
        if function in self._seen:
            return function.__module__, function.__qualname__
        self._seen.add(function)
        codes = [*_nested(function.__code__)]
        words = sorted({word for code in codes for word in code.co_names})
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        scope = function.__globals__
        used = [(word, self.value(scope[word], words)) for word in words if word in scope]
        bodies = [
            (code.co_code, code.co_names, code.co_varnames, code.co_argcount, self.value(code.co_consts))
            for code in codes
        ]
        given = self.value((function.__defaults__, *captured), words)
        return function.__module__, function.__qualname__, bodies, used, given

    def value(self, value: Any, attributes: list[str] | None = None) -> Any:
        """`attributes` are the words that may be looked up in it, if it is a module."""
        if isinstance(value, _PLAIN):
            return value
        if isinstance(value, tuple):
            return getattr(value, "_fields", ()), [self.value(each, attributes) for each in value]
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, xxhash.xxh3_128_hexdigest(value.tobytes())
        if inspect.ismodule(value):
            return self._module(value, attributes or [])
        if isinstance(value, type):
            members = getattr(value, "_field_defaults", {}), getattr(value, "__members__", {})
            return value.__name__, getattr(value, "_fields", ()), members
        if hasattr(value, "py_func"):
            options = () if value.py_func in self._seen else tuple(sorted(value.targetoptions.items()))
            return self.function(value.py_func), self.value(options)
        if isinstance(value, types.BaseTuple):  # its name leaves out those of its fields
            return getattr(value, "fields", ()), self.value(tuple(value.types))
        if isinstance(value, types.Type):
            return value.name
        value = getattr(value, "_defn", value)
        if isinstance(value, FunctionType) and self._is_ours(value.__module__):
            # It generates code, with objects that we cannot see into. So its whole file counts.
            return self.function(value), _file(value.__code__.co_filename)
        return getattr(value, "__name__", None)

    def _module(self, module: Any, attributes: list[str]) -> Any:
        if not self._is_ours(module.__name__):
            return module.__name__
        members = {word: vars(module)[word] for word in attributes if word in vars(module)}
        return [
            (word, self.value(member, [other for other in attributes if other != word]))
            for word, member in members.items()
        ]

    def _is_ours(self, module: str) -> bool:
        return module.partition(".")[0] in self._packages


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _nested(inner)


@cache
def _file(path: str) -> str:
    with suppress(OSError):  # a package can be installed without its source
        return xxhash.xxh3_128_hexdigest(Path(path).read_bytes())
    return ""
