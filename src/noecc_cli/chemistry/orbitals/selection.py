"""Find the open shells that a user names: by number, by symmetry, or by atomic character."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.character import AtomicOrbitals, irrep_names, irreps

_KEY = "open_shells"
_LEAST_WEIGHT = 0.2  # of the atomic orbitals named, for an orbital to have their character
_IMPOSSIBLE = -1e6


class _Request(NamedTuple):
    text: str
    number: int | None = None
    irrep: int | None = None
    functions: tuple[int, ...] = ()


class Selection:
    """One request for each active orbital, in coupling order."""

    def __init__(
        self, entries: Sequence[str], count: int, mol: Mole, atomic: AtomicOrbitals, size: int
    ) -> None:
        self._mol, self._atomic = mol, atomic
        requests = [self._parse(entry, size) for entry in entries]
        if len(requests) != count:
            if (
                not count
                or count % len(requests)
                or not all(request.functions for request in requests)
            ):
                raise InputError(
                    f"{len(requests)} are named and the coupling has {count}; name one for each",
                    _KEY,
                )
            requests = [request for request in requests for _ in range(count // len(requests))]
        self._requests = requests
        self.by_character = all(request.functions for request in requests)

    def _parse(self, entry: str, size: int) -> _Request:
        if entry.isdecimal():
            if len(entry) > 9 or not 1 <= int(entry) <= size:
                raise InputError(f"there is no orbital {entry}; they count from 1 to {size}", _KEY)
            return _Request(entry, number=int(entry) - 1)
        names = irrep_names(self._mol)
        for irrep, name in names.items():
            if entry.lower() == name.lower():
                return _Request(entry, irrep=irrep)
        atom, _, shell = entry.lower().partition(" ")
        known = [
            (name.lower(), name.lower().rstrip("0123456789")) for name in self._atomic.atom_names
        ]
        labels = [
            (n, label)
            for n, (index, label) in enumerate(self._atomic.labels)
            if atom in known[index]
        ]
        if not labels:
            symmetries = (
                f"a symmetry of {self._mol.groupname} ({', '.join(names.values())})"
                if names
                else ""
            )
            raise InputError(
                f"'{entry}' is no orbital number, atom ({', '.join(self._atomic.atom_names[:12])}) or "
                f"{symmetries or 'symmetry (the molecule has none, or it is off)'}; write one such as 'C1 2p'",
                _KEY,
            )
        wanted = shell.replace(" ", "").replace("^", "")
        functions = tuple(n for n, label in labels if label.replace("^", "").startswith(wanted))
        if not functions:
            raise InputError(
                f"the basis has no '{entry}'; {suggestion(shell, [x for _, x in labels])}", _KEY
            )
        return _Request(entry, functions=functions)

    def choose(self, orbitals: Array, energies: Array, present: Integers) -> Integers:
        """The orbital for each request. Those that are `present` as open shells are preferred."""
        is_open = np.isin(range(len(energies)), present)
        distance = np.abs(energies - np.mean(energies[present]))
        labels = np.array(irreps(self._mol, orbitals))
        scores = np.full((len(self._requests), len(energies)), _IMPOSSIBLE)
        for row, request, weight in zip(
            scores, self._requests, self._character(orbitals), strict=True
        ):
            if request.number is not None:
                row[request.number] = 0
            elif request.irrep is not None:
                row[labels == request.irrep] = (is_open - np.tanh(distance))[
                    labels == request.irrep
                ]
            else:
                row[weight >= _LEAST_WEIGHT] = (is_open + weight - 0.1 * np.tanh(distance))[
                    weight >= _LEAST_WEIGHT
                ]
        chosen = self._assign(scores, "no orbital is left for")
        # Requests that are alike take their orbitals in order of energy.
        for request in set(self._requests):
            alike = [n for n, other in enumerate(self._requests) if other == request]
            chosen[alike] = np.sort(chosen[alike])
        return chosen

    def order_by_character(self, shells: Array) -> Array:
        """The open shells in the order of the requests, after they were optimised or localised."""
        scores = self._character(shells)
        # The small bonus keeps the present order among requests that are alike.
        scores = np.where(scores >= _LEAST_WEIGHT, scores + 1e-6 * np.eye(len(scores)), _IMPOSSIBLE)
        return shells[:, self._assign(scores, "once converged, no open shell has the character of")]

    def check_delocalisation(self, shells: Array) -> None:
        """Refuse orbitals that two different requests would fit equally well."""
        scores = self._character(shells)
        for n, request in enumerate(self._requests):
            for m, other in enumerate(self._requests):
                apart = not set(request.functions) & set(other.functions)
                if apart and scores[m, n] > 0.8 * scores[n, n]:
                    raise InputError(
                        f"'{request.text}' and '{other.text}' share one delocalised orbital; add localise: true",
                        _KEY,
                    )

    def _character(self, orbitals: Array) -> Array:
        """[request, orbital]: the weight of the atomic orbitals that it names."""
        weights = self._atomic.weights(orbitals)
        return np.array(
            [weights[list(request.functions)].sum(axis=0) for request in self._requests]
        )

    def _assign(self, scores: Array, failure: str) -> Integers:
        rows, columns = linear_sum_assignment(scores, maximize=True)
        for request, score in zip(self._requests, scores[rows, columns], strict=True):
            if score == _IMPOSSIBLE:
                raise InputError(
                    f"{failure} '{request.text}'; 'noecc orbitals' shows what there is", _KEY
                )
        return np.asarray(columns)


def checked_occupation(
    occupation: Mapping[str, tuple[int, int]], mol: Mole
) -> dict[str, tuple[int, int]]:
    """(alpha, beta) electrons for each symmetry, under PySCF's names. Those not listed fill up by energy."""
    if not occupation:
        return {}
    if not mol.symmetry:
        raise InputError(
            "the molecule has no symmetry, or it is off; use 'open_shells'", "occupation"
        )
    room = {name: basis.shape[1] for name, basis in zip(mol.irrep_name, mol.symm_orb, strict=True)}
    names = {name.lower(): name for name in room}
    result = {}
    for key, (alpha, beta) in occupation.items():
        if key.lower() not in names:
            raise InputError(
                f"no orbital in {mol.groupname} is '{key}'; {suggestion(key, room)}", "occupation"
            )
        name = names[key.lower()]
        if alpha > room[name] or name in result:
            raise InputError(
                f"{name} has {room[name]} orbitals; list it once, with what fits", "occupation"
            )
        result[name] = (alpha, beta)
    alpha, beta = (
        total - sum(pair[spin] for pair in result.values()) for spin, total in enumerate(mol.nelec)
    )
    if not 0 <= beta <= alpha <= sum(size for name, size in room.items() if name not in result):
        raise InputError(
            f"this does not suit {mol.nelectron} electrons with {mol.spin} unpaired; count the electrons of the "
            "high-spin state, and write [alpha, beta] for several open shells of one symmetry",
            "occupation",
        )
    return result
