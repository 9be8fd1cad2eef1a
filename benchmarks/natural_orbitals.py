"""The error and the gain of frozen natural orbitals: phenyl in C2v, with the core frozen.

Each threshold is held against all the virtual orbitals. Every run is a fresh process that starts
from the geometry, with its equations cached. Run it with nothing else on the machine.
"""

import argparse
import json
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from measure import NOECC, PHENYL, Keys, timed

HEADINGS = (
    *("threshold", "virtuals", "correlation", "error", "uncorrected"),
    *("method (s)", "gain", "wall (s)", "gain", "peak (GB)"),
)


class Run(NamedTuple):
    """One threshold, from the geometry to the energies."""

    threshold: float  # 0 for a run without the key
    virtuals: int  # that are kept
    correction: float  # in Eh
    results: list[dict[str, Any]]  # as the JSON has them
    seconds: float
    gigabytes: float  # at its peak


def measure(keys: Keys, threshold: float, folder: str) -> Run:
    """Nothing but the equations is taken from the cache in `folder`."""
    path = Path(folder, "input.yaml")
    path.write_text(json.dumps(keys | {"frozen_natural_orbitals": threshold or False}))
    cache = ["--cache-dir", folder]
    subprocess.run([*NOECC, "plan", str(path), *cache], check=True, stdout=subprocess.DEVNULL)
    timing = timed([*NOECC, "run", str(path), "--json", "--quiet", *cache])
    for kind in ("integrals", "amplitudes"):
        for entry in Path(folder).glob(f"{kind}-*.h5"):
            entry.unlink()

    document = json.loads(timing.output)
    results = document["results"]
    every_virtual = document["references"][0]["orbital_counts"]["virtual"]
    space = results[0]["frozen_natural_orbitals"] or {"kept": every_virtual, "correction": 0.0}
    return Run(
        threshold, space["kept"], space["correction"], results, timing.seconds, timing.gigabytes
    )


def show(run: Run, whole: Run) -> None:
    """Print a row for each method. The wall time and the peak are those of the whole run."""
    for ours, exact in zip(run.results, whole.results, strict=True):
        error = ours["total_energy"] - exact["total_energy"]
        cells = (
            f"{run.threshold:.0e}" if run.threshold else "none",
            f"{run.virtuals}",
            f"{ours['correlation_energy']:.8f}",
            f"{1000 * error:z.3f}",
            f"{1000 * (error - run.correction):z.3f}",
            f"{ours['seconds']:.1f}",
            f"{exact['seconds'] / ours['seconds']:.2f}",
            f"{run.seconds:.1f}",
            f"{whole.seconds / run.seconds:.2f}",
            f"{run.gigabytes:.2f}",
        )
        print(f"{ours['method']:14}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def main() -> None:
    """Run all the virtual orbitals, and then each threshold."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("thresholds", nargs="*", type=float, default=[1e-4, 1e-5])
    parser.add_argument("--basis", default="cc-pVTZ", help="by default, %(default)s")
    parser.add_argument("--triples", action="store_true", help="add (T)")
    parser.add_argument("--density-fitting", action="store_true")
    options = parser.parse_args()
    keys = PHENYL | {
        "basis": options.basis,
        "triples": options.triples,
        "density_fitting": options.density_fitting,
    }

    print(f"Phenyl in {options.basis}. Energies are in Eh, and errors in mEh.")
    print(f"{'':14}" + "".join(f"{heading:>12}" for heading in HEADINGS), flush=True)
    with TemporaryDirectory() as folder:
        whole = measure(keys, 0.0, folder)
        show(whole, whole)
        for threshold in options.thresholds:
            show(measure(keys, threshold, folder), whole)


if __name__ == "__main__":
    main()
