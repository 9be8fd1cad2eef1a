"""Time q-NOECCSD against PySCF's ROHF-UCCSD of the high-spin state, side by side.

Each program runs in a fresh process, from the geometry to an energy converged to 1e-8 Eh. Run it with nothing
else on the machine.
"""

import sys
from tempfile import TemporaryDirectory

from measure import HERE, Case, Measurement, chosen_cases, run_noecc, show, timed


def run_pyscf(case: Case) -> Measurement:
    """The faster of two thread settings: PySCF's OpenMP threads can compete with NumPy's."""
    arguments = case.geometry, case.basis, len(case.coupling), case.frozen_core
    command = [sys.executable, str(HERE / "pyscf_uccsd.py"), *map(str, arguments)]
    seconds, memory, output = min(timed(command, OPENBLAS_NUM_THREADS="1"), timed(command))
    return Measurement(seconds, memory, *output)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for name, case in chosen_cases(__doc__, ["o2"]).items():
            show(name, {"q-NOECCSD": run_noecc(case, "quadratic", folder), "PySCF UCCSD": run_pyscf(case)})
