"""Vertical excitation energies with and without the triples, against the QUEST database.

Each is the difference of two q-NOECCSD calculations in aug-cc-pVTZ with the core frozen: the closed
shell, and the singlet or triplet on the triplet's ROHF orbitals. It takes about ten minutes.

The geometries, the best estimates in this basis and the EOM-CCSD energies are published values,
from P.-F. Loos, M. Boggio-Pasqua, A. Blondel, F. Lipparini and D. Jacquemin, The QUEST database of
highly-accurate excitation energies, J. Chem. Theory Comput. 21, 8010 (2025), arXiv:2506.11590.
"""

from statistics import mean
from typing import NamedTuple

from measure import Keys, chosen_cases

import noecc_cli
from noecc_cli.base.units import PER_HARTREE

COLUMNS = ("q-NOECCSD", "q-NOECCSD(T)", "EOM-CCSD")
METHOD = {
    "basis": "aug-cc-pVTZ",
    "frozen_core": True,
    "triples": True,
    "solver": {"energy_tolerance": 1e-6},
}


class Excitation(NamedTuple):
    """One excited state. The energies are the published ones, in eV."""

    name: str  # led by the multiplicity
    kind: str
    open_shells: list[str]  # the irreps of the orbital that is left and of the one that is entered
    best_estimate: float
    eom_ccsd: float


GEOMETRIES = {
    "H2O": "O 0 0 -0.06990253; H 0 0.75753211 0.51843474; H 0 -0.75753211 0.51843474",
    "H2S": "S 0 0 -0.26652045; H 0 0.96219251 0.66259463; H 0 -0.96219251 0.66259463",
    "CO": "C 0 0 -0.66116462; O 0 0 0.47237880",
    "N2": "N 0 0 0.55038976; N 0 0 -0.55038976",
    "CH2O": "C 0 0 -0.60298508; O 0 0 0.60539399; H 0 0.93467313 -1.18217476; "
    "H 0 -0.93467313 -1.18217476",
}
# Water's 1A2 is left out. Its best estimate is listed as 9.497, which seems a misprint: it lies
# 0.13 eV above CCSDT, and water's other states lie 0.03 to 0.04 above.
EXCITATIONS = {
    "H2O": [
        Excitation("1B1", "Rydberg", ["B1", "A1"], 7.626, 7.597),
        Excitation("3B1", "Rydberg", ["B1", "A1"], 7.248, 7.202),
        Excitation("3A2", "Rydberg", ["B1", "B2"], 9.238, 9.195),
    ],
    "H2S": [
        Excitation("1A2", "Rydberg", ["B1", "B2"], 6.181, 6.246),
        Excitation("3A2", "Rydberg", ["B1", "B2"], 5.810, 5.852),
        Excitation("1B1", "Rydberg", ["B1", "A1"], 6.240, 6.294),
        Excitation("3B1", "Rydberg", ["B1", "A1"], 5.883, 5.922),
    ],
    "CO": [
        Excitation("1Pi", "valence", ["A1", "B1"], 8.482, 8.587),
        Excitation("3Pi", "valence", ["A1", "B1"], 6.283, 6.361),
    ],
    "N2": [
        Excitation("1Pi_g", "valence", ["Ag", "B2g"], 9.319, 9.408),
        Excitation("3Pi_g", "valence", ["Ag", "B2g"], 8.020, 8.092),
    ],
    "CH2O": [
        Excitation("1A2", "valence", ["B2", "B1"], 3.966, 4.013),
        Excitation("3A2", "valence", ["B2", "B1"], 3.572, 3.563),
        Excitation("3A1", "valence", ["B1", "B1"], 6.062, 5.967),
        Excitation("1B2", "Rydberg", ["B2", "A1"], 7.221, 7.231),
        Excitation("3B2", "Rydberg", ["B2", "A1"], 7.077, 7.076),
    ],
}


def total_energies(keys: Keys) -> list[float]:
    """Without the triples and with them, in eV. Warnings are printed, and a failure raises."""
    results = noecc_cli.run(METHOD | keys)
    for warning in results[-1].warnings:
        print(f"    warning, for the next row: {warning}")
    if not all(result.converged for result in results):
        raise noecc_cli.NotConverged(str(keys))
    return [PER_HARTREE["eV"] * result.e_tot for result in results]


def errors_of(molecule: str) -> list[tuple[str, list[float]]]:
    """Print a row for each state, and return its kind and its error in each of the COLUMNS."""
    system = {"geometry": GEOMETRIES[molecule]}
    ground = total_energies(system)
    rows = []
    for state in EXCITATIONS[molecule]:
        coupling = "+-" if state.name.startswith("1") else "++"
        excited = total_energies(system | {"coupling": coupling, "open_shells": state.open_shells})
        energies = [high - low for high, low in zip(excited, ground, strict=True)]
        errors = [energy - state.best_estimate for energy in (*energies, state.eom_ccsd)]
        label = f"{molecule} {state.name}, {state.kind}"
        print(f"{label:24}{state.best_estimate:14.3f}{in_columns(errors)}", flush=True)
        rows.append((state.kind, errors))
    return rows


def in_columns(values: list[float]) -> str:
    return "".join(f"{value:14.3f}" for value in values)


def main() -> None:
    """Run the molecules on the command line, or all."""
    molecules = chosen_cases(__doc__, list(EXCITATIONS), list(EXCITATIONS))
    print(f"{'Errors in eV':24}" + "".join(f"{name:>14}" for name in ("Best estimate", *COLUMNS)))
    rows = [row for molecule in molecules for row in errors_of(molecule)]
    for kinds in (["Rydberg"], ["valence"], ["Rydberg", "valence"]):
        if chosen := [errors for kind, errors in rows if kind in kinds]:
            means = [mean(map(abs, column)) for column in zip(*chosen, strict=True)]
            label = f"Mean size, {' and '.join(kinds)}"
            print(f"{label:38}{in_columns(means)}")


if __name__ == "__main__":
    main()
