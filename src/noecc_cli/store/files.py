"""HDF5 files that are written once, appear whole or not at all, and know when they are damaged.

The file's user block holds a checksum of the rest. It is verified before the HDF5 library sees the file,
since that library can crash or hang on damaged metadata.
"""

import io
import json
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from noecc_cli.base.atomic import replacing
from noecc_cli.machine.interrupts import interruptible
from noecc_cli.machine.workspace import CHUNK, Vector, Workspace

FORMAT_VERSION = 1

_HEADER_BYTES = 512


class Damaged(Exception):
    pass


class Record(NamedTuple):
    metadata: dict[str, Any]  # JSON values
    arrays: dict[str, NDArray[Any]]
    vectors: Mapping[str, Vector] = {}  # stored like the arrays, but never in memory whole

    @property
    def size(self) -> int:
        return sum(array.nbytes for array in self.arrays.values()) + sum(
            8 * v.size for v in self.vectors.values()
        )


class _Unfailing(io.FileIO):
    """Keeps its earliest fault for later, and writes nothing after it."""

    fault: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while len(left) and not self.fault:
                left = left[super().write(left) :]
        except OSError as error:
            self.fault = error.with_traceback(None)
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.fault = self.fault or error.with_traceback(None)
            return 0


def write_record(path: Path, record: Record, description: str) -> None:
    # Through a Python file, so that nothing is locked. No exception may pass through the HDF5 library: not that of a
    # signal, nor that of a full disk, after which it crashes.
    with interruptible(False), replacing(path) as temporary, _Unfailing(temporary, "x+") as raw:
        with h5py.File(raw, "w", userblock_size=_HEADER_BYTES) as file:
            file.attrs["format_version"] = FORMAT_VERSION
            text = np.frombuffer(json.dumps(record.metadata).encode(), dtype=np.uint8)
            file.create_dataset("metadata", data=text, compression="gzip")
            arrays = file.create_group("arrays")
            for name, array in record.arrays.items():
                arrays.create_dataset(name, data=array)
            for name, vector in record.vectors.items():
                dataset = arrays.create_dataset(name, (vector.size,), np.float64)
                for where, values in vector.chunks():
                    if not raw.fault:
                        dataset[where] = values
        label = description.encode("ascii", "replace").decode()[:200]
        header = {"format_version": FORMAT_VERSION, "crc32": _checksum(raw), "description": label}
        raw.seek(0)
        raw.write(json.dumps(header).encode().ljust(_HEADER_BYTES - 1) + b"\n")
        if raw.fault:
            raise raw.fault


def read_record(
    path: Path, long: Collection[str] = (), workspace: Workspace | None = None
) -> Record:
    """The arrays named in `long` come as vectors."""
    with path.open("rb") as raw:
        header = _header(raw)
        if header["format_version"] != FORMAT_VERSION:
            raise Damaged(f"its format version is {header['format_version']}, not {FORMAT_VERSION}")
        if header["crc32"] != _checksum(raw):
            raise Damaged("its checksum is wrong")
        with interruptible(False), h5py.File(raw, "r") as file:
            datasets = file["arrays"].items()
            arrays = {name: dataset[()] for name, dataset in datasets if name not in long}
            vectors = {
                name: _vector(dataset, workspace or Workspace())
                for name, dataset in datasets
                if name in long
            }
            return Record(json.loads(file["metadata"][()].tobytes()), arrays, vectors)


def _vector(dataset: Any, workspace: Workspace) -> Vector:
    vector = workspace.vector(len(dataset), evictable=True)
    for start in range(0, len(dataset), CHUNK):
        vector.write(start, dataset[start : start + CHUNK])
    return vector


def read_description(path: Path) -> str:
    with path.open("rb") as raw:
        return str(_header(raw)["description"])


def _header(raw: BinaryIO) -> dict[str, Any]:
    try:
        header = json.loads(raw.read(_HEADER_BYTES))
        return {key: header[key] for key in ("format_version", "crc32", "description")}
    except (ValueError, KeyError, TypeError):
        raise Damaged("its header is unreadable") from None


def _checksum(raw: BinaryIO) -> int:
    raw.seek(_HEADER_BYTES)
    checksum = 0
    while chunk := raw.read(1 << 22):
        checksum = zlib.crc32(chunk, checksum)
    return checksum
