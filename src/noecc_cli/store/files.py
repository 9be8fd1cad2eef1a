"""HDF5 files that are written once, appear whole or not at all, and know when they are damaged.

    512 bytes   the user block, one line of JSON: format_version, crc32, description
    the rest    HDF5:   /metadata        JSON text, compressed
                        /arrays/<name>   each array and each vector
                        /sizes/<name>    for a vector that is made of several, their sizes

The checksum is of the rest. It is verified before the HDF5 library sees the file, since that
library can crash or hang on damaged metadata.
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
from noecc_cli.base.chunks import ChunkedFile
from noecc_cli.machine.interrupts import interruptible
from noecc_cli.machine.spread import Spread
from noecc_cli.machine.workspace import CHUNK, Vector, Workspace

_VERSIONS = (1, 2)  # of the format; 2 adds /sizes, and is written only where there are any

_HEADER_BYTES = 512
_LONGEST_DESCRIPTION = 200  # characters, so that it fits in the header
_CHECKSUM_BYTES = 1 << 22  # read at once
_VECTOR_TYPE = np.dtype(np.float64)


class Damaged(Exception):
    """A file cannot be trusted. The message is a clause, such as "its checksum is wrong"."""


class Record(NamedTuple):
    """What one file holds."""

    metadata: dict[str, Any]  # JSON values
    arrays: dict[str, NDArray[Any]]
    vectors: Mapping[str, Any] = {}  # each a Vector or a Spread: never in memory whole

    @property
    def format_version(self) -> int:
        """The earliest that can hold it."""
        return 2 if any(isinstance(vector, Spread) for vector in self.vectors.values()) else 1

    @property
    def size(self) -> int:
        """The bytes of the arrays and vectors. The file is a little larger."""
        array_bytes = sum(array.nbytes for array in self.arrays.values())
        vector_elements = sum(vector.size for vector in self.vectors.values())
        return array_bytes + _VECTOR_TYPE.itemsize * vector_elements


class _UnfailingFile(ChunkedFile):
    """Keeps its earliest fault for later instead of raising it, and writes nothing after it."""

    fault: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            if not self.fault:
                super().write(data)
        except OSError as error:
            self.fault = error.with_traceback(None)
        return memoryview(data).nbytes

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.fault = self.fault or error.with_traceback(None)
            return 0


def write_record(path: Path, record: Record, description: str) -> None:
    """Make the file, or raise OSError and leave `path` as it was. `description` is for listings."""
    # Through a Python file, so that nothing is locked. No exception may pass through the HDF5
    # library: not that of a signal, nor that of a full disk, after which it crashes.
    with interruptible(False), replacing(path) as temporary, _UnfailingFile(temporary, "x+") as raw:
        _write_body(raw, record)
        _write_header(raw, record.format_version, description)
        if raw.fault:
            raise raw.fault


def read_record(
    path: Path, long: Collection[str] = (), workspace: Workspace | None = None
) -> Record:
    """Check a file and read it. The arrays named in `long` come as vectors of the workspace.

    Raises Damaged if it has changed since it was written, or is in a later version of the format.
    """
    with io.BufferedReader(ChunkedFile(path)) as raw:
        header = _read_header(raw)
        if header["format_version"] not in _VERSIONS:
            raise Damaged(f"its format version is {header['format_version']}, not 1 or 2")
        if header["crc32"] != _checksum(raw):
            raise Damaged("its checksum is wrong")
        with interruptible(False), h5py.File(raw, "r") as file:
            arrays = {}
            vectors: dict[str, Vector | Spread] = {}
            for name, dataset in file["arrays"].items():
                if name in file.get("sizes", ()):
                    sizes = file["sizes"][name][()].tolist()
                    vectors[name] = _read_spread(dataset, sizes, workspace or Workspace())
                elif name in long:
                    vectors[name] = _read_vector(dataset, workspace or Workspace())
                else:
                    arrays[name] = dataset[()]
            metadata = json.loads(file["metadata"][()].tobytes())
            return Record(metadata, arrays, vectors)


def read_description(path: Path) -> str:
    """From the header alone, so the rest goes unchecked. Raises Damaged if that is unreadable."""
    with path.open("rb") as raw:
        return str(_read_header(raw)["description"])


def _write_body(raw: _UnfailingFile, record: Record) -> None:
    with h5py.File(raw, "w", userblock_size=_HEADER_BYTES) as file:
        file.attrs["format_version"] = record.format_version
        text = np.frombuffer(json.dumps(record.metadata).encode(), dtype=np.uint8)
        file.create_dataset("metadata", data=text, compression="gzip")
        arrays = file.create_group("arrays")
        for name, array in record.arrays.items():
            arrays.create_dataset(name, data=array)
        for name, vector in record.vectors.items():
            dataset = arrays.create_dataset(name, (vector.size,), _VECTOR_TYPE)
            if isinstance(vector, Spread):
                file.create_dataset(f"sizes/{name}", data=vector.sizes)
            for where, values in vector.chunks():
                if not raw.fault:
                    dataset[where] = values


def _write_header(raw: BinaryIO, version: int, description: str) -> None:
    header = {
        "format_version": version,
        "crc32": _checksum(raw),
        "description": description.encode("ascii", "replace").decode()[:_LONGEST_DESCRIPTION],
    }
    raw.seek(0)
    raw.write(json.dumps(header).encode().ljust(_HEADER_BYTES - 1) + b"\n")


def _read_header(raw: BinaryIO) -> dict[str, Any]:
    try:
        header = json.loads(raw.read(_HEADER_BYTES))
        return {key: header[key] for key in ("format_version", "crc32", "description")}
    except (ValueError, KeyError, TypeError):
        raise Damaged("its header is unreadable") from None


def _read_vector(dataset: Any, workspace: Workspace) -> Vector:
    vector = workspace.vector(len(dataset), evictable=True)
    for start in range(0, len(dataset), CHUNK):
        vector.write(start, dataset[start : start + CHUNK])
    return vector


def _read_spread(dataset: Any, sizes: list[int], workspace: Workspace) -> Spread:
    spread = Spread.of(sizes, workspace, evictable=True)
    for number, start, where in spread.ranges():
        spread.write(number, start, dataset[where])
    return spread


def _checksum(raw: BinaryIO) -> int:
    """The CRC-32 of all that follows the header."""
    raw.seek(_HEADER_BYTES)
    checksum = 0
    while chunk := raw.read(_CHECKSUM_BYTES):
        checksum = zlib.crc32(chunk, checksum)
    return checksum
