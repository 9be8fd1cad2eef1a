"""A folder of records, each named by a hash of its key: all that determines it, as JSON values."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from noecc_cli.base.atomic import TEMPORARY_SUFFIX
from noecc_cli.machine.workspace import Workspace
from noecc_cli.store.files import Damaged, Record, read_record, write_record

T = TypeVar("T")

_DIGEST_LENGTH = 32  # hexadecimal digits


class Codec(NamedTuple, Generic[T]):
    """How values of one kind become records, and come back from them."""

    kind: str  # starts the name of each file
    encode: Callable[[T], Record]
    decode: Callable[[Record], T]
    long: tuple[str, ...] = ()  # the arrays that are read as vectors


class KeyedFolder:
    """What the cache and the checkpoints share.

    `warn` is told of a damaged file, which the message calls a `noun`, such as "cache entry".
    """

    def __init__(self, folder: Path, noun: str, warn: Callable[[str], None]) -> None:
        self.folder = folder
        self._noun = noun
        self._warn = warn

    def path(self, codec: Codec[T], key: Mapping[str, Any]) -> Path:
        """Where the value with this key is, or would be: <folder>/<kind>-<digest>.h5."""
        return self.folder / f"{codec.kind}-{digest(key)}.h5"

    def load(
        self, codec: Codec[T], key: Mapping[str, Any], workspace: Workspace | None = None
    ) -> T | None:
        """The value, or None if its file is absent or damaged. Long arrays go into `workspace`."""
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
            os.utime(path)  # the cache reads this as the time of last use
        return codec.decode(record)

    def write(
        self, codec: Codec[T], key: Mapping[str, Any], record: Record, description: str
    ) -> None:
        """Store a record along with its key, making the folder if need be. May raise OSError."""
        self.folder.mkdir(parents=True, exist_ok=True)
        keyed = record._replace(metadata=record.metadata | {"key": _spell(key)})
        write_record(self.path(codec, key), keyed, description)


def digest(key: Mapping[str, Any]) -> str:
    """A hash of a key, in hexadecimal, that does not depend on the order of its items.

    >>> digest({"order": 2, "singles": True}) == digest({"singles": True, "order": 2})
    True
    """
    return hashlib.sha256(_spell(key).encode()).hexdigest()[:_DIGEST_LENGTH]


def file_pattern(*kinds: str) -> re.Pattern[str]:
    """Matches the names of the files of these kinds, finished or not. Group 1 is the kind.

    >>> pattern = file_pattern("equations", "integrals")
    >>> pattern.fullmatch(f"integrals-{digest({})}.h5")[1]
    'integrals'
    >>> pattern.fullmatch("integrals-of-my-own.h5") is None
    True
    """
    finished = rf"({'|'.join(kinds)})-[0-9a-f]{{{_DIGEST_LENGTH}}}\.h5"
    temporary_ending = r"\.[0-9a-f]{32}" + re.escape(TEMPORARY_SUFFIX)  # see `atomic.replacing`
    return re.compile(f"{finished}({temporary_ending})?")


def _spell(key: Mapping[str, Any]) -> str:
    return json.dumps(key, sort_keys=True)
