"""Equations and integrals kept for later runs, with a cap on their total size."""

import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from noecc_cli.base.atomic import TEMPORARY_SUFFIX
from noecc_cli.base.units import format_bytes
from noecc_cli.store.files import Damaged, read_description
from noecc_cli.store.keyed import Codec, KeyedFolder

T = TypeVar("T")

# Nothing else in the folder is ever listed or removed.
_OWN_FILE = re.compile(
    rf"(equations|integrals)-[0-9a-f]{{32}}\.h5(\.[0-9a-f]{{32}}\{TEMPORARY_SUFFIX})?"
)
_ABANDONED_AFTER = 3600  # seconds without a write to a temporary file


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
            return (
                "(being written, or abandoned)" if self.unfinished else read_description(self.path)
            )
        except (Damaged, OSError):
            return "(damaged)"


class Cache(KeyedFolder):
    """A fault of the cache never fails a run: `warn` is told of it, and the value is made anew."""

    def __init__(
        self, folder: Path, capacity: int, warn: Callable[[str], None] = lambda _: None
    ) -> None:
        super().__init__(folder, "cache entry", warn)
        self.capacity = capacity

    def save(self, codec: Codec[T], key: Mapping[str, Any], value: T, description: str) -> None:
        path = self.path(codec, key)
        record = codec.encode(value)
        try:
            size = record.size
            if size <= self.capacity:
                self._trim(self.capacity - size)
                self.write(codec, key, record, description)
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
