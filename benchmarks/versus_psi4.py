"""Time noecc against Psi4's ROHF-CCSD, side by side, for phenyl in cc-pVDZ with its core frozen.

Each program runs in a fresh process with all the cores, from the geometry to an energy converged to
1e-8 Eh. Without `psi4` on the PATH, noecc runs alone. Run it with nothing else on the machine; it
takes about five minutes on two cores. The case 'hydroxyl' tries the set-up in a few seconds.

The ROHF energies must agree. The correlation energies differ a little, since the methods do.
"""

import re
import sys
from statistics import median_low
from tempfile import TemporaryDirectory

from measure import (
    NO_SYMMETRY,
    PHENYL,
    Keys,
    Measurement,
    case,
    case_parser,
    run_noecc,
    show,
)
from psi4_runs import has_psi4, run_psi4

CASES = {
    "phenyl": PHENYL,
    "phenyl-no-symmetry": PHENYL | NO_SYMMETRY,
    "hydroxyl": case("O 0 0 0; H 0 0 0.9697", "cc-pVDZ", "+", frozen_core=1),
}
DEFAULT = ["phenyl", "phenyl-no-symmetry"]
SAME_REFERENCE = 1e-6  # Eh


def median_of_noecc(keys: Keys, folder: str, repeats: int) -> Measurement:
    """The median of each figure over so many runs; of an even number, the lower middle one."""
    runs = [run_noecc(keys, folder) for _ in range(repeats)]
    return Measurement(*map(median_low, zip(*runs, strict=True)))


def measure_psi4(keys: Keys) -> Measurement:
    """Its time for an iteration is that of its module `ccenergy`, over their number."""
    run = run_psi4(keys, "ccsd")
    _, _, table = run.output.partition("Solving CC Amplitude Equations")
    table, _, _ = table.partition("Iterations converged")
    iterations = int(re.findall(r"(?m)^ +(\d+) +-?\d\.\d+ ", table)[-1])
    return Measurement(
        seconds=run.timing.seconds,
        gigabytes=run.timing.gigabytes,
        energy=run.number("CCSD correlation energy"),
        iterations=iterations,
        seconds_per_iteration=run.seconds_in("ccenergy") / iterations,
        reference_energy=run.number("Total Energy"),
    )


def compare_energies(ours: Measurement, theirs: Measurement) -> None:
    """Print the differences. Exits if the two did not start from one state: that is no race."""
    assert ours.reference_energy is not None and theirs.reference_energy is not None
    reference = ours.reference_energy - theirs.reference_energy
    correlation = ours.energy - theirs.energy
    print(f"  noecc less Psi4, in Eh: ROHF {reference:.1e}, correlation {correlation:.1e}")
    if abs(reference) > SAME_REFERENCE:
        sys.exit("The two programs found different ROHF solutions.")


def main() -> None:
    """Run the cases on the command line, or both of phenyl, with one temporary cache."""
    parser = case_parser(__doc__, list(CASES), DEFAULT)
    parser.add_argument(
        "--repeat", type=int, default=1, metavar="N", help="take the median of N runs of noecc"
    )
    arguments = parser.parse_args()
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    with_psi4 = has_psi4()
    with TemporaryDirectory() as folder:
        for name in arguments.cases:
            keys = CASES[name]
            measurements = {"noecc, q-NOECCSD": median_of_noecc(keys, folder, arguments.repeat)}
            if with_psi4:
                measurements["Psi4, ROHF-CCSD"] = measure_psi4(keys)
            show(name, measurements)
            if with_psi4:
                compare_energies(*measurements.values())


if __name__ == "__main__":
    main()
