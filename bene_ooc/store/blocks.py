"""Write-once HDF5 files, each tied to its run and its name, and hashed. See docs/storage.md.

HDF5 serves one thread at a time. So we ask it where a dataset's bytes lie, and move them ourselves.
"""

import errno
import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import xxhash
from h5py import h5a, h5d, h5f, h5p, h5s, h5t

from bene_ooc.model.errors import DamagedError, RunError
from bene_ooc.store import durable

# The 1.10 format checksums all its metadata, and every HDF5 since 2016 reads it.
_VERSION = h5f.LIBVER_V110
# What HDF5 and json raise on a file that is not what we wrote.
_UNREADABLE = (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError)
_NOT_THE_FILE = (errno.EACCES, errno.EPERM, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ESTALE)
_WORTH_REOPENING = 1 << 18  # a smaller dataset is read sooner through HDF5
METADATA_BYTES = 1024  # more than HDF5 adds for a dataset, or for the header

Summary = dict[str, Any]


class NoRoom(RunError):
    """A file would outgrow its allowance. Its argument is the size that it would have reached."""


class Written(NamedTuple):
    """A closed file that waits for `Store.commit`. Small, so that it can travel from a worker."""

    name: str
    draft: str
    summary: Summary
    size: int


def _bytes(array: np.ndarray) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


def _hash(array: np.ndarray) -> str:
    digest = xxhash.xxh3_128()
    digest.update(_bytes(array))  # update() releases the GIL
    return digest.hexdigest()


@cache
def _stored_type(dtype: np.dtype) -> h5t.TypeID:
    return h5t.py_create(dtype)


def _access() -> h5p.PropFAID:
    access = h5p.create(h5p.FILE_ACCESS)
    access.set_fclose_degree(h5f.CLOSE_STRONG)
    return access


_PLACED = h5p.create(h5p.DATASET_CREATE)  # gets its place in the file at once, and no fill
_PLACED.set_alloc_time(h5d.ALLOC_TIME_EARLY)
_PLACED.set_fill_time(h5d.FILL_TIME_NEVER)
_READING = _access()
if h5py.version.hdf5_version_tuple >= (1, 12, 1):
    _READING.set_file_locking(False, True)  # the files never change, and HDF5's locks fail on NFS


class Writer:
    """A file being written, by h5py's low-level calls: they cost a third of the others on small files."""

    def __init__(self, draft: durable.Draft, name: str, store: "Store") -> None:
        self._draft, self._name = draft, name
        self._size, self._allowance = 0, store.allowance
        self._header: dict[str, Any] = {"run": store.fingerprint, "name": name, "hashes": {}}
        access = _access()
        access.set_libver_bounds(_VERSION, _VERSION)
        access.set_meta_block_size(0)  # no padding, so no byte escapes the checks
        access.set_fileobj_driver(h5py.h5fd.fileobj_driver, draft)
        self._file = h5f.create(os.fsencode(draft.path), h5f.ACC_TRUNC, fapl=access)

    def add(self, dataset: str, array: np.ndarray) -> None:
        array = np.ascontiguousarray(array)
        self._claim(array.nbytes)
        self._header["hashes"][dataset] = _hash(array)
        kind, space = _stored_type(array.dtype), h5s.create_simple(array.shape)
        stored = h5d.create(self._file, dataset.encode(), kind, space, _PLACED)
        if array.size:
            self._draft.seek(stored.get_offset())
            self._draft.write(_bytes(array))
        self._draft.check()

    def finish(self, summary: Summary) -> Written:
        text = np.array(json.dumps({**self._header, "summary": summary}).encode())
        self._claim(text.nbytes)
        h5a.create(self._file, b"header", h5t.py_create(text.dtype), h5s.create(h5s.SCALAR)).write(text)
        self.close()
        self._draft.check()
        size = os.fstat(self._draft.fileno()).st_size
        self._draft.close()
        return Written(self._name, self._draft.path.name, summary, size)

    def _claim(self, size: int) -> None:
        self._size += size + METADATA_BYTES
        if self._size > self._allowance:
            raise NoRoom(self._size)

    def close(self) -> None:
        if self._file.valid:
            self._file.close()


