"""From orbitals to the Hamiltonian in them, within the memory that there is."""

from collections.abc import Iterator

import numpy as np
from pyscf import lib

from noecc_cli.arrays import Array, Integers
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.objective import MeanField, mean_field
from noecc_cli.chemistry.threads import numpy_threads, pyscf_threads
from noecc_cli.hamiltonian import Hamiltonian
from noecc_cli.repulsion import Triangle, pair_count, pair_table
from noecc_cli.workspace import Workspace

SLABS_HELD = 5  # arrays over three basis functions, at the least

_BLOCK = 500_000  # elements transformed at once; they should stay in the processor's cache


def transform(field: MeanField, orbitals: Array, frozen: int, workspace: Workspace) -> Hamiltonian:
    mol = field.mol
    inner, outer = orbitals[:, :frozen], np.ascontiguousarray(orbitals[:, frozen:])
    with pyscf_threads():
        bare, density = field.get_hcore(), 2 * inner @ inner.T
        fock = bare + mean_field(field, density)
    stored = field._eri
    with workspace.claim(8 * SLABS_HELD * mol.nao**3 + (0 if stored is None else stored.nbytes), "the transformation"):
        two_body = Triangle.of_slabs(outer.shape[1], _slabs(mol, stored, outer, workspace), workspace)
    return Hamiltonian(
        constant=float(mol.energy_nuc() + np.vdot(density, bare + fock) / 2),
        one_body=outer.T @ fock @ outer,
        two_body=two_body,
        electrons=mol.nelectron - 2 * frozen,
    )


def _slabs(mol: Mole, stored: Array | None, orbitals: Array, workspace: Workspace) -> Iterator[Array]:
    """Each pass over the basis functions' integrals serves as many highest orbitals as there is room for."""
    size, start = orbitals.shape[1], 0
    room = max(size, workspace.free // (8 * pair_count(mol.nao)))  # pairs of orbitals
    while start < size:
        stop = max(p for p in range(start + 1, size + 1) if pair_count(p) - pair_count(start) <= room)
        with numpy_threads() if stored is not None else pyscf_threads():
            half = _half_transformed(mol, stored, orbitals[:, :stop], start)
        with numpy_threads():
            for p in range(start, stop):
                rows = half[pair_count(p) - pair_count(start) :][: p + 1]
                yield np.concatenate([in_orbitals(block, orbitals[:, : p + 1]) for block in _blocks(rows)])
        del half, rows
        start = stop


def _blocks(rows: Array) -> list[Array]:
    return np.array_split(rows, min(len(rows), 1 + 2 * rows.size // _BLOCK))


def in_orbitals(rows: Array, orbitals: Array, start: int = 0) -> Array:
    """Rows over pairs of basis functions, as rows over the pairs p >= q of orbitals with p >= start."""
    functions, size = orbitals.shape
    quarter = lib.unpack_tril(rows).reshape(-1, functions) @ orbitals[:, start:]
    turned = np.ascontiguousarray(quarter.reshape(len(rows), functions, -1).transpose(0, 2, 1))
    square = (turned.reshape(-1, functions) @ orbitals).reshape(len(rows), -1)
    return np.asarray(square.take(np.flatnonzero(np.tri(size - start, size, start)), axis=1))


def _half_transformed(mol: Mole, stored: Array | None, orbitals: Array, start: int) -> Array:
    """[pair of orbitals, pair of basis functions]"""
    half = np.empty((pair_count(orbitals.shape[1]) - pair_count(start), pair_count(mol.nao)))
    for pairs, rows in _computed_rows(mol) if stored is None else _stored_rows(stored, pair_count(mol.nao)):
        half[:, pairs] = in_orbitals(rows, orbitals, start).T
    return half


def _stored_rows(triangle: Array, count: int) -> Iterator[tuple[slice, Array]]:
    height = max(16, _BLOCK // (2 * count))
    diagonal = np.arange(count) * (np.arange(count) + 1) // 2
    for start in range(0, count, height):
        stop = min(start + height, count)
        rows = np.empty((stop - start, count))
        # Beyond the diagonal, these rows are short runs of each later row.
        rows[:, start:] = np.lib.stride_tricks.sliding_window_view(triangle, stop - start)[diagonal[start:] + start].T
        for pair, row in enumerate(rows, start):
            row[: pair + 1] = triangle[diagonal[pair] : diagonal[pair] + pair + 1]
        yield slice(start, stop), rows


def _computed_rows(mol: Mole) -> Iterator[tuple[Integers, Array]]:
    starts, shells, pairs = mol.ao_loc_nr(), mol.nbas, pair_table(mol.nao)
    for shell in range(shells):
        functions, other = slice(starts[shell], starts[shell + 1]), 0
        while other <= shell:
            width = mol.nao // (2 * (functions.stop - functions.start))
            stop = int(np.clip(np.searchsorted(starts, starts[other] + width), other + 1, shell + 1))
            block = mol.intor("int2e", aosym="s2kl", shls_slice=(shell, shell + 1, other, stop, 0, shells, 0, shells))
            places = pairs[functions, starts[other] : starts[stop]].ravel()
            yield places, np.ascontiguousarray(block.reshape(len(places), -1))
            other = stop
