"""A peer of triples.py: PySCF's closed-shell (T).

The argument is a case, as JSON. It prints a JSON list of the seconds for (T) alone, and its energy.
"""

import json
import sys
from time import perf_counter
from typing import Any

from pyscf import cc, gto, scf

MEMORY_MB = 16000


def run_triples(keys: dict[str, Any]) -> tuple[float, float]:
    """The time leaves out the SCF, the integrals and CCSD."""
    mol = gto.M(
        atom=keys["geometry"],
        basis=keys["basis"],
        charge=keys["charge"],
        symmetry=keys.get("symmetry", True),
        max_memory=MEMORY_MB,
        verbose=0,
    )
    solver = cc.CCSD(scf.RHF(mol).run(conv_tol=1e-10), frozen=keys["frozen_core"])
    solver.conv_tol = 1e-8
    integrals = solver.ao2mo()
    solver.kernel(eris=integrals)
    if not solver.converged:
        sys.exit("CCSD did not converge")
    started = perf_counter()
    energy = solver.ccsd_t(eris=integrals)
    return perf_counter() - started, energy


if __name__ == "__main__":
    print(json.dumps(run_triples(json.loads(sys.argv[1]))))
