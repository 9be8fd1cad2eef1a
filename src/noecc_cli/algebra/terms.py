"""Tensor products. An index is a string: the letter of its space, then a number, as in `c0`."""

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

Indices = tuple[str, ...]
Column = tuple[str, str]  # an upper index and its lower one


class Symmetry(Enum):
    """Every tensor is unchanged when its (upper, lower) columns are permuted. Some allow more."""

    COLUMNS = auto()
    HERMITIAN = auto()  # all columns may be turned upside down together
    EACH_COLUMN = auto()  # any one column may be turned upside down


class Factor(NamedTuple):
    name: str
    indices: Indices  # the upper ones, then the lower ones; an odd one at the end is in no column


Product = tuple[Factor, ...]


class Term(NamedTuple):
    """Each index occurs twice: in two factors (summed), or in one factor and the output."""

    coefficient: Fraction
    output: Indices
    factors: Product


def columns_of(indices: Indices) -> list[Column]:
    half = len(indices) // 2
    return list(zip(indices[:half], indices[half : 2 * half], strict=True))


def from_columns(columns: Sequence[Column]) -> Indices:
    return (*[upper for upper, _ in columns], *[lower for _, lower in columns])


def spaces_of(indices: Iterable[str]) -> str:
    return "".join([index[0] for index in indices])


def numbered(spaces: str) -> Indices:
    """The standard indices of a tensor with these spaces."""
    return tuple(f"{space}{position}" for position, space in enumerate(spaces))


def renamed(factors: Product, names: Mapping[str, str]) -> Product:
    return tuple(
        [Factor(name, tuple([names.get(i, i) for i in indices])) for name, indices in factors]
    )


def free_indices(factors: Product) -> Indices:
    """The indices that occur once, in order of appearance."""
    indices = [index for factor in factors for index in factor.indices]
    return tuple([index for index in indices if indices.count(index) == 1])
