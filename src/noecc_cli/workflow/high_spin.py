"""The solution for the high-spin state, kept for the other states of its ladder.

Under `redundancy: high-spin` every state of a ladder needs T_hs, equation (26) of docs/theory.md,
and the high-spin state itself is usually one of them. Whichever comes first solves for it.
Brueckner orbitals are kept here too, as they come with nearly that solution.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.brueckner_source import BruecknerSource
from noecc_cli.equations.method import Method
from noecc_cli.solver.system import Excitations
from noecc_cli.store.checkpoints import (
    AMPLITUDES,
    HIGH_SPIN,
    Checkpoints,
    SavedAmplitudes,
    SavedHighSpin,
)
from noecc_cli.store.keyed import digest
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.resuming import as_solution_for, in_other_orbitals


class HighSpinSolutions:
    """They lie among the checkpoints, and so take no memory, until no state is left to use them."""

    def __init__(self, checkpoints: Checkpoints) -> None:
        self._files = checkpoints
        self._users: Counter[str] = Counter()  # the states still to come, by the key's digest

    @contextmanager
    def expecting(self, calculations: Sequence[Calculation], scratch: Path) -> Iterator[None]:
        """Stands around a run. One that keeps no checkpoints gets a folder within `scratch`."""
        self._users = count_users(calculations)
        with ExitStack() as stack:
            is_shared = max(self._users.values(), default=0) > 1
            is_shared |= any(calculation.is_brueckner for calculation in calculations)
            if is_shared and self._files.folder is None:
                folder = stack.enter_context(TemporaryDirectory(prefix="noecc-", dir=scratch))
                self._files = Checkpoints(Path(folder))
            yield

    def load(
        self, calculation: Calculation, method: Method, coefficients: Array, fock: Array
    ) -> SavedAmplitudes | None:
        """The solution in these correlated orbitals, if one is kept for the same Hamiltonian.

        `fock` is f of equation (8). Another choice of open shells, or of the kind of orbitals, has
        the same key, and is told apart here.
        """
        key = self._key_in_use(calculation, method)
        saved = self._files.load(HIGH_SPIN, key) if key else None
        if saved is None:
            return None
        amplitudes = as_solution_for(saved.solution, saved.fock, coefficients, fock)
        if amplitudes is None:
            return None
        return SavedAmplitudes(amplitudes, coefficients, saved.solution.history)

    def wants(self, calculation: Calculation, method: Method) -> bool:
        """Whether any state could use this calculation's high-spin solution."""
        return self._key_in_use(calculation, method) is not None

    def save(self, calculation: Calculation, method: Method, saved: SavedHighSpin) -> None:
        """Keep a converged solution that the store `wants`."""
        self._files.save(HIGH_SPIN, _key(calculation, method), saved)

    def release(self, calculation: Calculation, method: Method) -> None:
        """This calculation has finished with the method."""
        if key := self._key_in_use(calculation, method):
            self._users[digest(key)] -= 1
            if not self._users[digest(key)]:
                self._files.discard(HIGH_SPIN, key)

    def load_brueckner(self, source: BruecknerSource) -> SavedAmplitudes | None:
        """The amplitudes with which its Brueckner cycles ended, and the orbitals with them."""
        return self._files.load(AMPLITUDES, source.key())

    def save_brueckner(self, source: BruecknerSource, saved: SavedAmplitudes) -> None:
        """They stay until the run has finished."""
        self._files.save(AMPLITUDES, source.key(), saved)

    def discard_brueckner(self, source: BruecknerSource) -> None:
        """For a geometry that the run will not come back to."""
        self._files.discard(AMPLITUDES, source.key())

    def brueckner_guess(self, calculation: Calculation, coefficients: Array) -> Excitations | None:
        """The amplitudes of the Brueckner cycles in these correlated orbitals, if there are any."""
        if not calculation.is_brueckner or not calculation.reference.is_half_filled:
            return None
        saved = self.load_brueckner(BruecknerSource(calculation.source))
        return in_other_orbitals(saved, coefficients) if saved else None

    def _key_in_use(self, calculation: Calculation, method: Method) -> dict[str, Any] | None:
        if not self._users or not _takes_part(calculation, method):
            return None
        key = _key(calculation, method)
        return key if self._users[digest(key)] else None


def needs_high_spin(calculation: Calculation, method: Method) -> bool:
    """Whether the method takes the amplitudes of another state than the calculation's own."""
    return method.redundancy == "high-spin" and not calculation.reference.is_high_spin


def solution_name(calculation: Calculation, method: Method) -> str | None:
    """Equal for the states that need one T_hs, or have it as their own. None for other states."""
    return digest(_key(calculation, method)) if _takes_part(calculation, method) else None


def count_users(calculations: Sequence[Calculation]) -> Counter[str]:
    """For each solution that some state needs, how many states it serves."""
    users: Counter[str] = Counter()
    needed = set()
    for calculation in calculations:
        for method in calculation.methods:
            if name := solution_name(calculation, method):
                users[name] += 1
                if needs_high_spin(calculation, method):
                    needed.add(name)
    return Counter({name: users[name] for name in needed})


def _takes_part(calculation: Calculation, method: Method) -> bool:
    """Whether the state needs T_hs, or has it as its own solution."""
    reference = calculation.reference
    # A state of another M is solved in its own right, or it would say nothing about M.
    is_the_state = reference.twice_ms == reference.orbitals > 1
    own_solution = is_the_state and method.redundancy != "minimum-norm"
    return own_solution or needs_high_spin(calculation, method)


def _key(calculation: Calculation, method: Method) -> dict[str, Any]:
    return {
        "system": digest(calculation.source.system_key()),
        "open_shells": calculation.reference.orbitals,
        "method": asdict(method.singles_first),
        "solver": asdict(calculation.settings.convergence),
        **calculation.virtual_space_key,
    }
