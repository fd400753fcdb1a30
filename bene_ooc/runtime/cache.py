"""The small blocks used last. Opening a file takes a millisecond, and sparse runs reopen each often."""

import threading
from collections import OrderedDict
from typing import Any

_ENTRY_BYTES = 1000  # for the objects around the numbers


class Cache:
    """Holds entries up to a number of bytes, and drops those that were used longest ago."""

    def __init__(self, limit: int) -> None:
        self._limit, self._bytes = limit, 0
        self._entries: OrderedDict[object, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def takes(self, size: int) -> bool:
        return size <= self._limit // 16

    def get(self, key: object) -> Any:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: object, value: object, size: int) -> None:
        with self._lock:
            if self.takes(size) and key not in self._entries:
                self._entries[key] = value, size + _ENTRY_BYTES
                self._bytes += size + _ENTRY_BYTES
            while self._bytes > self._limit:
                self._bytes -= self._entries.popitem(last=False)[1][1]
