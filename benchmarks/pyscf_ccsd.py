"""The peer of versus_pyscf.py: ROHF-UCCSD of the high-spin state, or RCCSD. The argument is a case, as JSON."""

import json
import sys
from time import perf_counter

from pyscf import cc, gto, scf

keys = json.loads(sys.argv[1])
spin, charge = len(keys["coupling"]), keys.get("charge", 0)
mol = gto.M(
    atom=keys["geometry"],
    basis=keys["basis"],
    spin=spin,
    charge=charge,
    max_memory=16000,
    verbose=0,
)
solver = (cc.UCCSD if spin else cc.RCCSD)(
    scf.RHF(mol).run(conv_tol=1e-10), frozen=keys["frozen_core"]
)
solver.conv_tol = 1e-8
integrals = solver.ao2mo()
started = perf_counter()
solver.kernel(eris=integrals)
if not solver.converged:
    sys.exit("CCSD did not converge")
print(json.dumps([solver.e_corr, solver.cycles, (perf_counter() - started) / solver.cycles]))
