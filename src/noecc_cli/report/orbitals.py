"""A state's orbitals: as a table, and the frozen ones in a line."""

import re
from collections import Counter
from collections.abc import Sequence

from noecc_cli.integrals.source import Orbital
from noecc_cli.job.molecule import Molecule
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


def frozen_line(summary: StateSummary) -> str:
    """Which shells are frozen, and where the cut falls, so that a wrong core stands out."""
    frozen = summary.orbitals[: summary.counts.frozen]
    others = summary.orbitals[summary.counts.frozen :]
    source = summary.state.source
    count = "1 orbital" if len(frozen) == 1 else f"{len(frozen)} orbitals"
    if not isinstance(source, Molecule):
        # A file's orbitals are described by their numbers if any of them has moved.
        numbers = re.findall(r"\d+", " ".join(orbital.character for orbital in frozen))
        return f"{count}: {', '.join(numbers) or 'the first'} of the file"

    highest = max(frozen, key=_energy)
    lowest = min(others, key=_energy)
    return (
        f"{count}: {_count_shells(frozen, source)}. Up to {highest.energy:.2f} Eh; "
        f"next is {' '.join(_leading_shell(lowest, source))}, at {lowest.energy:.2f}"
    )


def _energy(orbital: Orbital) -> float:
    return orbital.energy or 0.0  # a molecule's orbitals all have one


def _count_shells(orbitals: Sequence[Orbital], molecule: Molecule) -> str:
    """Such as `Cu 1s (2), 2s (2), 2p (6); Cl 1s (6)`.

    It goes by element, since symmetry spreads a core orbital over equivalent atoms.
    """
    counts = Counter(_leading_shell(orbital, molecule) for orbital in orbitals)
    by_element: dict[str, list[str]] = {}
    for (element, shell), count in counts.items():
        by_element.setdefault(element, []).append(shell if count == 1 else f"{shell} ({count})")
    return "; ".join(f"{element} {', '.join(shells)}" for element, shells in by_element.items())


def _leading_shell(orbital: Orbital, molecule: Molecule) -> tuple[str, str]:
    """The element and the shell that an orbital is most like: Cu and 2p for `Cu1 2px 50%, ...`."""
    name, label, _ = orbital.character.split(maxsplit=2)
    atom = molecule.atoms[molecule.atom_names.index(name)]
    return atom.symbol, re.sub(r"(?<=[a-z]).*", "", label)


def _role(summary: StateSummary, index: int) -> str:
    """The orbital's space; or, for an active orbital of a single CSF, its sign in the coupling."""
    shells = summary.open_shells
    if index < summary.counts.frozen:
        return "frozen"
    if index < shells.start:
        return "core"
    if summary.dropped and index >= len(summary.orbitals) - summary.dropped.dropped:
        return "dropped"
    if index not in shells:
        return "virtual"
    csfs = summary.reference.csfs
    if len(csfs) != 1:
        return "active"
    coupling, _ = csfs[0]
    return coupling[index - shells.start]
