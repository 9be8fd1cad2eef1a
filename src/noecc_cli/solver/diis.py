"""Pulay's direct inversion in the iterative subspace (DIIS)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.tensors.run import blas

_SINGULAR = 1e-14  # a singular value below this share of the largest counts as zero
_LEAST_IN_SINGLE = 100_000  # elements of a vector


class _Stored(NamedTuple):
    number: int
    advance: Vector  # x_k less the vector before it
    error: Vector


class Entry(NamedTuple):
    """A vector of the history, with its error."""

    number: int  # counts up from 1, and so tells apart entries that have had the same storage
    error: Vector
    newest: Array  # of the history's vectors
    advances: tuple[Vector, ...]  # from this entry's vector to that one

    def vector(self) -> Array:
        """Put together anew."""
        return _stepped_back(self.newest, self.advances, np.ones(len(self.advances)))


class Diis:
    """Extrapolates from the last `capacity` vectors x_k and their errors e_k.

        x = sum w_k x_k,   for the w with sum w_k = 1 that make |sum w_k e_k| least

    The history is kept in the workspace, so it goes to disk when memory is short. It holds the
    newest vector, and the differences between the others. Those shrink as the errors do, so for
    either of them single precision rounds away no more than 1e-7 of the error.

    Where the error is linear, as x - 1 is, two points find its root:

    >>> diis = Diis(8, Workspace())
    >>> diis.extrapolate(np.array([4.0]), error=np.array([3.0]))
    array([4.])
    >>> diis.extrapolate(np.array([3.0]), error=np.array([2.0]))
    array([1.])
    """

    def __init__(self, capacity: int, workspace: Workspace) -> None:
        self._capacity = capacity
        self._workspace = workspace
        self._entries: list[_Stored] = []  # oldest first
        self._newest = np.zeros(0)
        self._overlaps = np.zeros((0, 0))  # B[k,l] = e_k . e_l

    @property
    def lasting(self) -> tuple[Entry, ...]:
        """The entries that the next extrapolation will use, oldest first.

        It does not write to these, so they stay whole even if a signal cuts it short.
        """
        advances = tuple(each.advance for each in self._entries)
        entries = [
            Entry(each.number, each.error, self._newest, advances[later:])
            for later, each in enumerate(self._entries, start=1)
        ]
        return tuple(entries[1:] if len(entries) == self._capacity else entries)

    def extrapolate(self, vector: Array, error: Array) -> Array:
        """Add a vector and its error to the history, and return the best combination so far."""
        if self._capacity < 2 or not error.any():
            return vector
        self.add(vector, error)
        # An advance is taken back by the weight of all the vectors before it.
        advances = [each.advance for each in self._entries[1:]]
        return _stepped_back(vector, advances, np.cumsum(self._weights())[:-1])

    def add(self, vector: Array, error: Array) -> int:
        """Append them, and give the entry's number. Do not change the vector afterwards.

        In a full history they take over the storage of the oldest.
        """
        size = len(vector)
        precision = np.float32 if size >= _LEAST_IN_SINGLE else np.float64
        number = self._entries[-1].number + 1 if self._entries else 1
        if len(self._entries) == self._capacity:
            entry = self._entries.pop(0)._replace(number=number)
        else:
            entry = _Stored(number, *self._workspace.vectors([size, size], precision=precision))
        entry.advance.write(0, vector - self._newest if self._entries else vector)
        entry.error.write(0, error)
        self._entries.append(entry)
        self._newest = vector
        self._update_overlaps(entry.error.read(0, size).astype(np.float64))
        return number

    def _update_overlaps(self, newest: Array) -> None:
        """Give B a row and a column for the newest error, and drop those of one forgotten."""
        if len(self._overlaps) == self._capacity:
            self._overlaps = self._overlaps[1:, 1:]
        row = [_dot(entry.error, newest) for entry in self._entries]
        self._overlaps = np.pad(self._overlaps, (0, 1))
        self._overlaps[-1, :] = row
        self._overlaps[:, -1] = row

    def _weights(self) -> Array:
        """The w that solve Pulay's equations, with a Lagrange multiplier m:

        | B  1 | | w |   | 0 |
        | 1  0 | | m | = | 1 |
        """
        # Errors span many orders of magnitude, so scale each to unit length.
        norms = np.sqrt(self._overlaps.diagonal())
        scale = norms.min() / norms
        bordered = np.pad(self._overlaps / np.outer(norms, norms), (0, 1))
        bordered[-1, :-1] = scale
        bordered[:-1, -1] = scale
        right_side = np.zeros(len(bordered))
        right_side[-1] = 1.0

        # Errors become dependent in small systems, where least squares on the bordered matrix
        # still finds the combination with no error.
        scaled_weights = np.linalg.lstsq(bordered, right_side, rcond=_SINGULAR)[0][:-1]
        weights = scale * scaled_weights
        return np.asarray(weights / weights.sum())


def _stepped_back(vector: Array, advances: Sequence[Vector], weights: Array) -> Array:
    result = vector.copy()
    for weight, advance in zip(weights, advances, strict=True):
        for where, values in _in_double(advance):
            blas.add_multiple(values, result[where], -weight)()
    return result


def _dot(stored: Vector, vector: Array) -> float:
    total = np.zeros((1, 1))
    for where, values in _in_double(stored):
        blas.product(values[None], vector[where, None], total, add=True)()
    return float(total.item())


def _in_double(stored: Vector) -> Iterator[tuple[slice, Array]]:
    for where, values in stored.chunks():
        yield where, values.astype(np.float64, copy=False)
