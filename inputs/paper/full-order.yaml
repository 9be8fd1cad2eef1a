# The molecules of Tables 1 to 3 of A. Gunasekera, N. Lee and D. P. Tew (arXiv:2403.05389) at full order, which the
# paper does not reach. Li and Li2 are in size-consistency.yaml.
title: The paper's molecules at quadratic and full order
basis: cc-pVTZ
truncation: [quadratic, full]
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
  - {name: Be 3P, geometry: Be 0 0 0, basis: cc-pCVTZ, coupling: "++"}
  - {name: Be 1P, geometry: Be 0 0 0, basis: cc-pCVTZ, coupling: "+-"}
  - {name: O2 3Sigma, geometry: &O2 "O 0 0 0; O 0 0 1.2075", basis: cc-pCVTZ, coupling: "++"}
  - {name: O2 1Delta, geometry: *O2, basis: cc-pCVTZ, coupling: "+-"}
  - {name: O2 1Sigma, geometry: *O2, basis: cc-pCVTZ, coupling: {"20": 1, "02": 1}}
table:
  decimals: 6
  rows:
    - gap: [Be 1P, Be 3P]
    - gap: [O2 1Delta, O2 3Sigma]
    - gap: [O2 1Sigma, O2 3Sigma]
