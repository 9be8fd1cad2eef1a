"""The sum of the contributions, and of those that owe their size to a small denominator."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array

# In Eh. The triples of ground states and of low excited ones lie above twice this.
SMALL_DENOMINATOR = 0.3
_NO_COUPLING = 1e-20  # Eh^2; a product x y below this is zero but for rounding


class Contribution(NamedTuple):
    """That of one state |I>. Energies are in Eh."""

    energy: float
    denominator: float
    kind: str  # the name of its class


@dataclass(frozen=True)
class Tally:
    """What some of the states give, in Eh. Tallies add up.

    Attributes:
        by_class: Their part of the correction, by the name of the class.
        doubtful: The sum of the sizes of the contributions with a small or negative denominator.
        worst: The largest of those.

    >>> denominators = np.array([[2.0, -0.05]])
    >>> tally = Tally.of("3,3", np.array([[1.0, 0.01]]), denominators, weights=np.ones(2))
    >>> round(tally.energy, 9), round((tally + tally).doubtful, 9), tally.worst.denominator
    (-0.3, 0.4, -0.05)
    """

    by_class: dict[str, float] = field(default_factory=dict)
    doubtful: float = 0.0
    worst: Contribution | None = None

    @classmethod
    def of(cls, kind: str, numerators: Array, denominators: Array, weights: Array) -> "Tally":
        """-y x / D for states of one class. `weights` is [choice], and the others [mu, choice]."""
        if denominators.min() >= SMALL_DENOMINATOR:
            return cls({kind: -float((numerators / denominators @ weights).sum())})

        # A state that nothing reaches may have any denominator, zero included.
        reached = np.abs(numerators) > _NO_COUPLING
        with np.errstate(divide="ignore", invalid="ignore"):
            energies = np.where(reached, -numerators * weights / denominators, 0.0)
            energy = float(energies.sum())
        sizes = np.where(denominators < SMALL_DENOMINATOR, np.abs(energies), 0.0)
        at = sizes.argmax()
        worst = Contribution(energies.item(at), denominators.item(at), kind)
        return cls({kind: energy}, float(sizes.sum()), worst if sizes.any() else None)

    @property
    def energy(self) -> float:
        return sum(self.by_class.values(), 0.0)

    def __add__(self, other: "Tally") -> "Tally":
        by_class = dict(self.by_class)
        for kind, energy in other.by_class.items():
            by_class[kind] = by_class.get(kind, 0.0) + energy
        candidates = [each for each in (self.worst, other.worst) if each]
        worst = max(candidates, key=lambda each: abs(each.energy), default=None)
        return Tally(by_class, self.doubtful + other.doubtful, worst)
