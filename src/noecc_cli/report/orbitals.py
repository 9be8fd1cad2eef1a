"""A table of a state's orbitals."""

from noecc_cli.report.grid import Grid, cells
from noecc_cli.workflow.record import StateSummary


def orbital_grid(title: str, summary: StateSummary, indices: range) -> Grid:
    """A row for each of these orbitals. Indices start from 0, and the numbers shown from 1."""
    rows = []
    for index in indices:
        orbital = summary.orbitals[index]
        role = _role(summary, index)
        energy = "" if orbital.energy is None else f"{orbital.energy:.4f}"
        rows.append(cells(index + 1, role, orbital.symmetry, orbital.character, energy))
    header = cells("Orbital", "Role", "Symmetry", "Character", "Energy (Eh)")
    return Grid(title, header, (tuple(rows),), text_columns=4)


def _role(summary: StateSummary, index: int) -> str:
    """The orbital's space; or, for an active orbital of a single CSF, its sign in the coupling."""
    shells = summary.open_shells
    if index < summary.counts.frozen:
        return "frozen"
    if index < shells.start:
        return "core"
    if index not in shells:
        return "virtual"
    csfs = summary.reference.csfs
    if len(csfs) != 1:
        return "active"
    coupling, _ = csfs[0]
    return coupling[index - shells.start]
