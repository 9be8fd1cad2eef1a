"""A folder of records, each named by a hash of all that determines it, with a cap on the total size."""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from noecc_cli.store.files import TEMPORARY_SUFFIX, Damaged, Record, read_description, read_record, write_record
from noecc_cli.units import format_bytes
from noecc_cli.workspace import Workspace

T = TypeVar("T")

# Nothing else in the folder is ever listed or removed.
_OWN_FILE = re.compile(rf"(equations|integrals)-[0-9a-f]{{32}}\.h5(\.[0-9a-f]{{32}}\{TEMPORARY_SUFFIX})?")
_ABANDONED_AFTER = 3600  # seconds without a write to a temporary file


class Codec(NamedTuple, Generic[T]):
    kind: str
    encode: Callable[[T], Record]
    decode: Callable[[Record], T]
    long: tuple[str, ...] = ()  # the arrays that are read as vectors


class Entry(NamedTuple):
    path: Path
    kind: str
    size: int
    last_used: float

    @property
    def unfinished(self) -> bool:
        return self.path.suffix == TEMPORARY_SUFFIX

    @property
    def description(self) -> str:
        try:
            return "(being written, or abandoned)" if self.unfinished else read_description(self.path)
        except (Damaged, OSError):
            return "(damaged)"


class Cache:
    """A fault of the cache never fails a run: `warn` is told of it, and the value is made anew."""

    def __init__(self, folder: Path, capacity: int, warn: Callable[[str], None] = lambda _: None) -> None:
        self.folder, self.capacity, self._warn = folder, capacity, warn

    def load(self, codec: Codec[T], key: Mapping[str, Any], workspace: Workspace | None = None) -> T | None:
        path = self._path(codec, key)
        try:
            record = read_record(path, codec.long, workspace)
            if record.metadata.get("key") != _spell(key):
                raise Damaged("it holds another entry")
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (Damaged, OSError) as error:
            self._warn(f"the cache entry {path} is damaged ({error}); rebuilding it")
            return None
        with suppress(OSError):
            os.utime(path)
        return codec.decode(record)

    def save(self, codec: Codec[T], key: Mapping[str, Any], value: T, description: str) -> None:
        path = self._path(codec, key)
        record = codec.encode(value)
        try:
            size = record.size
            if size <= self.capacity:
                self.folder.mkdir(parents=True, exist_ok=True)
                self._trim(self.capacity - size)
                write_record(path, record._replace(metadata=record.metadata | {"key": _spell(key)}), description)
                size = path.stat().st_size
            if size > self.capacity:
                path.unlink(missing_ok=True)
                self._warn(
                    f"the {codec.kind} ({format_bytes(size)}) exceed the cache's cap of "
                    f"{format_bytes(self.capacity)} and are not kept; --cache-size raises it"
                )
            self._trim(self.capacity)
        except OSError as error:
            self._warn(
                f"cannot write to the cache {self.folder} ({error.strerror or error}); going on without it. "
                "--cache-dir chooses another folder"
            )

    def entries(self) -> list[Entry]:
        """The least recently used comes first."""
        entries = []
        for path in self.folder.iterdir() if self.folder.is_dir() else ():
            if match := _OWN_FILE.fullmatch(path.name):
                with suppress(FileNotFoundError):  # another run may remove it at any moment
                    status = path.stat()
                    entries.append(Entry(path, match[1], status.st_size, status.st_mtime))
        return sorted(entries, key=lambda entry: entry.last_used)

    def clear(self, kind: str | None = None) -> list[Entry]:
        removed = [entry for entry in self.entries() if kind in (None, entry.kind)]
        for entry in removed:
            entry.path.unlink(missing_ok=True)
        return removed

    def _trim(self, capacity: int) -> None:
        finished = []
        for entry in self.entries():
            if not entry.unfinished:
                finished.append(entry)
            elif time.time() - entry.last_used > _ABANDONED_AFTER:
                entry.path.unlink(missing_ok=True)
        total = sum(entry.size for entry in finished)
        # Equations go last: they are small, slow to make, and serve every molecule.
        for entry in sorted(finished, key=lambda entry: entry.kind == "equations"):
            if total > capacity:
                entry.path.unlink(missing_ok=True)
                total -= entry.size

    def _path(self, codec: Codec[T], key: Mapping[str, Any]) -> Path:
        return self.folder / f"{codec.kind}-{hashlib.sha256(_spell(key).encode()).hexdigest()[:32]}.h5"


def _spell(key: Mapping[str, Any]) -> str:
    return json.dumps(key, sort_keys=True)
