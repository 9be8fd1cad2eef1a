"""Genealogical configuration state functions (CSFs), and fixed combinations of them."""

from collections import defaultdict
from dataclasses import dataclass
from math import comb, sqrt


def electron_count(occupations: str) -> int:
    return 2 * occupations.count("2") + occupations.count("+") + occupations.count("-")


def twice_spin(occupations: str) -> int:
    return occupations.count("+") - occupations.count("-")


def csf_count(orbitals: int, electrons: int, spin: int) -> int:
    """Weyl's formula; `spin` is 2S."""
    pairs = (electrons - spin) // 2
    return (
        (spin + 1)
        * comb(orbitals + 1, pairs)
        * comb(orbitals + 1, pairs + spin + 1)
        // (orbitals + 1)
    )


@dataclass(frozen=True)
class Reference:
    """A normalised combination of CSFs of one spin. A CSF has one of `2 0 + -` for each active orbital."""

    csfs: tuple[tuple[str, float], ...]
    twice_ms: int

    @classmethod
    def single(cls, occupations: str, twice_ms: int | None = None) -> "Reference":
        return cls(((occupations, 1.0),), twice_spin(occupations) if twice_ms is None else twice_ms)

    @property
    def orbitals(self) -> int:
        return len(self.csfs[0][0])

    @property
    def electrons(self) -> int:
        return electron_count(self.csfs[0][0])

    @property
    def twice_spin(self) -> int:
        return twice_spin(self.csfs[0][0])

    @property
    def all_open(self) -> bool:
        return all(set(csf) <= set("+-") for csf, _ in self.csfs)

    @property
    def depends_on_open_shells(self) -> bool:
        """Whether mixing the active orbitals, or changing their order, can change the state."""
        return self.twice_spin != self.orbitals

    @property
    def multiplicity_name(self) -> str:
        names = (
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
        return (
            names[self.twice_spin]
            if self.twice_spin < len(names)
            else f"{self.twice_spin + 1}-plet"
        )

    @property
    def label(self) -> str:
        if len(self.csfs) == 1:
            return self.csfs[0][0]
        leading = sorted(self.csfs, key=lambda csf: -abs(csf[1]))
        return " ".join(f"{c:+.4f} |{csf}>" for csf, c in leading[:4]) + (
            " ..." if leading[4:] else ""
        )

    @property
    def default_name(self) -> str:
        """The multiplicity, with the CSFs unless they are the high-spin one."""
        csfs = "/".join(csf for csf, _ in self.csfs)
        return self.multiplicity_name if set(csfs) <= {"+"} else f"{self.multiplicity_name} {csfs}"

    def determinants(self) -> dict[int, float]:
        """Bit 2u is orbital u with spin up, and bit 2u + 1 with spin down. Creators stand in rising order."""
        total: defaultdict[int, float] = defaultdict(float)
        for occupations, weight in self.csfs:
            for bits, coefficient in _expand(occupations, self.twice_ms).items():
                total[bits] += weight * coefficient
        return {bits: value for bits, value in total.items() if abs(value) > 1e-14}


def _expand(occupations: str, twice_ms: int) -> dict[int, float]:
    s, m = twice_spin(occupations), twice_ms
    if abs(m) > s:
        return {}
    if not occupations:
        return {0: 1.0}
    earlier, last = occupations[:-1], occupations[-1]
    # (bits of the last orbital, its share of 2M, Clebsch-Gordan coefficient)
    if last == "+":
        branches = [(0b01, 1, sqrt((s + m) / (2 * s))), (0b10, -1, sqrt((s - m) / (2 * s)))]
    elif last == "-":
        branches = [
            (0b01, 1, -sqrt((s - m + 2) / (2 * s + 4))),
            (0b10, -1, sqrt((s + m + 2) / (2 * s + 4))),
        ]
    else:
        branches = [(0b11 if last == "2" else 0b00, 0, 1.0)]
    return {
        bits | added << 2 * len(earlier): coupling * coefficient
        for added, share, coupling in branches
        for bits, coefficient in _expand(earlier, m - share).items()
    }
