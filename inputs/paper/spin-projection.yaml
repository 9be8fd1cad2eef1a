# The test of spin adaptation in A. Gunasekera, N. Lee and D. P. Tew, arXiv:2403.05389:
# one determinant (M = 1) and a sum of two (M = 0) give the same energy at every iteration.
title: Two spin projections of triplet Be in cc-pCVTZ
geometry: Be 0 0 0
basis: cc-pCVTZ
coupling: "++"
excitations: D
truncation: [linear, quadratic]
states:
  - {name: M = 1, ms: 1}
  - {name: M = 0, ms: 0}
table:
  decimals: 10
  rows:
    - {name: difference, gap: [M = 0, M = 1]}
  expected:
    source: exact degeneracy
    tolerance: 1e-11
    values:
      difference: {CSF: 0, l-NOECCD: 0, q-NOECCD: 0}
