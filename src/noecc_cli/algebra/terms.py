"""The notation for sums of tensor products.

An index is a string: the letter of its space, then a label that tells it from the others, as in
`c0`. A tensor lists its upper indices and then its lower ones. The n-th upper index and the n-th
lower one form a *column*, which in a spin-free operator is the move of one electron:

    t[p0, p1, c2, c3]    is drawn    p0 p1    and has the columns (p0, c2) and (p1, c3).
                                     c2 c3

An index that occurs in two factors is summed. So r[p0, c1] += 2 sum_p2 f[p0, p2] t[p2, c1] is

>>> factors = (Factor("f", ("p0", "p2")), Factor("t", ("p2", "c1")))
>>> print(formula(Term(Fraction(2), ("p0", "c1"), factors)))
[p0 c1] += 2 f[p0 p2] t[p2 c1]

Some labels have a dash, as in `a-3`. The plain numbers are given out in turn whenever a product is
renamed, and the dash keeps a newly made index from clashing with those.
"""

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

Indices = tuple[str, ...]
Column = tuple[str, str]  # an upper index and its lower one
Renaming = dict[str, str]  # from old indices to new ones


class Symmetry(Enum):
    """The orders of its indices that leave a tensor unchanged.

    Every tensor allows its columns to be permuted. Some allow more:

        COLUMNS       x[p,q,r,s] = x[q,p,s,r]
        HERMITIAN     also = x[r,s,p,q]: all columns may be turned upside down together
        EACH_COLUMN   also = x[r,q,p,s]: any one column may be turned upside down
    """

    COLUMNS = auto()
    HERMITIAN = auto()
    EACH_COLUMN = auto()


class Factor(NamedTuple):
    """One tensor in a product. The spaces of its indices say which block of it is meant."""

    name: str
    indices: Indices  # the upper ones, then the lower ones; an odd one at the end is in no column


Product = tuple[Factor, ...]


class Term(NamedTuple):
    """A multiple of a product, to be added to a tensor with the indices `output`.

    Each index occurs twice: in two factors (summed), or in one factor and the output.
    """

    coefficient: Fraction
    output: Indices
    factors: Product


def formula(term: Term) -> str:
    """A term on one line, for examples and debugging. `product_of` reads its factors back."""
    factors = [f"{name}[{' '.join(indices)}]" for name, indices in term.factors]
    return " ".join([f"[{' '.join(term.output)}] += {term.coefficient}", *factors])


def product_of(text: str) -> Product:
    """The product that `text` spells, for examples and debugging.

    >>> product_of("f[c0 p1] t[p1 c0]")
    (Factor(name='f', indices=('c0', 'p1')), Factor(name='t', indices=('p1', 'c0')))
    """
    factors = []
    for piece in text.split("]")[:-1]:
        name, indices = piece.split("[")
        factors.append(Factor(name.strip(), tuple(indices.split())))
    return tuple(factors)


# The helpers below run millions of times, and a list is built faster than a generator is drained.


def columns_of(indices: Indices) -> list[Column]:
    """Pair each upper index with its lower one. An odd index at the end is left out.

    >>> columns_of(("p0", "p1", "c2", "c3"))
    [('p0', 'c2'), ('p1', 'c3')]
    """
    rank = len(indices) // 2
    return list(zip(indices[:rank], indices[rank : 2 * rank], strict=True))


def from_columns(columns: Sequence[Column]) -> Indices:
    """The inverse of `columns_of`: all the upper indices, then all the lower ones."""
    uppers = [upper for upper, _ in columns]
    lowers = [lower for _, lower in columns]
    return (*uppers, *lowers)


def upside_down(columns: Sequence[Column]) -> list[Column]:
    """The columns of the adjoint operator: each upper index swapped with its lower one."""
    return [(lower, upper) for upper, lower in columns]


def spaces_of(indices: Iterable[str]) -> str:
    """The letter of each index. Together they name a block of a tensor.

    >>> spaces_of(("p0", "a7", "c2", "c3"))
    'pacc'
    """
    return "".join([index[0] for index in indices])


def numbered(spaces: str) -> Indices:
    """The *standard indices* of a block with these spaces: each labelled by its position.

    >>> numbered("pacc")
    ('p0', 'a1', 'c2', 'c3')
    """
    return tuple(f"{space}{position}" for position, space in enumerate(spaces))


def renumbered(indices: Indices, names: Renaming) -> Indices:
    """Rename by `names`, and add to `names` each index that it lacks, under the next number.

    The new names in `names` must be numbered from zero, with no gap.

    >>> names = {"c9": "c0"}
    >>> renumbered(("p7", "c9", "p7", "a4"), names)
    ('p1', 'c0', 'p1', 'a2')
    >>> names
    {'c9': 'c0', 'p7': 'p1', 'a4': 'a2'}
    """
    result = []
    for index in indices:
        if index not in names:
            names[index] = f"{index[0]}{len(names)}"
        result.append(names[index])
    return tuple(result)


def renamed(factors: Product, names: Mapping[str, str]) -> Product:
    """Replace the indices that `names` holds, all at once, and leave the others as they are."""
    result = []
    for name, indices in factors:
        new_indices = [names.get(index, index) for index in indices]
        result.append(Factor(name, tuple(new_indices)))
    return tuple(result)


def free_indices(factors: Product) -> Indices:
    """The indices that occur once, and so are not summed, in order of appearance.

    >>> free_indices(product_of("f[p0 p2] t[p2 c1]"))
    ('p0', 'c1')
    """
    indices = [index for factor in factors for index in factor.indices]
    return tuple([index for index in indices if indices.count(index) == 1])
