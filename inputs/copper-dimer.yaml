# The exchange coupling of a real complex, from one line. The ladder takes full order where that
# fits in the memory (4 GB), and adds the triples. Add `orbitals: brueckner` or `kohn-sham` to see
# how much the orbitals matter.
title: Planar Cu2Cl6(2-), idealised, in def2-SVP
geometry: |
  Cu 0  0.0000  1.7079
  Cu 0  0.0000 -1.7079
  Cl 0  1.5405  0.0000
  Cl 0 -1.5405  0.0000
  Cl 0  1.6393  3.2636
  Cl 0  1.6393 -3.2636
  Cl 0 -1.6393  3.2636
  Cl 0 -1.6393 -3.2636
charge: -2
basis: def2-SVP
frozen_core: true
solver: {energy_tolerance: 1e-6}  # 0.2 cm-1
ladder: {Cu1: 1/2, Cu2: 1/2}
