"""Time noecc against PySCF's coupled cluster, side by side.

Each program runs in a fresh process, from the geometry to an energy converged to 1e-8 Eh. Run it with nothing
else on the machine. The cases that run by default take about half an hour on two cores; 'series' writes
scaling.png, and 'large' needs 16 GB.
"""

import json
import math
import sys
from pathlib import Path
from statistics import linear_regression, median
from tempfile import TemporaryDirectory
from typing import Any

from measure import (
    BENZYNE,
    HERE,
    NO_SYMMETRY,
    NOECC,
    O2,
    PHENYL,
    SINGLET,
    Measurement,
    case,
    chosen,
    run_noecc,
    show,
    timed,
)

# The molecule for PySCF, and what each of noecc's runs changes.
COMPARISONS: dict[str, tuple[dict[str, Any], dict[str, dict[str, Any]]]] = {
    "o2": (O2, {"q-NOECCSD": {}, "no symmetry": NO_SYMMETRY}),
    "phenyl": (
        PHENYL,
        {
            "q-NOECCSD": {},
            "no symmetry": NO_SYMMETRY,
            "no symmetry, 1 GB": NO_SYMMETRY | {"memory": "1 GB"},
            "no symmetry, fitted": NO_SYMMETRY | {"density_fitting": True},
        },
    ),
    "benzyne": (BENZYNE, {"triplet": {}, "singlet": SINGLET}),
    "closed-shell": (
        PHENYL | {"charge": -1, "coupling": ""},
        {"NOECCSD": {"truncation": "full"}, "no symmetry": NO_SYMMETRY | {"truncation": "full"}},
    ),
}
FUNCTIONS_PER_LINK = 24  # a CH2 group in cc-pVDZ
LINKS = (2, 3, 4, 5)
MOST_LINKS_FOR_PYSCF = 4


def run_pyscf(keys: dict[str, Any]) -> Measurement:
    """The faster of two thread settings: PySCF's OpenMP threads can compete with NumPy's."""
    command = [sys.executable, str(HERE / "pyscf_ccsd.py"), json.dumps(keys)]
    seconds, memory, output = min(timed(command, OPENBLAS_NUM_THREADS="1"), timed(command))
    return Measurement(seconds, memory, *json.loads(output))


def alkyl(carbons: int) -> dict[str, Any]:
    """A zigzag n-alkyl radical: the alkane without one of its end hydrogens."""
    atoms = []
    for n in range(carbons):
        x, side = 1.26 * n, (-1) ** n
        atoms += [f"C {x} {0.435 * side} 0", *(f"H {x} {1.07 * side} {z}" for z in (0.89, -0.89))]
    return case("; ".join([*atoms, "H -0.9 -0.18 0"]), "cc-pVDZ", "+", carbons) | NO_SYMMETRY


def series(folder: str) -> None:
    from matplotlib.figure import Figure

    curves: dict[str, dict[int, Measurement]] = {"noecc, q-NOECCSD": {}, "PySCF, UCCSD": {}}
    for links in LINKS:
        size, measured = FUNCTIONS_PER_LINK * links + 5, [run_noecc(alkyl(links), folder)]
        measured += [run_pyscf(alkyl(links))] if links <= MOST_LINKS_FOR_PYSCF else []
        show(
            f"C{links}H{2 * links + 1}, {size} functions", dict(zip(curves, measured, strict=False))
        )
        for curve, measurement in zip(curves.values(), measured, strict=False):
            curve[size] = measurement
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    quantities = {
        "seconds": "Wall time (s)",
        "seconds_per_iteration": "Iteration (s)",
        "gigabytes": "Peak memory (GB)",
    }
    for axes, (field, label) in zip(figure.subplots(1, 3), quantities.items(), strict=True):
        for name, curve in curves.items():
            values = [getattr(measurement, field) for measurement in curve.values()]
            slope = linear_regression(
                [*map(math.log, curve)][-3:], [*map(math.log, values)][-3:]
            ).slope
            print(f"{name}: {label} grows as the power {slope:.1f} over its three largest sizes")
            axes.loglog(list(curve), values, marker="o", label=f"{name}: $N^{{{slope:.1f}}}$")
        sizes = [FUNCTIONS_PER_LINK * links + 5 for links in LINKS]
        axes.set(xlabel="Basis functions, N", ylabel=label)
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.legend(frameon=False, fontsize="small")
    figure.savefig("scaling.png", dpi=110)


def start_up(folder: str) -> None:
    path = Path(folder, "oh.yaml")
    path.write_text(json.dumps(case("O 0 0 0; H 0 0 0.9697", "cc-pVDZ", "+", 0)))
    print("\nMedians of five, with warm caches")
    for arguments in (
        ["--help"],
        ["check", str(path)],
        ["run", str(path), "--quiet", "--cache-dir", folder],
    ):
        seconds = median([timed([*NOECC, *arguments])[0] for _ in range(6)][1:])
        print(f"  noecc {arguments[0]:8}{seconds:6.2f} s", flush=True)


def large(folder: str) -> None:
    """PySCF's UCCSD would not fit, so the floor is the measure."""
    keys = PHENYL | {"basis": "cc-pVTZ", "memory": "16 GB"}
    show(
        "phenyl, cc-pVTZ, 16 GB",
        {
            "q-NOECCSD": run_noecc(keys, folder),
            "no symmetry": run_noecc(keys | NO_SYMMETRY, folder),
        },
    )


if __name__ == "__main__":
    others = {"start-up": start_up, "series": series, "large": large}
    with TemporaryDirectory() as folder:
        for name in chosen(__doc__, [*COMPARISONS, *others], [*COMPARISONS, "start-up", "series"]):
            if name in others:
                others[name](folder)
                continue
            molecule, variants = COMPARISONS[name]
            ours = {
                label: run_noecc(molecule | changes, folder) for label, changes in variants.items()
            }
            show(name, ours | {"PySCF": run_pyscf(molecule)})
