# The triplet ground state and the open-shell singlet of CH2, on the same orbitals.
title: Methylene
geometry: |
  C 0  0.000 0.000
  H 0  0.990 0.437
  H 0 -0.990 0.437
basis: cc-pVDZ
truncation: [linear, quadratic]
states:
  - {name: triplet, coupling: "++"}
  - {name: singlet, coupling: "+-"}
