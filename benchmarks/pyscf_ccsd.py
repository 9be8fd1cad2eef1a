"""The peer of versus_pyscf.py: ROHF-UCCSD of the high-spin state, or RCCSD.

The argument is a case, as JSON. It prints a JSON list of the correlation energy in Eh, the number
of iterations, and the seconds for each.
"""

import json
import sys
from time import perf_counter
from typing import Any

from pyscf import cc, gto, scf

MEMORY_MB = 16000


def run_ccsd(keys: dict[str, Any]) -> tuple[float, int, float]:
    """The three values that are printed. The time leaves out the SCF and the integrals."""
    unpaired = len(keys["coupling"])
    mol = gto.M(
        atom=keys["geometry"],
        basis=keys["basis"],
        spin=unpaired,
        charge=keys.get("charge", 0),
        max_memory=MEMORY_MB,
        verbose=0,
    )
    method = cc.UCCSD if unpaired else cc.RCCSD
    solver = method(scf.RHF(mol).run(conv_tol=1e-10), frozen=keys["frozen_core"])
    solver.conv_tol = 1e-8
    integrals = solver.ao2mo()
    started = perf_counter()
    solver.kernel(eris=integrals)
    if not solver.converged:
        sys.exit("CCSD did not converge")
    return solver.e_corr, solver.cycles, (perf_counter() - started) / solver.cycles


if __name__ == "__main__":
    print(json.dumps(run_ccsd(json.loads(sys.argv[1]))))
