"""The DIIS history beside a checkpoint of amplitudes, in files that are each written once.

An entry of the history is a step of the solver. It is stored as the amplitudes at its two ends,
since those can be turned to other orbitals, and do not depend on how the unknowns are laid out.
"""

from collections.abc import Collection, Mapping
from typing import Any, Literal, get_args

import numpy as np

from noecc_cli.store.checkpoints import AMPLITUDES, Checkpoints, SavedAmplitudes, diis_kind
from noecc_cli.store.files import Record
from noecc_cli.store.keyed import Codec

End = Literal["before", "after"]


class DiisFiles:
    """Those that belong to the amplitudes under `key`, and that are discarded with them."""

    def __init__(self, checkpoints: Checkpoints, key: Mapping[str, Any]) -> None:
        self._checkpoints = checkpoints
        self._key = key
        self._codec = Codec(diis_kind(key), _encode, _decode)

    def save(self, entry: str, end: End, saved: SavedAmplitudes) -> None:
        """Store one end of the entry with this name."""
        self._checkpoints.save(self._codec, _end_key(entry, end), saved)

    def load(self, entry: str, end: End) -> SavedAmplitudes | None:
        """None if the file is absent or damaged."""
        return self._checkpoints.load(self._codec, _end_key(entry, end))

    def keep_only(self, entries: Collection[str]) -> None:
        """Remove the files of every other entry, whichever run wrote them."""
        kept = [_end_key(entry, end) for entry in entries for end in get_args(End)]
        self._checkpoints.discard_diis(self._key, kept)


def _end_key(entry: str, end: End) -> dict[str, Any]:
    return {"entry": entry, "end": end}


def _encode(saved: SavedAmplitudes) -> Record:
    """As amplitudes, less the zeros of t2, which with symmetry are most of it."""
    record = AMPLITUDES.encode(saved)
    half = record.arrays["t2"]
    nonzero = half != 0
    arrays = record.arrays | {"t2": half[nonzero], "nonzero": np.packbits(nonzero)}
    return Record(record.metadata | {"shape": half.shape}, arrays)


def _decode(record: Record) -> SavedAmplitudes:
    half = np.zeros(record.metadata["shape"])
    nonzero = np.unpackbits(record.arrays["nonzero"], count=half.size).view(bool)
    half[nonzero.reshape(half.shape)] = record.arrays.pop("t2")
    return AMPLITUDES.decode(record._replace(arrays=record.arrays | {"t2": half}))
