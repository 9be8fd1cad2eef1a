# The vertical singlet-triplet gap of para-benzyne, on an idealised ring. It takes a few minutes.
title: p-Benzyne in cc-pVDZ
geometry: |
  C    0.000000   0.000000   1.390000
  C    0.000000   1.203775   0.695000
  C    0.000000   1.203775  -0.695000
  C    0.000000   0.000000  -1.390000
  C    0.000000  -1.203775  -0.695000
  C    0.000000  -1.203775   0.695000
  H    0.000000   2.139083   1.235000
  H    0.000000   2.139083  -1.235000
  H    0.000000  -2.139083  -1.235000
  H    0.000000  -2.139083   1.235000
basis: cc-pVDZ
frozen_core: true
orbitals: localised
open_shells: [C1, C4]
states:
  - {name: singlet, coupling: "+-"}
  - {name: triplet, coupling: "++"}
table:
  rows:
    - {gap: [triplet, singlet], unit: kcal/mol}
