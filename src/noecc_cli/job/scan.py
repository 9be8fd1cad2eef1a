"""Scans: the values of their variables, and the points that they visit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import floor, prod

from noecc_cli.base.errors import InputError
from noecc_cli.job.fields import listed, normalised_keys
from noecc_cli.job.numerals import number, whole_number
from noecc_cli.job.variables import VARIABLE_NAME

Scan = Mapping[str, Sequence[float]]  # the values of each variable

MAX_POINTS = 2000

_DIGITS = 12  # of a value, in the name of a point
_END_TOLERANCE = 1e-9  # in steps; so that rounding does not lose the last point of a range
_TOO_LONG = (
    f"more than {MAX_POINTS} points; take larger steps, or divide the scan among several inputs"
)


@dataclass(frozen=True)
class Point:
    """Where a state lies in a scan, or in a list of basis sets.

    >>> point = Point("triplet", "6-31G", (("r", 1.5),))
    >>> point.label
    '6-31G, r = 1.5'
    >>> point.name("J")
    'J (6-31G, r = 1.5)'
    """

    state: str  # the name of the state that is scanned
    basis: str  # empty unless it is one of a list
    variables: tuple[tuple[str, float], ...]

    @property
    def label(self) -> str:
        """The basis and the values, which different states at one point have in common."""
        parts = [self.basis] if self.basis else []
        parts += [f"{name} = {_printed(value)}" for name, value in self.variables]
        return ", ".join(parts)

    def name(self, of: str) -> str:
        """What a state or a derived row is called at this point."""
        return f"{of} ({self.label})"


def _printed(value: float) -> str:
    return f"{value:.{_DIGITS}g}"


def named_variables(mapping: object) -> dict[str, object]:
    """The value of `variables` or `scan`, unchanged. Raises ValueError for a bad name in it."""
    if not isinstance(mapping, dict):
        raise ValueError("expected names with their values, as in {r: 1.5}")
    for name in mapping:
        if not VARIABLE_NAME.fullmatch(name):
            raise InputError(
                "a variable's name is a letter, then letters and digits; rename it", name
            )
    normalised_keys(mapping)  # refuses r beside R
    return mapping


def scan_values(value: object) -> list[float]:
    """The values of one variable, from a list or a range. Raises ValueError if two print alike.

    >>> scan_values({"from": "0.3", "to": "0", "step": "0.1"})
    [0.3, 0.2, 0.1, 0.0]
    >>> scan_values({"from": "1", "to": "2", "points": "3"})
    [1.0, 1.5, 2.0]
    """
    if isinstance(value, dict):
        values = _range(normalised_keys(value))
    else:
        values = [number(each) for each in listed(value)]
    if not values or len(set(map(_printed, values))) < len(values):
        raise ValueError(
            "give values that differ, as in [1.0, 1.5] or {from: 1, to: 2, step: 0.25}"
        )
    return values


def _range(keys: dict[str, object]) -> list[float]:
    if set(keys) not in ({"from", "to", "step"}, {"from", "to", "points"}):
        raise ValueError("a range has the keys from, to, and either step or points")
    start = number(keys["from"])
    stop = number(keys["to"])
    if "points" in keys:
        intervals: float = whole_number(keys["points"]) - 1
        step = (stop - start) / max(intervals, 1)
    else:
        step = abs(number(keys["step"]))
        if step == 0:
            raise ValueError("the step is zero; give one such as 0.1")
        if stop < start:
            step = -step
        intervals = (stop - start) / step
    if not intervals < MAX_POINTS:
        raise ValueError(_TOO_LONG)
    count = floor(intervals + _END_TOLERANCE) + 1
    return [_rounded(start + index * step) for index in range(count)]


def _rounded(value: float) -> float:
    """The value as it is printed, without the rounding errors of stepping."""
    return float(_printed(round(value, _DIGITS))) + 0.0  # adding zero turns -0.0 into 0.0


def scan_points(state: str, basis: str, scan: Scan) -> Iterator[tuple[Point, Point | None]]:
    """Every combination of the values, each with the neighbour that it takes its orbitals from.

    The neighbour always comes earlier. The starting point has none, and an empty scan is that
    point alone.

    >>> for point, neighbour in scan_points("singlet", "", {"r": [1, 2], "a": [90, 120]}):
    ...     print(point.label, "from", neighbour.label if neighbour else "scratch")
    r = 1, a = 90 from scratch
    r = 1, a = 120 from r = 1, a = 90
    r = 2, a = 90 from r = 1, a = 90
    r = 2, a = 120 from r = 2, a = 90
    """

    def point_at(indices: Sequence[int]) -> Point:
        variables = [(name, scan[name][index]) for name, index in zip(scan, indices, strict=True)]
        return Point(state, basis, tuple(variables))

    axes = [range(len(values)) for values in scan.values()]
    for indices in product(*axes):
        previous = _one_step_back(indices)
        neighbour = None if previous is None else point_at(previous)
        yield point_at(indices), neighbour


def _one_step_back(indices: Sequence[int]) -> list[int] | None:
    """Step back along the last axis that is not at its start, if there is one."""
    previous = list(indices)
    for axis in reversed(range(len(previous))):
        if previous[axis] > 0:
            previous[axis] -= 1
            return previous
    return None


def check_scan_length(scan: Scan, basis_count: int) -> None:
    """Raise InputError if the scan, once in each basis, has more than MAX_POINTS points."""
    points = prod(len(values) for values in scan.values())
    if basis_count * points > MAX_POINTS:
        raise InputError(_TOO_LONG, "scan")
