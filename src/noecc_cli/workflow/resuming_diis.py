"""The DIIS history of a checkpoint: each entry is written once, and read back one at a time."""

import uuid
from collections.abc import Callable, Sequence
from math import inf
from time import perf_counter

from noecc_cli.base.arrays import Array
from noecc_cli.solver.diis import Diis, Entry
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations
from noecc_cli.store.checkpoints import SavedAmplitudes
from noecc_cli.store.diis_files import DiisFiles, End

# Takes saved amplitudes to the present orbitals, or gives None if they do not suit them.
Turn = Callable[[SavedAmplitudes], Excitations | None]


class DiisCheckpoint:
    """The entries of one solve.

    An entry's vector is where a step ends, and its error is the step. Both ends are stored, so the
    constant that `AmplitudeSpace.measure_from` adds to amplitudes cancels from the error.
    """

    def __init__(self, files: DiisFiles, space: AmplitudeSpace, coefficients: Array) -> None:
        self._files = files
        self._space = space
        self._coefficients = coefficients
        # Other solves have the same key: other cycles of a relaxation, and other runs of the input.
        self._solve = uuid.uuid4().hex
        self._stored: dict[int, str] = {}  # the names of those on disk, by `Entry.number`
        self._seconds = 0.0  # spent in writing

    def stored(self, entries: Sequence[Entry]) -> list[Entry]:
        """Those of them that are on disk."""
        return [entry for entry in entries if entry.number in self._stored]

    def names(self, entries: Sequence[Entry]) -> tuple[str, ...]:
        """Those under which they are stored, or will be."""
        return tuple(
            self._stored.get(entry.number, f"{self._solve}-{entry.number}") for entry in entries
        )

    def write(self, entries: Sequence[Entry], allowed: float = inf) -> None:
        """Store those that are new: the latest, which matter most, first.

        It begins no further entry once all calls together have taken the `allowed` seconds.
        """
        for entry, name in zip(entries[::-1], self.names(entries)[::-1], strict=True):
            if entry.number in self._stored or self._seconds >= allowed:
                continue
            started = perf_counter()
            vector = entry.vector()
            self._write_end(name, "after", vector)
            self._write_end(name, "before", vector - entry.error.read(0, entry.error.size))
            self._stored[entry.number] = name
            self._seconds += perf_counter() - started

    def keep_only(self, entries: Sequence[Entry]) -> None:
        """Remove all other entries from the disk."""
        self._files.keep_only(self.names(entries))
        numbers = {entry.number for entry in entries}
        self._stored = {number: self._stored[number] for number in numbers & self._stored.keys()}

    def restore(self, names: Sequence[str], diis: Diis, turn: Turn) -> None:
        """Add the entries to `diis`. Each is true on its own, so one that is lost is left out."""
        for name in names:
            after = self._read_end(name, "after", turn)
            before = None if after is None else self._read_end(name, "before", turn)
            if after is not None and before is not None and (step := after - before).any():
                self._stored[diis.add(after, error=step)] = name

    def _write_end(self, name: str, end: End, unknowns: Array) -> None:
        saved = SavedAmplitudes(self._space.amplitudes(unknowns), self._coefficients, history=())
        self._files.save(name, end, saved)

    def _read_end(self, name: str, end: End, turn: Turn) -> Array | None:
        saved = self._files.load(name, end)
        amplitudes = turn(saved) if saved else None
        return self._space.unknowns(amplitudes) if amplitudes else None
