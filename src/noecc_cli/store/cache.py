"""Equations, integrals and amplitudes kept for later runs, with a cap on their total size."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from noecc_cli.base.atomic import TEMPORARY_SUFFIX
from noecc_cli.base.units import format_bytes
from noecc_cli.store.files import Damaged, read_description
from noecc_cli.store.keyed import Codec, KeyedFolder, file_pattern

T = TypeVar("T")

# In the order in which they give way. Amplitudes are of use to the triples alone, and to none
# without their integrals. Equations are small, slow to make, and serve every molecule.
_KINDS = ("amplitudes", "integrals", "equations")
_OWN_FILE = file_pattern(*_KINDS)  # nothing else in the folder is ever listed or removed
_ABANDONED_AFTER = 3600  # seconds without a write to a temporary file


class CachedFile(NamedTuple):
    """One file of the cache, as it was when the folder was listed."""

    path: Path
    kind: str
    size: int  # bytes
    last_used: float  # seconds since the epoch

    @property
    def unfinished(self) -> bool:
        return self.path.suffix == TEMPORARY_SUFFIX

    @property
    def description(self) -> str:
        """What the file's header says that it holds; or, in brackets, why that is not known."""
        if self.unfinished:
            return "(being written, or abandoned)"
        try:
            return read_description(self.path)
        except (Damaged, OSError):
            return "(damaged)"


class Cache(KeyedFolder):
    """A folder of at most `capacity` bytes, which several runs may use at once.

    A fault of the cache never fails a run: `warn` is told of it, and the value is made anew.
    """

    def __init__(
        self, folder: Path, capacity: int, warn: Callable[[str], None] = lambda _: None
    ) -> None:
        super().__init__(folder, "cache entry", warn)
        self.capacity = capacity

    def save(self, codec: Codec[T], key: Mapping[str, Any], value: T, description: str) -> None:
        """Keep a value for `load`, removing older files to make room. One too large is not kept."""
        path = self.path(codec, key)
        record = codec.encode(value)
        try:
            size = record.size
            if size <= self.capacity:
                self._trim(self.capacity - size)
                self.write(codec, key, record, description)
                size = path.stat().st_size  # with its metadata, it may be too large after all
            if size > self.capacity:
                path.unlink(missing_ok=True)
                self._warn(
                    f"the {codec.kind} ({format_bytes(size)}) exceed the cache's cap of "
                    f"{format_bytes(self.capacity)} and are not kept; --cache-size raises it"
                )
            self._trim(self.capacity)
        except OSError as error:
            self._warn(
                f"cannot write to the cache {self.folder} ({error.strerror or error}); "
                "going on without it. --cache-dir chooses another folder"
            )

    def offer(self, codec: Codec[T], key: Mapping[str, Any], value: T, description: str) -> None:
        """As `save`, for what may never be asked for: it displaces no other kind, and is quiet."""
        record = codec.encode(value)
        with suppress(OSError):
            others = sum(entry.size for entry in self.entries() if entry.kind != codec.kind)
            if others + record.size <= self.capacity:
                self.write(codec, key, record, description)
                self._trim(self.capacity)

    def entries(self) -> list[CachedFile]:
        """The cache's files, unfinished ones included. The least recently used comes first."""
        if not self.folder.is_dir():
            return []
        entries = []
        for path in self.folder.iterdir():
            match = _OWN_FILE.fullmatch(path.name)
            if not match:
                continue
            with suppress(FileNotFoundError):  # another run may remove it at any moment
                status = path.stat()
                entries.append(CachedFile(path, match[1], status.st_size, status.st_mtime))
        return sorted(entries, key=lambda entry: entry.last_used)

    def clear(self, kind: str | None = None) -> list[CachedFile]:
        """Remove the files of one kind, or by default all, and return those removed."""
        removed = [entry for entry in self.entries() if kind is None or entry.kind == kind]
        for entry in removed:
            entry.path.unlink(missing_ok=True)
        return removed

    def _trim(self, capacity: int) -> None:
        """Remove abandoned files, then the least recently used until `capacity` bytes suffice."""
        finished = []
        for entry in self.entries():
            if not entry.unfinished:
                finished.append(entry)
            elif time.time() - entry.last_used > _ABANDONED_AFTER:
                entry.path.unlink(missing_ok=True)

        total = sum(entry.size for entry in finished)
        for entry in sorted(finished, key=lambda entry: _KINDS.index(entry.kind)):
            if total <= capacity:
                break
            entry.path.unlink(missing_ok=True)
            total -= entry.size
