# Table 4 of A. Gunasekera, N. Lee and D. P. Tew, arXiv:2403.05389.
title: Table 4, Li and dissociated Li2 with doubles in cc-pCVTZ
excitations: D
compare: [uccd]
geometry: |
  Li 0 0 0
  Li 0 0 1e9
basis: cc-pCVTZ
truncation: [linear, quadratic]
solver: {energy_tolerance: 1e-11}
states:
  - {name: Li, geometry: Li 0 0 0, coupling: "+"}
  - {name: triplet, coupling: "++"}
  - {name: singlet, coupling: "+-", orbitals: localised, redundancy: singles-first}
table:
  energy: correlation
  unit: mEh
  decimals: 6
  rows:
    - sum: {Li: 2, triplet: -1}
    - sum: {Li: 2, singlet: -1}
  columns: [uCCD, l-NOECCD, q-NOECCD]
  expected:
    source: Table 4 of arXiv:2403.05389
    tolerance: 1e-6
    values:
      Li: {uCCD: {value: -41.505947, tolerance: 1e-5}, l-NOECCD: -41.680942, q-NOECCD: -41.532939}
      triplet: {uCCD: {value: -83.011893, tolerance: 1e-5}, l-NOECCD: -83.389282, q-NOECCD: -83.091473}
      singlet: {l-NOECCD: -83.389289, q-NOECCD: -83.091788}
      2 Li - triplet: {uCCD: 0.000000, l-NOECCD: 0.027398, q-NOECCD: 0.025595}
      2 Li - singlet: {l-NOECCD: 0.027404, q-NOECCD: 0.025910}
