# Three states of CH2 at one geometry, each on its own orbitals, beside the exact energies in this basis.
title: Three states of methylene in 6-31G
geometry: |
  C 0  0.000 0.000
  H 0  0.990 0.437
  H 0 -0.990 0.437
basis: 6-31G
frozen_core: true
open_shells: [A1, B1]
compare: [fci]
states:
  - {name: 3B1, coupling: "++"}
  - {name: 1A1, coupling: "20", orbitals: casscf}  # the CASSCF(2,2) state that is most like this CSF
  - {name: 1B1, coupling: "+-", orbitals: csf}
