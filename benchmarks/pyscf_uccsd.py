"""The peer of versus_uccsd.py. Arguments: geometry, basis, unpaired electrons, frozen orbitals."""

import json
import sys
from time import perf_counter

from pyscf import cc, gto, scf

geometry, basis, unpaired, frozen = sys.argv[1:]
mol = gto.M(atom=geometry, basis=basis, spin=int(unpaired), max_memory=16000, verbose=0)
solver = cc.UCCSD(scf.ROHF(mol).run(conv_tol=1e-10), frozen=int(frozen)).set(conv_tol=1e-8)
integrals = solver.ao2mo()
started = perf_counter()
solver.kernel(eris=integrals)
if not solver.converged:
    sys.exit("UCCSD did not converge")
print(json.dumps([solver.e_corr, solver.cycles, (perf_counter() - started) / solver.cycles]))
