"""Cartesian positions from a Z-matrix."""

import math
from collections.abc import Sequence

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.job.variables import Variables

_FORMS = ("'O'", "'H 1 0.96'", "'H 1 0.96 2 104.5'", "'H 1 0.96 2 104.5 3 120'")
_IN_LINE = 1e-6  # the sine of an angle
_LONGEST = 1e12


class ZMatrix:
    """The second atom lies along z from the one before it, and the third in the xz plane."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._names: list[str] = []
        self._positions: list[Array] = []

    def add(self, fields: Sequence[str]) -> tuple[float, ...]:
        """The position of the atom on this line. Angles are in degrees."""
        count = min(len(self._positions), 3)
        # Gaussian ends a line with 0 to say that the last angle is a dihedral one.
        if len(fields) != 1 + 2 * count and not (count == 3 and list(fields[7:]) == ["0"]):
            raise ValueError(
                f"atom {len(self._positions) + 1} of a Z-matrix is written like {_FORMS[count]}"
            )
        others = [self._earlier(text) for text in fields[1 : 2 * count : 2]]
        if len(set(others)) < count:
            raise ValueError("it refers to one atom twice; name different ones")
        values = [self._variables.evaluate(text) for text in fields[2 : 2 * count + 1 : 2]]
        if values and not 0 < values[0] < _LONGEST:
            raise ValueError(f"{values[0]:g} is no distance; it must be positive and finite")
        if count > 1 and not 0 <= values[1] <= 180:
            raise ValueError(f"{values[1]:g} is no bond angle; give degrees from 0 to 180")
        self._positions.append(self._place([self._positions[n] for n in others], values))
        self._names.append(fields[0].lower())
        return tuple(self._positions[-1].round(14).tolist())

    def _earlier(self, text: str) -> int:
        if text.isdecimal() and len(text) < 6 and 1 <= int(text) <= len(self._positions):
            return int(text) - 1
        if not text.isdecimal() and self._names.count(text.lower()) == 1:
            return self._names.index(text.lower())
        raise ValueError(
            f"'{text}' is not one earlier atom; give its number, from 1 to {len(self._positions)}"
        )

    @staticmethod
    def _place(anchors: list[Array], values: list[float]) -> Array:
        if len(anchors) < 2:
            return np.array([0.0, 0.0, values[0] if values else 0.0])
        distance, angle, twist = values[0], math.radians(values[1]), math.radians([*values, 0.0][2])
        axis = anchors[1] - anchors[0]
        if not axis.any():
            raise ValueError("the atoms that it refers to are on top of each other; check them")
        axis /= np.linalg.norm(axis)
        side = anchors[2] - anchors[1] if anchors[2:] else np.array([1.0, 0.0, 0.0])
        across = side - (side @ axis) * axis
        if np.linalg.norm(across) <= _IN_LINE * np.linalg.norm(side):
            if math.sin(angle) > _IN_LINE:
                raise ValueError(
                    "its three atoms are in line, so the dihedral angle means nothing; add a dummy atom X"
                )
            return np.asarray(anchors[0] + distance * math.cos(angle) * axis)
        across /= np.linalg.norm(across)
        outward = math.cos(twist) * across - math.sin(twist) * np.cross(axis, across)
        return np.asarray(
            anchors[0] + distance * (math.cos(angle) * axis + math.sin(angle) * outward)
        )
