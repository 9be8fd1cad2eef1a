# The molecules of Table 1 of A. Gunasekera, N. Lee and D. P. Tew, arXiv:2403.05389,
# with the paper's main equations (the default energy term). The paper does not print these.
title: The radicals of Table 1, with the default energy term
basis: cc-pVTZ
coupling: "+"
truncation: [linear, quadratic]
states:
  - {name: CH, geometry: "C 0 0 0; H 0 0 1.1199"}
  - {name: OH, geometry: "O 0 0 0; H 0 0 0.9697"}
  - {name: CN, geometry: "C 0 0 0; N 0 0 1.1718"}
  - {name: "NO", geometry: "N 0 0 0; O 0 0 1.1508"}
  - name: CH3  # planar, 1.09 angstrom
    geometry: |
      C  0.000  0.0000000000 0
      H  1.090  0.0000000000 0
      H -0.545  0.9439676901 0
      H -0.545 -0.9439676901 0
  - name: NH2  # 1.024 angstrom, 103.4 degrees
    geometry: |
      N 0  0.0000000000 0.0000000000
      H 0  0.8036110034 0.6346537286
      H 0 -0.8036110034 0.6346537286
table:
  energy: correlation
  unit: mEh
  decimals: 4
  expected:
    source: an independent evaluation of the same equations
    tolerance: 0.0002
    values:
      CH: {l-NOECCSD: -147.3187, q-NOECCSD: -140.8591}
      OH: {l-NOECCSD: -235.0566, q-NOECCSD: -230.1416}
      CN: {l-NOECCSD: -336.4100, q-NOECCSD: -353.9518}
      "NO": {l-NOECCSD: -451.4736, q-NOECCSD: -433.3158}
      CH3: {l-NOECCSD: -204.5702, q-NOECCSD: -198.8556}
      NH2: {l-NOECCSD: -225.8207, q-NOECCSD: -219.8305}
