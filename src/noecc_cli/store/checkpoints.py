"""What an unfinished run has done so far, so that the same command can resume it.

There are seven kinds of checkpoint, each with a codec at the end of this file:

    REFERENCE    a state's orbitals and its reference energy
    RESULT       a method that has finished
    AMPLITUDES   those being solved for, with the iterations so far
    HIGH_SPIN    the high-spin solution that the states of a ladder share
    SOLUTION     converged amplitudes, whose triples are still to come; the cache holds these too
    TRIPLES      the part of the triples that has been summed
    POINTS       what an optimisation or finite differences have found at other geometries

workflow/ladder_order.py keeps one more, ORDER: the truncation that a ladder has chosen.
`diis_files.py` keeps the DIIS history that goes with AMPLITUDES.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.integrals.source import Orbitals
from noecc_cli.results.outcomes import MethodResult, OptimisedGeometry, Outcome, RelaxedReference
from noecc_cli.results.wave_function import WaveFunction
from noecc_cli.solver.iterate import Iteration
from noecc_cli.solver.system import Excitations
from noecc_cli.solver.triples.tally import Contribution, Tally
from noecc_cli.store.codecs import decode_dropped, decode_orbitals, encode_orbitals
from noecc_cli.store.files import Record
from noecc_cli.store.keyed import Codec, KeyedFolder, digest, file_pattern

T = TypeVar("T")

# Nothing else in the folder is ever removed.
_OWN_FILE = file_pattern(
    "reference", "result", "amplitudes", "high-spin", "triples", "points", "order", "diis-[0-9a-f]+"
)
_PATH_DIGITS = 12  # of the hash that tells inputs of the same name apart


class SavedReference(NamedTuple):
    """Enough of a reference to report it without making its integrals again."""

    orbitals: Orbitals  # with all the reference's warnings
    energy: float  # Eh


class SavedAmplitudes(NamedTuple):
    """Where an iteration stood.

    It holds amplitudes rather than unknowns, since those can be turned to suit the orbitals of a
    repeated SCF.
    """

    amplitudes: Excitations
    coefficients: Array  # [basis function, orbital], of the correlated orbitals that they refer to
    history: tuple[Iteration, ...]
    csfs: tuple[tuple[str, float], ...] = ()  # the reference, which `relax_reference` changes
    diis: tuple[str, ...] = ()  # the names of the entries of its DIIS history, oldest first


class SavedHighSpin(NamedTuple):
    """Converged amplitudes, and a matrix by which to know the Hamiltonian that they solve."""

    solution: SavedAmplitudes
    fock: Array  # of the closed core, over the correlated orbitals


class SavedSolution(NamedTuple):
    """Converged amplitudes with their outcome, and as above, what they belong to."""

    solution: SavedAmplitudes
    fock: Array
    outcome: Outcome


class SavedTriples(NamedTuple):
    """What the leading tasks of the triples gave. That depends on the core orbitals they used."""

    tasks: int
    tally: Tally
    core: Array  # [basis function, orbital]
    correlation_energy: float  # of the amplitudes, in Eh


class SavedState(NamedTuple):
    """Enough of a state at one geometry to continue it at another."""

    orbitals: Array  # all of them, as [basis function, orbital]
    csfs: tuple[tuple[str, float], ...]  # the reference, as given or as CASSCF has found it
    relaxed: tuple[tuple[str, float], ...]  # by `relax_reference`; else empty


class SavedPoints(NamedTuple):
    """Numbers that were found at some places. An optimisation keeps its latest state too."""

    places: Array  # [point, coordinate]: the atoms' positions in bohr, then the electric field
    values: Array  # [point, number]: the energy, then perhaps the gradient
    latest: SavedState | None = None


class Checkpoints:
    """The checkpoints of one input. Without a folder it keeps nothing.

    A fault never fails a run. `warn` is told of the earliest failure to write, and `failed` is true
    from then on.
    """

    def __init__(
        self, folder: Path | None = None, warn: Callable[[str], None] = lambda _: None
    ) -> None:
        self.folder = folder
        self.failed = False
        self._warn = warn
        self._files = KeyedFolder(folder, "checkpoint", warn) if folder else None

    def load(self, codec: Codec[T], key: Mapping[str, Any]) -> T | None:
        """What was saved under this key, or None if it is absent or damaged."""
        if self._files is None:
            return None
        return self._files.load(codec, key)

    def save(self, codec: Codec[T], key: Mapping[str, Any], value: T) -> None:
        """Replace what is saved under this key. If that fails, the earlier file stays."""
        if self._files is None:
            return
        try:
            self._files.write(codec, key, codec.encode(value), description=codec.kind)
        except FileNotFoundError:
            pass  # another run of the same input has finished, and cleared the folder
        except OSError as error:
            if not self.failed:
                self._warn(
                    f"cannot write a checkpoint to {self.folder} ({error.strerror or error}); "
                    "going on, but a stop would lose work. --checkpoint-dir chooses another folder"
                )
            self.failed = True

    def discard(self, codec: Codec[T], key: Mapping[str, Any]) -> None:
        """Remove what is saved under this key, if anything is; amplitudes, with their history."""
        if self._files is None:
            return
        with suppress(OSError):
            self._files.path(codec, key).unlink()
        if codec.kind == AMPLITUDES.kind:
            self.discard_diis(key)

    def discard_diis(self, key: Mapping[str, Any], kept: Iterable[Mapping[str, Any]] = ()) -> None:
        """Remove the DIIS history of the amplitudes under `key`, but for the keys in `kept`."""
        if self.folder is None:
            return
        kind = diis_kind(key)
        kept_names = {f"{kind}-{digest(each)}.h5" for each in kept}
        with suppress(OSError):
            for path in self.folder.glob(f"{kind}-*.h5"):
                if path.name not in kept_names:
                    path.unlink(missing_ok=True)

    def clear(self) -> None:
        """Remove every checkpoint, and the folder too unless it holds something else."""
        if self.folder is None:
            return
        with suppress(OSError):
            for path in self.folder.iterdir():
                if _OWN_FILE.fullmatch(path.name):
                    path.unlink(missing_ok=True)
            self.folder.rmdir()


def diis_kind(key: Mapping[str, Any]) -> str:
    """How the names of the files begin that hold the DIIS history of the amplitudes under `key`."""
    return f"diis-{digest(key)}"


def folder_for(path: Path, chosen: Path | None, cache: Path) -> Path:
    """The folder for the checkpoints of the input file `path`.

    By default it is beside the input, where a requeued job finds it from any node; failing that, in
    the cache. There, or within a `chosen` folder, a hash of the path joins its name:

    >>> folder_for(Path("/jobs/water.yaml"), Path("/scratch"), Path("/cache")).as_posix()
    '/scratch/water.yaml.aa5e13927793.checkpoint'
    """
    if chosen is None and os.path.isfile(path):
        real = path.resolve()
        if os.access(real.parent, os.W_OK):
            return real.with_name(f"{real.name}.checkpoint")
    path_hash = hashlib.sha256(os.fsencode(path.absolute())).hexdigest()[:_PATH_DIGITS]
    return (chosen or cache) / f"{path.name}.{path_hash}.checkpoint"


def _encode_reference(saved: SavedReference) -> Record:
    record = encode_orbitals(saved.orbitals)
    return record._replace(metadata=record.metadata | {"energy": saved.energy})


def _decode_reference(record: Record) -> SavedReference:
    return SavedReference(decode_orbitals(record), record.metadata["energy"])


def _encode_result(result: MethodResult) -> Record:
    return Record(metadata=asdict(result), arrays={})


def _decode_result(record: Record) -> MethodResult:
    fields = record.metadata
    return MethodResult(
        fields["state"],
        fields["method"],
        fields["reference_energy"],
        _decode_outcome(fields["outcome"]),
        fields["seconds"],
        tuple(fields["reference_warnings"]),
    )


def _decode_outcome(fields: dict[str, Any]) -> Outcome:
    return Outcome(
        fields["correlation_energy"],
        fields["iterations"],
        fields["diagnostics"],
        _decode_history(fields["history"]),
        tuple(fields["warnings"]),
        WaveFunction.from_fields(fields.get("wave_function")),
        fields.get("redundancy"),
        _decode_relaxed(fields.get("relaxed")),
        fields.get("triples_energy"),
        fields.get("properties"),
        _decode_geometry(fields.get("geometry")),
        decode_dropped(fields),
    )


def _decode_geometry(fields: dict[str, Any] | None) -> OptimisedGeometry | None:
    if fields is None:
        return None
    positions = tuple(map(tuple, fields["positions"]))
    return OptimisedGeometry(positions, _decode_csfs(fields["csfs"]), fields["steps"])


def _decode_relaxed(fields: dict[str, Any] | None) -> RelaxedReference | None:
    if fields is None:
        return None
    return RelaxedReference(_decode_csfs(fields["csfs"]), fields["energy_change"])


def _decode_csfs(rows: list[list[Any]]) -> tuple[tuple[str, float], ...]:
    return tuple((csf, coefficient) for csf, coefficient in rows)


def _decode_history(rows: list[list[Any]]) -> tuple[Iteration, ...]:
    return tuple(Iteration(*row) for row in rows)


def _encode_amplitudes(saved: SavedAmplitudes) -> Record:
    """Since t2[p,q,r,s] = t2[q,p,s,r], half of it is stored, as [p >= q, r, s]."""
    singles, doubles = saved.amplitudes
    arrays = {
        "t1": singles,
        "t2": doubles[np.tril_indices(len(doubles))],
        "coefficients": saved.coefficients,
    }
    return Record({"history": saved.history, "csfs": saved.csfs, "diis": saved.diis}, arrays)


def _decode_amplitudes(record: Record) -> SavedAmplitudes:
    singles = record.arrays["t1"]
    half = record.arrays["t2"]
    particles = len(singles)
    p, q = np.tril_indices(particles)
    doubles = np.empty((particles, particles, *half.shape[1:]))
    doubles[q, p] = half.transpose(0, 2, 1)
    doubles[p, q] = half
    history = _decode_history(record.metadata["history"])
    csfs = _decode_csfs(record.metadata.get("csfs", []))
    coefficients = record.arrays["coefficients"]
    diis = tuple(record.metadata.get("diis", []))
    return SavedAmplitudes(Excitations(singles, doubles), coefficients, history, csfs, diis)


def _encode_high_spin(saved: SavedHighSpin) -> Record:
    record = _encode_amplitudes(saved.solution)
    return record._replace(arrays={**record.arrays, "fock": saved.fock})


def _decode_high_spin(record: Record) -> SavedHighSpin:
    return SavedHighSpin(_decode_amplitudes(record), record.arrays["fock"])


def _encode_solution(saved: SavedSolution) -> Record:
    record = _encode_high_spin(SavedHighSpin(saved.solution, saved.fock))
    return record._replace(metadata=record.metadata | {"outcome": asdict(saved.outcome)})


def _decode_solution(record: Record) -> SavedSolution:
    return SavedSolution(*_decode_high_spin(record), _decode_outcome(record.metadata["outcome"]))


def _encode_triples(saved: SavedTriples) -> Record:
    metadata = {"tasks": saved.tasks, "correlation_energy": saved.correlation_energy}
    return Record(metadata | asdict(saved.tally), {"core": saved.core})


def _decode_triples(record: Record) -> SavedTriples:
    fields = record.metadata
    worst = Contribution(*fields["worst"]) if fields["worst"] else None
    tally = Tally(fields["by_class"], fields["doubtful"], worst)
    return SavedTriples(fields["tasks"], tally, record.arrays["core"], fields["correlation_energy"])


def _encode_points(saved: SavedPoints) -> Record:
    arrays = {"places": saved.places, "values": saved.values}
    if saved.latest is None:
        return Record({}, arrays)
    orbitals, csfs, relaxed = saved.latest
    return Record({"csfs": csfs, "relaxed": relaxed}, arrays | {"coefficients": orbitals})


def _decode_points(record: Record) -> SavedPoints:
    metadata, arrays, _ = record
    latest = None
    if "coefficients" in arrays:
        csfs, relaxed = _decode_csfs(metadata["csfs"]), _decode_csfs(metadata["relaxed"])
        latest = SavedState(arrays["coefficients"], csfs, relaxed)
    return SavedPoints(arrays["places"], arrays["values"], latest)


REFERENCE = Codec("reference", _encode_reference, _decode_reference)
RESULT = Codec("result", _encode_result, _decode_result)
AMPLITUDES = Codec("amplitudes", _encode_amplitudes, _decode_amplitudes)
HIGH_SPIN = Codec("high-spin", _encode_high_spin, _decode_high_spin)
SOLUTION = Codec("amplitudes", _encode_solution, _decode_solution)
TRIPLES = Codec("triples", _encode_triples, _decode_triples)
POINTS = Codec("points", _encode_points, _decode_points)
