"""Genealogical configuration state functions (CSFs), and fixed combinations of them.

A CSF is a string with a character for each active orbital. `2` and `0` are a full and an empty
orbital. `+` and `-` add one electron, and raise or lower by 1/2 the spin of the orbitals so far. So
`++` is a triplet, `+-` an open-shell singlet, and `++-` and `+-+` are the two doublets of three
open shells.

The expansion in determinants undoes this coupling from the last orbital back. An open shell has
spin up or down; each case is a Clebsch-Gordan coefficient times the expansion of the earlier
orbitals, with the M that is left for them. The phases are the paper's:

>>> for bits, coefficient in Reference.single("+-").determinants().items():
...     print(f"{bits:04b} {coefficient:+.4f}")
0110 -0.7071
1001 +0.7071
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from math import comb, sqrt
from typing import NamedTuple

# The two bits of one orbital in a determinant.
_EMPTY = 0b00
_UP = 0b01
_DOWN = 0b10
_FULL = 0b11

_ROUNDING_NOISE = 1e-14  # what is left of a determinant that cancels between CSFs
_REMEMBERED_EXPANSIONS = 256  # the CSFs of a complete space, in order, share their beginnings
_CSFS_IN_LABEL = 4
_MULTIPLICITY_NAMES = (
    "singlet",
    "doublet",
    "triplet",
    "quartet",
    "quintet",
    "sextet",
    "septet",
    "octet",
    "nonet",
)


def electron_count(occupations: str) -> int:
    """The electrons in a CSF: two for each `2`, and one for each `+` or `-`."""
    return 2 * occupations.count("2") + occupations.count("+") + occupations.count("-")


def twice_spin(occupations: str) -> int:
    """2S of a CSF, or of its first few orbitals.

    >>> twice_spin("2++-")
    1
    """
    return occupations.count("+") - occupations.count("-")


def csf_count(orbitals: int, electrons: int, spin: int) -> int:
    """The number of CSFs in a complete active space, by Weyl's formula. `spin` is 2S.

    >>> csf_count(orbitals=6, electrons=6, spin=0)
    175
    """
    pairs = (electrons - spin) // 2
    binomials = comb(orbitals + 1, pairs) * comb(orbitals + 1, pairs + spin + 1)
    return (spin + 1) * binomials // (orbitals + 1)


@dataclass(frozen=True)
class Reference:
    """The active part of |0>: a normalised combination of CSFs of one spin.

    The CSFs must agree in their numbers of orbitals and electrons; nothing is checked here. A
    closed shell has one CSF, the empty string.
    """

    csfs: tuple[tuple[str, float], ...]  # each with its coefficient
    twice_ms: int

    @classmethod
    def single(cls, occupations: str, twice_ms: int | None = None) -> "Reference":
        """One CSF, by default with M = S."""
        if twice_ms is None:
            twice_ms = twice_spin(occupations)
        return cls(((occupations, 1.0),), twice_ms)

    @property
    def orbitals(self) -> int:
        """The number of active orbitals, full and empty ones included."""
        return len(self._first_csf)

    @property
    def electrons(self) -> int:
        """The number of active electrons: N in docs/theory.md."""
        return electron_count(self._first_csf)

    @property
    def twice_spin(self) -> int:
        """2S, one less than the multiplicity."""
        return twice_spin(self._first_csf)

    @property
    def all_open(self) -> bool:
        """Whether every active orbital holds one electron, in every CSF."""
        return all(set(csf) <= set("+-") for csf, _ in self.csfs)

    @property
    def is_filled_in_pairs(self) -> bool:
        """Whether it is one CSF such as `222000`: full orbitals, and then empty ones."""
        return len(self.csfs) == 1 and bool(re.fullmatch("2+0+", self._first_csf))

    @property
    def mixes_configurations(self) -> bool:
        """Whether its CSFs differ in the occupations, and not just in how the spins are coupled."""
        return len({csf.replace("-", "+") for csf, _ in self.csfs}) > 1

    @property
    def is_high_spin(self) -> bool:
        """Whether every active orbital holds one electron, all of them coupled in parallel."""
        return self.twice_spin == self.orbitals

    @property
    def depends_on_active_rotations(self) -> bool:
        """Whether mixing the active orbitals, or changing their order, can change the state."""
        return not self.is_high_spin

    @property
    def is_half_filled(self) -> bool:
        """Whether there are as many active electrons as orbitals, so all could be unpaired."""
        return self.electrons == self.orbitals

    @property
    def multiplicity_name(self) -> str:
        """From `singlet` to `nonet`, and then `10-plet` and so on."""
        if self.twice_spin < len(_MULTIPLICITY_NAMES):
            return _MULTIPLICITY_NAMES[self.twice_spin]
        return f"{self.twice_spin + 1}-plet"

    @property
    def label(self) -> str:
        """A lone CSF as it is written, or else the few with the largest coefficients.

        >>> Reference((("02", -0.6), ("20", 0.8)), twice_ms=0).label
        '+0.8000 |20> -0.6000 |02>'
        """
        if len(self.csfs) == 1:
            return self._first_csf
        by_size = sorted(self.csfs, key=lambda entry: -abs(entry[1]))
        pieces = [f"{coefficient:+.4f} |{csf}>" for csf, coefficient in by_size[:_CSFS_IN_LABEL]]
        if len(by_size) > _CSFS_IN_LABEL:
            pieces.append("...")
        return " ".join(pieces)

    @property
    def default_name(self) -> str:
        """The multiplicity, with the CSFs unless they are the high-spin one.

        >>> Reference.single("++").default_name, Reference.single("+-").default_name
        ('triplet', 'singlet +-')
        """
        csfs = "/".join(csf for csf, _ in self.csfs)
        if set(csfs) <= {"+"}:
            return self.multiplicity_name
        return f"{self.multiplicity_name} {csfs}"

    def determinants(self) -> dict[int, float]:
        """The coefficient of each determinant that has one.

        Bit 2u is orbital u with spin up, and bit 2u + 1 with spin down. Creators stand in rising
        order.
        """
        total: defaultdict[int, float] = defaultdict(float)
        for occupations, weight in self.csfs:
            for bits, coefficient in _expand(occupations, self.twice_ms).items():
                total[bits] += weight * coefficient
        return {bits: value for bits, value in total.items() if abs(value) > _ROUNDING_NOISE}

    @property
    def _first_csf(self) -> str:
        occupations, _ = self.csfs[0]
        return occupations


class _Filling(NamedTuple):
    """One way to fill the last orbital of a CSF."""

    bits: int
    twice_ms: int  # its share of 2M
    clebsch_gordan: float


@lru_cache(maxsize=_REMEMBERED_EXPANSIONS)
def _expand(occupations: str, twice_ms: int) -> dict[int, float]:
    """The determinants of one CSF, of which there are none if |M| > S. Do not change them."""
    spin = twice_spin(occupations)
    if abs(twice_ms) > spin:
        return {}
    if not occupations:
        return {0: 1.0}
    earlier = occupations[:-1]
    determinants = {}
    for filling in _fillings(occupations[-1], spin, twice_ms):
        last_bits = filling.bits << (2 * len(earlier))
        for bits, coefficient in _expand(earlier, twice_ms - filling.twice_ms).items():
            determinants[bits | last_bits] = filling.clebsch_gordan * coefficient
    return determinants


def _fillings(occupation: str, s: int, m: int) -> list[_Filling]:
    """The ways to fill an orbital, where `s` and `m` are 2S and 2M once it has been coupled."""
    if occupation == "+":
        up = sqrt((s + m) / (2 * s))
        down = sqrt((s - m) / (2 * s))
    elif occupation == "-":
        up = -sqrt((s - m + 2) / (2 * s + 4))
        down = sqrt((s + m + 2) / (2 * s + 4))
    else:
        bits = _FULL if occupation == "2" else _EMPTY
        return [_Filling(bits, 0, 1.0)]
    return [_Filling(_UP, 1, up), _Filling(_DOWN, -1, down)]
