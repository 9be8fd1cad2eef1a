# How much the choice among redundant amplitudes matters, on two states from Tables 2 and 5 of
# A. Gunasekera, N. Lee and D. P. Tew, arXiv:2403.05389. The paper does not print these.
title: The two redundancy rules in cc-pCVTZ
basis: cc-pCVTZ
solver: {energy_tolerance: 1e-11}
states:
  - {name: Li singles-first, geometry: Li 0 0 0}
  - {name: Li minimum-norm, geometry: Li 0 0 0, redundancy: minimum-norm}
  - {name: Be singles-first, geometry: Be 0 0 0, coupling: "+-"}
  - {name: Be minimum-norm, geometry: Be 0 0 0, coupling: "+-", redundancy: minimum-norm}
table:
  decimals: 9
  rows:
    - {name: Li difference, gap: [Li minimum-norm, Li singles-first], unit: mEh}
    - {name: Be difference, gap: [Be minimum-norm, Be singles-first], unit: mEh}
  expected:
    source: an independent evaluation of the same equations
    tolerance: 2e-7
    values:
      Be singles-first: {q-NOECCSD: -14.4627374}
      Be minimum-norm: {q-NOECCSD: -14.4627150}
      Li difference: {q-NOECCSD: {value: -0.000089, tolerance: 4e-6}}
