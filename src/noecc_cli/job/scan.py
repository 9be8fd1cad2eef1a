"""Scans: the values of their variables, and the points that they visit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import floor, prod

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import number, whole_number
from noecc_cli.job.fields import listed, normalised_keys
from noecc_cli.job.variables import NAME

MAX_POINTS = 2000

_TOO_LONG = (
    f"more than {MAX_POINTS} points; take larger steps, or divide the scan among several inputs"
)


@dataclass(frozen=True)
class Point:
    state: str  # the name of the state that is scanned
    basis: str  # empty unless it is one of a list
    variables: tuple[tuple[str, float], ...]

    @property
    def label(self) -> str:
        return ", ".join(
            filter(
                None, [self.basis, *(f"{name} = {value:.12g}" for name, value in self.variables)]
            )
        )

    def name(self, of: str) -> str:
        return f"{of} ({self.label})"


def named_variables(mapping: object) -> dict[str, object]:
    if not isinstance(mapping, dict):
        raise ValueError("expected names with their values, as in {r: 1.5}")
    for name in mapping:
        if not NAME.fullmatch(name):
            raise InputError(
                "a variable's name is a letter, then letters and digits; rename it", name
            )
    normalised_keys(mapping)  # refuses r beside R
    return mapping


def scan_values(value: object) -> list[float]:
    values = (
        _range(normalised_keys(value))
        if isinstance(value, dict)
        else [number(each) for each in listed(value)]
    )
    if not values or len({f"{each:.12g}" for each in values}) < len(values):
        raise ValueError(
            "give values that differ, as in [1.0, 1.5] or {from: 1, to: 2, step: 0.25}"
        )
    return values


def _range(keys: dict[str, object]) -> list[float]:
    if set(keys) not in ({"from", "to", "step"}, {"from", "to", "points"}):
        raise ValueError("a range has the keys from, to, and either step or points")
    start, stop = number(keys["from"]), number(keys["to"])
    if "points" in keys:
        steps: float = whole_number(keys["points"]) - 1
        step = (stop - start) / max(steps, 1)
    elif step := abs(number(keys["step"])) * (-1 if stop < start else 1):
        steps = (stop - start) / step
    else:
        raise ValueError("the step is zero; give one such as 0.1")
    if not steps < MAX_POINTS:
        raise ValueError(_TOO_LONG)
    return [
        float(f"{round(start + n * step, 12):.12g}") + 0.0 for n in range(floor(steps + 1e-9) + 1)
    ]


def points(
    state: str, basis: str, scan: Mapping[str, Sequence[float]]
) -> Iterator[tuple[Point, Point | None]]:
    """Every combination of the values, each with the neighbour that it takes its orbitals from."""

    def at(places: Sequence[int]) -> Point:
        return Point(
            state, basis, tuple((name, scan[name][n]) for name, n in zip(scan, places, strict=True))
        )

    for places in product(*(range(len(values)) for values in scan.values())):
        moved = max((axis for axis, place in enumerate(places) if place), default=None)
        yield (
            at(places),
            None if moved is None else at([n - (axis == moved) for axis, n in enumerate(places)]),
        )


def check_length(bases: int, scan: Mapping[str, Sequence[float]]) -> None:
    if bases * prod(map(len, scan.values())) > MAX_POINTS:
        raise InputError(_TOO_LONG, "scan")
