# The triplet ground state of NH and both components of its 1-Delta state, which must agree.
title: NH in 6-31G
geometry: |
  N 0 0 0
  H 0 0 1.0362
basis: 6-31G
frozen_core: true
orbitals: csf
compare: [fci]
states:
  - {name: 3Sigma, coupling: "++"}
  - {name: 1Delta (xy), coupling: "+-"}
  - {name: 1Delta (xx-yy), coupling: {"20": 1, "02": -1}}
