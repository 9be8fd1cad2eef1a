"""The sum of the contributions, and of those that owe their size to a small denominator."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.triples.model import TriplesClass

# In Eh. The triples of a ground state lie higher: three orbital gaps, or two and a spin flip.
SMALL_DENOMINATOR = 0.1
_NO_COUPLING = 1e-20  # Eh^2; a product x y below this is zero but for rounding


class Contribution(NamedTuple):
    """That of one state |I>. Energies are in Eh."""

    energy: float
    denominator: float
    kind: str  # the name of its class


@dataclass
class Tally:
    """What some of the states give, in Eh.

    Attributes:
        by_class: Their part of the correction, by the name of the class.
        doubtful: The sum of the sizes of the contributions with a small or negative denominator.
        worst: The largest of those.
    """

    by_class: dict[str, float] = field(default_factory=dict)
    doubtful: float = 0.0
    worst: Contribution | None = None

    @property
    def energy(self) -> float:
        return sum(self.by_class.values(), 0.0)

    def add(
        self, kind: TriplesClass, numerators: Array, denominators: Array, weights: Array
    ) -> None:
        """Enter -y x / D for some states. The arrays are [mu, choice], and `weights` [choice]."""
        if denominators.min() >= SMALL_DENOMINATOR:
            energy = -(numerators / denominators @ weights).sum()
            self.merge(Tally({kind.name: float(energy)}))
            return

        # A state that nothing reaches may have any denominator, zero included.
        reached = np.abs(numerators) > _NO_COUPLING
        with np.errstate(divide="ignore", invalid="ignore"):
            energies = np.where(reached, -numerators * weights / denominators, 0.0)
            sizes = np.where(denominators < SMALL_DENOMINATOR, np.abs(energies), 0.0)
            part = Tally({kind.name: float(energies.sum())}, float(sizes.sum()))
        if part.doubtful:
            at = sizes.argmax()
            part.worst = Contribution(energies.item(at), denominators.item(at), kind.name)
        self.merge(part)

    def merge(self, other: "Tally") -> None:
        """Take in what other states give."""
        for name, energy in other.by_class.items():
            self.by_class[name] = self.by_class.get(name, 0.0) + energy
        self.doubtful += other.doubtful
        candidates = [each for each in (self.worst, other.worst) if each]
        self.worst = max(candidates, key=lambda each: abs(each.energy), default=None)
