"""Time noecc against PySCF's coupled cluster, side by side.

Each program runs in a fresh process, from the geometry to an energy converged to 1e-8 Eh. Run it
with nothing else on the machine. The cases that run by default take about half an hour on two
cores; 'series' writes scaling.png, and 'large' needs 16 GB.
"""

import json
import math
import sys
from pathlib import Path
from statistics import linear_regression, median
from tempfile import TemporaryDirectory

from measure import (
    BENZYNE,
    HERE,
    NO_SYMMETRY,
    NOECC,
    O2,
    PHENYL,
    SINGLET,
    Keys,
    Measurement,
    case,
    chosen_cases,
    run_noecc,
    show,
    timed,
)

# The molecule for PySCF, and what each of noecc's runs changes.
COMPARISONS: dict[str, tuple[Keys, dict[str, Keys]]] = {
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

# The series of alkyl radicals, in cc-pVDZ.
CARBONS = (2, 3, 4, 5)
MOST_CARBONS_FOR_PYSCF = 4
FUNCTIONS_PER_CH2 = 24
FUNCTIONS_PER_H = 5
OURS = "noecc, q-NOECCSD"
THEIRS = "PySCF, UCCSD"
PLOTTED_FIELDS = {
    "seconds": "Wall time (s)",
    "seconds_per_iteration": "Iteration (s)",
    "gigabytes": "Peak memory (GB)",
}


def run_pyscf(keys: Keys) -> Measurement:
    """The faster of two thread settings: PySCF's OpenMP threads can compete with NumPy's."""
    command = [sys.executable, str(HERE / "pyscf_ccsd.py"), json.dumps(keys)]
    faster = min(timed(command, OPENBLAS_NUM_THREADS="1"), timed(command))
    energy, iterations, seconds_per_iteration = json.loads(faster.output)
    return Measurement(faster.seconds, faster.gigabytes, energy, iterations, seconds_per_iteration)


def compare(name: str, folder: str) -> None:
    """Time one of the COMPARISONS: each of noecc's variants, and then PySCF."""
    molecule, variants = COMPARISONS[name]
    measurements = {}
    for label, changes in variants.items():
        measurements[label] = run_noecc(molecule | changes, folder)
    measurements["PySCF"] = run_pyscf(molecule)
    show(name, measurements)


def alkyl(carbons: int) -> Keys:
    """A zigzag n-alkyl radical: the alkane without one of its end hydrogens."""
    atoms = []
    for position in range(carbons):
        x = 1.26 * position  # all lengths are in angstrom
        side = (-1) ** position
        atoms.append(f"C {x} {0.435 * side} 0")
        atoms.append(f"H {x} {1.07 * side} 0.89")
        atoms.append(f"H {x} {1.07 * side} -0.89")
    atoms.append("H -0.9 -0.18 0")
    return case("; ".join(atoms), "cc-pVDZ", "+", frozen_core=carbons) | NO_SYMMETRY


def series(folder: str) -> None:
    """Time alkyl radicals of growing length, and plot how the costs grow, in scaling.png."""
    # Here, so that a missing matplotlib shows before the runs and does not hinder other cases.
    from matplotlib.figure import Figure

    curves: dict[str, dict[int, Measurement]] = {OURS: {}, THEIRS: {}}
    for carbons in CARBONS:
        size = FUNCTIONS_PER_CH2 * carbons + FUNCTIONS_PER_H
        measurements = {OURS: run_noecc(alkyl(carbons), folder)}
        if carbons <= MOST_CARBONS_FOR_PYSCF:
            measurements[THEIRS] = run_pyscf(alkyl(carbons))
        show(f"C{carbons}H{2 * carbons + 1}, {size} functions", measurements)
        for program, measurement in measurements.items():
            curves[program][size] = measurement

    sizes = list(curves[OURS])
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, len(PLOTTED_FIELDS))
    for axes, (field, label) in zip(panels, PLOTTED_FIELDS.items(), strict=True):
        for program, curve in curves.items():
            values = [getattr(measurement, field) for measurement in curve.values()]
            power = growth_power(list(curve), values)
            print(f"{program}: {label} grows as the power {power:.1f} over its three largest sizes")
            axes.loglog(list(curve), values, marker="o", label=f"{program}: $N^{{{power:.1f}}}$")
        axes.set(xlabel="Basis functions, N", ylabel=label)
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.legend(frameon=False, fontsize="small")
    figure.savefig("scaling.png", dpi=110)


def growth_power(sizes: list[int], values: list[float]) -> float:
    """The p for which size**p best fits the values at the three last sizes, up to a factor."""
    log_sizes = [math.log(size) for size in sizes[-3:]]
    log_values = [math.log(value) for value in values[-3:]]
    return linear_regression(log_sizes, log_values).slope


def start_up(folder: str) -> None:
    """Time commands so small that starting Python and importing take much of their time."""
    path = Path(folder, "oh.yaml")
    path.write_text(json.dumps(case("O 0 0 0; H 0 0 0.9697", "cc-pVDZ", "+", frozen_core=0)))
    commands = (
        ["--help"],
        ["check", str(path)],
        ["run", str(path), "--quiet", "--cache-dir", folder],
    )
    print("\nMedians of five, with warm caches")
    for arguments in commands:
        command = [*NOECC, *arguments]
        timed(command)  # to warm the caches
        seconds = median(timed(command).seconds for _ in range(5))
        print(f"  noecc {arguments[0]:8}{seconds:6.2f} s", flush=True)


def large(folder: str) -> None:
    """Time phenyl in cc-pVTZ. PySCF's UCCSD would not fit, so the floor is the measure."""
    keys = PHENYL | {"basis": "cc-pVTZ", "memory": "16 GB"}
    measurements = {
        "q-NOECCSD": run_noecc(keys, folder),
        "no symmetry": run_noecc(keys | NO_SYMMETRY, folder),
    }
    show("phenyl, cc-pVTZ, 16 GB", measurements)


def main() -> None:
    """Run the cases on the command line, or all but 'large', with one temporary cache."""
    others = {"start-up": start_up, "series": series, "large": large}
    default = [*COMPARISONS, "start-up", "series"]
    with TemporaryDirectory() as folder:
        for name in chosen_cases(__doc__, [*COMPARISONS, *others], default):
            if name in others:
                others[name](folder)
            else:
                compare(name, folder)


if __name__ == "__main__":
    main()
