"""What an unfinished run has done so far: its references, its results, and the amplitudes being solved for."""

import hashlib
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.atomic import TEMPORARY_SUFFIX
from noecc_cli.integrals.source import Orbitals
from noecc_cli.results.outcomes import MethodResult, Outcome
from noecc_cli.solver.iterate import Iteration
from noecc_cli.solver.system import Excitations
from noecc_cli.store.codecs import decode_orbitals, encode_orbitals
from noecc_cli.store.files import Record
from noecc_cli.store.keyed import Codec, KeyedFolder

T = TypeVar("T")

_OWN_FILE = re.compile(
    rf"(reference|result|amplitudes)-[0-9a-f]{{32}}\.h5(\.[0-9a-f]{{32}}\{TEMPORARY_SUFFIX})?"
)


class SavedReference(NamedTuple):
    orbitals: Orbitals  # with all the reference's warnings
    energy: float


class SavedAmplitudes(NamedTuple):
    amplitudes: Excitations
    coefficients: Array  # of the correlated orbitals that they refer to
    history: tuple[Iteration, ...]


class Checkpoints:
    """Without a folder it keeps nothing. A fault never fails a run: `warn` is told of it, once."""

    def __init__(
        self, folder: Path | None = None, warn: Callable[[str], None] = lambda _: None
    ) -> None:
        self.folder, self._warn = folder, warn
        self._files = KeyedFolder(folder, "checkpoint", warn) if folder else None
        self.failed = False

    def load(self, codec: Codec[T], key: Mapping[str, Any]) -> T | None:
        return self._files.load(codec, key) if self._files else None

    def save(self, codec: Codec[T], key: Mapping[str, Any], value: T) -> None:
        try:
            if self._files:
                self._files.write(codec, key, codec.encode(value), codec.kind)
        except (
            FileNotFoundError
        ):  # another run of the same input has finished, and cleared the folder
            pass
        except OSError as error:
            if not self.failed:
                self._warn(
                    f"cannot write a checkpoint to {self.folder} ({error.strerror or error}); going on, but a stop "
                    "would lose work. --checkpoint-dir chooses another folder"
                )
            self.failed = True

    def discard(self, codec: Codec[T], key: Mapping[str, Any]) -> None:
        with suppress(OSError):
            if self._files:
                self._files.path(codec, key).unlink()

    def clear(self) -> None:
        with suppress(OSError):
            if self.folder:
                for path in self.folder.iterdir():
                    if _OWN_FILE.fullmatch(path.name):
                        path.unlink(missing_ok=True)
                self.folder.rmdir()


def folder_for(path: Path, chosen: Path | None, cache: Path) -> Path:
    """Beside the input, where a requeued job finds it from any node; failing that, in the cache."""
    if chosen is None and os.path.isfile(path) and os.access(path.resolve().parent, os.W_OK):
        return path.resolve().with_name(f"{path.resolve().name}.checkpoint")
    place = hashlib.sha256(os.fsencode(path.absolute())).hexdigest()[:12]
    return (chosen or cache) / f"{path.name}.{place}.checkpoint"


def _encode_reference(saved: SavedReference) -> Record:
    record = encode_orbitals(saved.orbitals)
    return record._replace(metadata=record.metadata | {"energy": saved.energy})


def _decode_result(record: Record) -> MethodResult:
    fields, outcome = record.metadata, record.metadata["outcome"]
    history, warnings = (
        tuple(Iteration(*each) for each in outcome["history"]),
        tuple(outcome["warnings"]),
    )
    return MethodResult(
        fields["state"],
        fields["method"],
        fields["reference_energy"],
        Outcome(
            outcome["correlation_energy"],
            outcome["iterations"],
            outcome["diagnostics"],
            history,
            warnings,
        ),
        fields["seconds"],
        tuple(fields["reference_warnings"]),
    )


def _encode_amplitudes(saved: SavedAmplitudes) -> Record:
    singles, doubles = saved.amplitudes
    arrays = {
        "t1": singles,
        "t2": doubles[np.tril_indices(len(doubles))],
        "coefficients": saved.coefficients,
    }
    return Record({"history": saved.history}, arrays)


def _decode_amplitudes(record: Record) -> SavedAmplitudes:
    singles, half = record.arrays["t1"], record.arrays["t2"]
    doubles = np.empty((len(singles), len(singles), *half.shape[1:]))
    p, q = np.tril_indices(len(singles))
    doubles[q, p], doubles[p, q] = half.transpose(0, 2, 1), half
    history = tuple(Iteration(*each) for each in record.metadata["history"])
    return SavedAmplitudes(Excitations(singles, doubles), record.arrays["coefficients"], history)


REFERENCE = Codec(
    "reference",
    _encode_reference,
    lambda r: SavedReference(decode_orbitals(r), r.metadata["energy"]),
)
RESULT: Codec[MethodResult] = Codec(
    "result", lambda result: Record(asdict(result), {}), _decode_result
)
AMPLITUDES = Codec("amplitudes", _encode_amplitudes, _decode_amplitudes)
