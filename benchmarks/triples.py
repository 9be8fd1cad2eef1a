"""Time the triples correction alone, against its floor and beside other programs'.

The floor is 2 o^3 v^3 (o + v) operations at the rate of a square matrix product, measured before
and after each run. Phenyl's peer is Psi4's ROHF (T), if `psi4` is on the PATH, and the anion's is
PySCF's closed-shell (T). Each program has all the cores, in a fresh process. Run it with nothing
else on the machine; it takes about fifteen minutes on two cores.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from measure import HERE, NO_SYMMETRY, NOECC, PHENYL, Keys, chosen_cases, multiplying_rate, timed
from psi4_runs import has_psi4, run_psi4

ANION = PHENYL | {"charge": -1, "coupling": "", "truncation": "full"}


class Triples(NamedTuple):
    """One program's correction."""

    seconds: float
    energy: float  # Eh
    floor: float | None = None  # seconds


def run_noecc(keys: Keys, folder: str) -> Triples:
    """The median of three. A time has all that follows the amplitudes, its preparation too."""
    runs = [_run_once(keys, folder) for _ in range(3)]
    return sorted(runs, key=lambda run: run.seconds / run.floor)[1]


def _run_once(keys: Keys, folder: str) -> Triples:
    path = Path(folder, "input.yaml")
    path.write_text(json.dumps(keys | {"triples": True}))
    rate = multiplying_rate()
    timing = timed([*NOECC, "run", str(path), "--json", "--quiet", "--cache-dir", folder])
    rate = (rate + multiplying_rate()) / 2

    document = json.loads(timing.output)
    _, result = document["results"]
    counts = document["references"][0]["orbital_counts"]
    o = counts["core"] + counts["active"]
    v = counts["virtual"]
    return Triples(result["seconds"], result["triples_energy"], 2 * (o * v) ** 3 * (o + v) / rate)


def measure_psi4(keys: Keys) -> Triples:
    """In the molecule's own point group. The time is that of its module `cctriples`."""
    run = run_psi4(keys, "ccsd(t)")
    return Triples(run.seconds_in("cctriples"), run.number("(T) energy"))


def run_pyscf(keys: Keys) -> Triples:
    """With the thread setting under which PySCF is fastest."""
    command = [sys.executable, str(HERE / "pyscf_triples.py"), json.dumps(keys)]
    return Triples(*json.loads(timed(command, OPENBLAS_NUM_THREADS="1").output))


def show(name: str, measurements: dict[str, Triples], peer: Triples | None) -> None:
    """Print a row for each, with its ratios to the floor and to the peer."""
    print(f"\n{name:28}{'time (s)':>10}{'to floor':>10}{'to peer':>10}{'(T) (Eh)':>16}")
    for label, each in measurements.items():
        to_floor = f"{each.seconds / each.floor:.2f}" if each.floor else "-"
        to_peer = f"{each.seconds / peer.seconds:.3f}" if peer else "-"
        line = f"  {label:26}{each.seconds:10.1f}{to_floor:>10}{to_peer:>10}{each.energy:16.10f}"
        print(line, flush=True)


def phenyl(folder: str) -> None:
    """The radical, in cc-pVDZ with the core frozen."""
    measurements = {
        "noecc, C2v": run_noecc(PHENYL, folder),
        "noecc, no symmetry": run_noecc(PHENYL | NO_SYMMETRY, folder),
    }
    peer = None
    if has_psi4():
        peer = measurements["Psi4, C2v"] = measure_psi4(PHENYL)
    show("phenyl", measurements, peer)


def anion(folder: str) -> None:
    """Its closed-shell anion, for which the two programs must give one energy."""
    for label, keys in (("C2v", ANION), ("no symmetry", ANION | NO_SYMMETRY)):
        measurements = {"noecc": run_noecc(keys, folder), "PySCF": run_pyscf(keys)}
        show(f"anion, {label}", measurements, measurements["PySCF"])


def main() -> None:
    """Run the cases on the command line, or both."""
    cases = {"phenyl": phenyl, "anion": anion}
    with TemporaryDirectory() as folder:
        for name in chosen_cases(__doc__, list(cases), list(cases)):
            cases[name](folder)


if __name__ == "__main__":
    main()
