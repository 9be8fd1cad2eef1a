"""The exchange couplings of a run's ladders, for each column of its table."""

from collections.abc import Mapping
from typing import NamedTuple

from noecc_cli.base.units import PER_HARTREE
from noecc_cli.job.ladder import RESIDUAL, UNIT, Ladder
from noecc_cli.job.settings import BROKEN_SYMMETRY, COMPARISONS
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.heisenberg import Fit, Level, NotSpinStates, fit_couplings
from noecc_cli.workflow.record import RunRecord

# A value that is None did not converge, and one that is absent was not computed.
ByColumn = dict[str, float | None]

_ANY_PAIR = (range(1), range(1, 2))  # the J of two centres does not depend on their shells
_RESIDUAL_NOTE = "What the Heisenberg model leaves unexplained, as a root mean square over states."


class Quantity(NamedTuple):
    """A coupling or a residual, in cm-1."""

    name: str
    values: ByColumn
    error_bars: dict[str, float]
    note: str


class FittedLadder(NamedTuple):
    """A ladder with its results, in cm-1."""

    ladder: Ladder
    energies: list[ByColumn]  # of each state, from that of the highest spin
    couplings: dict[tuple[int, int], Quantity]  # by the places of the two centres
    residual: Quantity | None  # None if the fit is exactly determined

    @property
    def quantities(self) -> list[Quantity]:
        """The couplings, and then the residual if there is one."""
        return [*self.couplings.values(), *filter(None, [self.residual])]


class _Fits(NamedTuple):
    by_column: dict[str, Fit | None]  # None where the states did not converge to those wanted
    astray: list[str]  # the columns whose states converged, but not to those of the model


def fit_ladders(run: RunRecord, energies: Mapping[str, ByColumn]) -> list[FittedLadder]:
    """`energies` has the totals of each state, in Eh."""
    relaxed = {
        (result.state, result.method): result.outcome.relaxed.csfs
        for result in run.results
        if result.outcome.relaxed
    }
    fits = {ladder: _fits(ladder, energies, relaxed) for ladder in run.job.ladders}
    repeats = {ladder.point: ladder for ladder in fits if ladder.is_repeat}

    fitted = []
    for ladder, own in fits.items():
        repeat = None if ladder.is_repeat else repeats.get(ladder.point)
        note = _note(ladder, repeat, own.astray)
        couplings = {}
        for pair, name in ladder.coupling_names.items():
            values = _couplings(own, pair)
            error_bars = _spreads(values, _couplings(fits[repeat], pair)) if repeat else {}
            couplings[pair] = Quantity(name, values, error_bars, note)
        residual = None if ladder.is_exactly_determined else _residual(ladder, own)
        fitted.append(FittedLadder(ladder, _from_the_top(ladder, energies), couplings, residual))
    return fitted


def _fits(
    ladder: Ladder,
    energies: Mapping[str, ByColumn],
    relaxed: Mapping[tuple[str, str], tuple[tuple[str, float], ...]],
) -> _Fits:
    """For each column that has all that the fit needs."""
    centres = [centre.shells for centre in ladder.centres] or _ANY_PAIR
    fits = _Fits({}, [])
    for column in energies[ladder.states[0]]:
        rungs = _rungs(ladder, column)
        if not all(column in energies[state] for state in rungs):
            continue
        levels = []
        for state, spin in rungs.items():
            energy = energies[state][column]
            if energy is None:
                fits.by_column[column] = None
            elif ladder.is_pair or ladder.twice_spins.count(spin) == 1:
                levels.append(Level(PER_HARTREE[UNIT] * energy, spin, None))
            elif (state, column) in relaxed:  # without the mixture, the energy is of no use
                mixture = Reference(relaxed[state, column], spin)
                levels.append(Level(PER_HARTREE[UNIT] * energy, spin, mixture))
        if len(levels) == len(rungs):
            try:
                fits.by_column[column] = fit_couplings(centres, levels)
            except NotSpinStates:
                fits.by_column[column] = None
                fits.astray.append(column)
    return fits


def _rungs(ladder: Ladder, column: str) -> dict[str, int]:
    """The states to fit, each with 2S. Broken symmetry gives the two ends of a ladder alone."""
    rungs = list(zip(ladder.states, ladder.twice_spins, strict=True))
    if ladder.centres and column in (COMPARISONS[name] for name in BROKEN_SYMMETRY):
        return dict([rungs[0], rungs[-1]])
    return dict(rungs)


def _couplings(fits: _Fits, pair: tuple[int, int]) -> ByColumn:
    return {column: fit.couplings[pair] if fit else None for column, fit in fits.by_column.items()}


def _residual(ladder: Ladder, fits: _Fits) -> Quantity:
    values = {
        column: fit.residual if fit else None
        for column, fit in fits.by_column.items()
        if len(_rungs(ladder, column)) > 2
    }
    return Quantity(RESIDUAL, values, {}, _RESIDUAL_NOTE)


def _spreads(one: ByColumn, other: ByColumn) -> dict[str, float]:
    """How far two values lie apart, in each column that has both.

    >>> _spreads({"CSF": 1.0, "CCSD": -60.0, "FCI": -70.0}, {"CSF": None, "CCSD": -50.0})
    {'CCSD': 10.0}
    """
    return {column: abs(gap) for column, gap in _differences(one, other).items() if gap is not None}


def _differences(one: ByColumn, other: ByColumn, factor: float = 1) -> ByColumn:
    differences: ByColumn = {}
    for column, value in one.items():
        if column in other:
            origin = other[column]
            if value is None or origin is None:
                differences[column] = None
            else:
                differences[column] = factor * (value - origin)
    return differences


def _from_the_top(ladder: Ladder, energies: Mapping[str, ByColumn]) -> list[ByColumn]:
    _, top = max(zip(ladder.twice_spins, ladder.states, strict=True))
    factor = PER_HARTREE[UNIT]
    return [_differences(energies[state], energies[top], factor) for state in ladder.states]


def _note(ladder: Ladder, repeat: Ladder | None, astray: list[str]) -> str:
    """The footnote of each coupling."""
    sentences = [ladder.convention]
    if not ladder.is_pair:
        sentences.append("Fitted to the effective Hamiltonian of the states.")
    if ladder.is_exactly_determined and not ladder.is_pair:
        sentences.append("The fit is exactly determined, so no residual can test the model.")
    if repeat:
        sentences.append(
            f"The value is on {ladder.orbitals} orbitals, and the error bar is its distance from "
            f"that on {repeat.orbitals} orbitals."
        )
    if astray:
        sentences.append(
            f"In {', '.join(astray)} the states are not those of these spins: two are one root, or "
            "one is mostly ionic or has another local spin."
        )
    return " ".join(sentences)