class Reader:
    """An open file whose header was found to be of this run and this name."""

    def __init__(self, file: h5f.FileID, path: Path, name: str, fingerprint: str) -> None:
        self._file, self._path, self._name = file, path, name
        attribute = h5a.open(file, b"header")
        text = np.empty((), f"S{attribute.get_storage_size()}")
        attribute.read(text)
        header = json.loads(text.item())
        if header["run"] != fingerprint or header["name"] != name:
            raise DamagedError(name, "belongs to another run or block")
        self.hashes: dict[str, str] = header["hashes"]
        self.summary: Summary = header["summary"]

    def length(self, dataset: str) -> int:
        return h5d.open(self._file, dataset.encode()).shape[0]

    def read(self, dataset: str, room: np.ndarray | None = None) -> np.ndarray:
        """A whole dataset, checked against its hash. It is placed in `room`, a flat array, if given."""
        stored = h5d.open(self._file, dataset.encode())
        shape = stored.shape
        array = np.empty(shape, stored.dtype) if room is None else room[: math.prod(shape)].reshape(shape)
        if array.nbytes < _WORTH_REOPENING:
            stored.read(h5s.ALL, h5s.ALL, array, _stored_type(array.dtype))
        else:
            with open(self._path, "rb") as file:
                file.seek(stored.get_offset())
                if file.readinto(_bytes(array)) < array.nbytes:
                    raise DamagedError(self._name, "is cut short")
        if _hash(array) != self.hashes[dataset]:
            raise DamagedError(self._name, "does not match its hash")
        return array


@dataclass(frozen=True)
class Store:
    """The files of one run. Names are relative to its directory, with forward slashes."""

    root: Path
    fingerprint: str
    sync: bool = True
    allowance: float = math.inf  # the most bytes in a file that is written

    def halved(self) -> "Store":
        return replace(self, allowance=self.allowance / 2)

    @contextmanager
    def writer(self, name: str) -> Iterator[Writer]:
        draft = durable.Draft(self.root / name)
        writer = None
        try:
            writer = Writer(draft, name, self)
            yield writer
        except BaseException:
            if writer:
                writer.close()
            draft.discard()
            raise

    def write(self, name: str, arrays: dict[str, np.ndarray], summary: Summary) -> Written:
        with self.writer(name) as writer:
            for dataset, array in arrays.items():
                writer.add(dataset, array)
            return writer.finish(summary)

    def commit(self, written: Written) -> None:
        """Make it a checkpoint."""
        self.publish(written)
        self.sync_folders([written.name.rpartition("/")[0]])

    def publish(self, written: Written) -> None:
        """Give it its name, which a loss of power may undo until its folder is synced."""
        final = self.root / written.name
        durable.publish(final.with_name(written.draft), final, self.sync)

    def sync_folders(self, folders: Iterable[str]) -> None:
        if self.sync:
            for folder in folders:
                durable.sync_folder(self.root / folder)

    @contextmanager
    def reader(self, name: str) -> Iterator[Reader]:
        path = self.root / name
        try:
            file = h5f.open(os.fsencode(path), h5f.ACC_RDONLY, _READING)
            try:
                yield Reader(file, path, name, self.fingerprint)
            finally:
                file.close()
        except _UNREADABLE as error:
            if isinstance(error, OSError) and error.errno in _NOT_THE_FILE:
                raise
            raise DamagedError(name, "cannot be read" if path.exists() else "is missing") from error

    def read(self, name: str) -> tuple[dict[str, np.ndarray], Summary]:
        with self.reader(name) as reader:
            return {dataset: reader.read(dataset) for dataset in reader.hashes}, reader.summary

    def summary(self, name: str) -> Summary:
        with self.reader(name) as reader:
            return reader.summary

    def check(self, name: str) -> None:
        with self.reader(name) as reader:
            for dataset in reader.hashes:
                reader.read(dataset)

    def exists(self, name: str) -> bool:
        return (self.root / name).exists()

    def remove(self, name: str) -> None:
        durable.remove(self.root / name)
