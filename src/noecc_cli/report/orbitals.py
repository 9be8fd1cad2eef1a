"""A table of a state's orbitals."""

from noecc_cli.report.grid import Grid, cells
from noecc_cli.workflow.record import StateSummary


def orbital_grid(title: str, summary: StateSummary, indices: range) -> Grid:
    csfs, shells = summary.reference.csfs, summary.open_shells
    rows = []
    for index in indices:
        if index in shells:
            role = csfs[0][0][index - shells.start] if len(csfs) == 1 else "active"
        else:
            role = (
                "frozen"
                if index < summary.counts.frozen
                else "core"
                if index < shells.start
                else "virtual"
            )
        symmetry, energy, character, _ = summary.orbitals[index]
        rows.append(
            cells(index + 1, role, symmetry, character, "" if energy is None else f"{energy:.4f}")
        )
    header = cells("Orbital", "Role", "Symmetry", "Character", "Energy (Eh)")
    return Grid(title, header, (tuple(rows),), text_columns=4)
