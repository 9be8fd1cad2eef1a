"""From orbitals to the Hamiltonian in them, within the memory that there is."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.objective import MeanField, mean_field
from noecc_cli.chemistry.threads import block_threads, pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import TRANSFORMING_SLABS, Triangle, pair_count, pair_table
from noecc_cli.machine.workspace import Workspace

_BLOCK = 250_000  # elements transformed at once; they should stay in the processor's cache

_pairs = lru_cache(maxsize=1)(pair_table)


def transform(field: MeanField, orbitals: Array, frozen: int, workspace: Workspace) -> Hamiltonian:
    mol = field.mol
    inner, outer = orbitals[:, :frozen], np.ascontiguousarray(orbitals[:, frozen:])
    with pyscf_threads():
        bare, density = field.get_hcore(), 2 * inner @ inner.T
        fock = bare + mean_field(field, density)
    stored = field._eri
    with workspace.claim(
        8 * TRANSFORMING_SLABS * len(orbitals) ** 3 + (0 if stored is None else stored.nbytes),
        "the transformation",
    ):
        two_body = Triangle.of_slabs(
            outer.shape[1], _slabs(mol, stored, outer, workspace), workspace
        )
    return Hamiltonian(
        constant=float(field.energy_nuc() + np.vdot(density, bare + fock) / 2),
        one_body=outer.T @ fock @ outer,
        two_body=two_body,
        electrons=mol.nelectron - 2 * frozen,
    )


def _slabs(
    mol: Mole, stored: Array | None, orbitals: Array, workspace: Workspace
) -> Iterator[Array]:
    """Each pass over the basis functions' integrals serves as many highest orbitals as there is room for."""
    size, start = orbitals.shape[1], 0
    room = max(size, workspace.free // (8 * pair_count(len(orbitals))))  # pairs of orbitals
    while start < size:
        stop = max(
            p for p in range(start + 1, size + 1) if pair_count(p) - pair_count(start) <= room
        )
        half = _half_transformed(mol, stored, orbitals[:, :stop], start)
        with block_threads() as pool:
            for p in range(start, stop):
                rows = half[pair_count(p) - pair_count(start) :][: p + 1]
                blocks = np.array_split(rows, min(len(rows), 1 + 2 * rows.size // _BLOCK))
                transformed = partial(
                    in_orbitals, orbitals=np.ascontiguousarray(orbitals[:, : p + 1])
                )
                yield np.concatenate(list(pool.map(transformed, blocks)))
        del half, rows, blocks
        start = stop


def in_orbitals(rows: Array, orbitals: Array, start: int = 0) -> Array:
    """Rows over pairs of basis functions, as rows over the pairs p >= q of orbitals with p >= start."""
    functions, size = orbitals.shape
    whole = rows.take(_pairs(functions), axis=1, mode="wrap")
    quarter = (whole.reshape(-1, functions) @ orbitals[:, start:]).reshape(len(rows), functions, -1)
    square = (quarter.transpose(0, 2, 1) @ orbitals).reshape(len(rows), -1)
    return np.asarray(
        square.take(np.flatnonzero(np.tri(size - start, size, start)), axis=1, mode="wrap")
    )


def _half_transformed(mol: Mole, stored: Array | None, orbitals: Array, start: int) -> Array:
    """[pair of orbitals, pair of basis functions]"""
    count = pair_count(len(orbitals))
    half = np.empty((pair_count(orbitals.shape[1]) - pair_count(start), count))
    if stored is None:
        with pyscf_threads():
            for pairs, rows in _computed_rows(mol):
                half[:, pairs] = in_orbitals(rows, orbitals, start).T
        return half
    height, orbitals = max(8, _BLOCK // (2 * count)), np.ascontiguousarray(orbitals)

    def fill(top: int) -> None:
        rows = _stored_rows(stored, count, top, min(top + height, count))
        half[:, top : top + height] = in_orbitals(rows, orbitals, start).T

    with block_threads() as pool:
        list(pool.map(fill, range(0, count, height)))
    return half


def _stored_rows(triangle: Array, count: int, start: int, stop: int) -> Array:
    rows, later = np.empty((stop - start, count)), np.arange(start, count)
    # Beyond the diagonal, these rows are short runs of each later row.
    rows[:, start:] = sliding_window_view(triangle, stop - start)[
        later * (later + 1) // 2 + start
    ].T
    for pair, row in enumerate(rows, start):
        row[: pair + 1] = triangle[pair_count(pair) : pair_count(pair + 1)]
    return rows


def _computed_rows(mol: Mole) -> Iterator[tuple[Integers, Array]]:
    starts, shells, pairs = mol.ao_loc_nr(), mol.nbas, pair_table(mol.nao)
    for shell in range(shells):
        functions, other = slice(starts[shell], starts[shell + 1]), 0
        while other <= shell:
            width = mol.nao // (2 * (functions.stop - functions.start))
            stop = int(
                np.clip(np.searchsorted(starts, starts[other] + width), other + 1, shell + 1)
            )
            block = mol.intor(
                "int2e",
                aosym="s2kl",
                shls_slice=(shell, shell + 1, other, stop, 0, shells, 0, shells),
            )
            places = pairs[functions, starts[other] : starts[stop]].ravel()
            yield places, np.ascontiguousarray(block.reshape(len(places), -1))
            other = stop
