"""A folder of records, each named by a hash of all that determines it."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from noecc_cli.machine.workspace import Workspace
from noecc_cli.store.files import Damaged, Record, read_record, write_record

T = TypeVar("T")


class Codec(NamedTuple, Generic[T]):
    kind: str
    encode: Callable[[T], Record]
    decode: Callable[[Record], T]
    long: tuple[str, ...] = ()  # the arrays that are read as vectors


class KeyedFolder:
    def __init__(self, folder: Path, noun: str, warn: Callable[[str], None]) -> None:
        self.folder, self._noun, self._warn = folder, noun, warn

    def path(self, codec: Codec[T], key: Mapping[str, Any]) -> Path:
        return self.folder / f"{codec.kind}-{digest(key)}.h5"

    def load(
        self, codec: Codec[T], key: Mapping[str, Any], workspace: Workspace | None = None
    ) -> T | None:
        path = self.path(codec, key)
        if not os.path.exists(path):
            return None
        try:
            record = read_record(path, codec.long, workspace)
            if record.metadata.get("key") != _spell(key):
                raise Damaged("it holds another entry")
        except FileNotFoundError:  # another run may remove it at any moment
            return None
        except (Damaged, OSError) as error:
            self._warn(f"the {self._noun} {path} is damaged ({error}); rebuilding it")
            return None
        with suppress(OSError):
            os.utime(path)
        return codec.decode(record)

    def write(
        self, codec: Codec[T], key: Mapping[str, Any], record: Record, description: str
    ) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        write_record(
            self.path(codec, key),
            record._replace(metadata=record.metadata | {"key": _spell(key)}),
            description,
        )


def digest(key: Mapping[str, Any]) -> str:
    return hashlib.sha256(_spell(key).encode()).hexdigest()[:32]


def _spell(key: Mapping[str, Any]) -> str:
    return json.dumps(key, sort_keys=True)
