# Superexchange between two H atoms through a He atom. The singlet needs localised open shells.
title: Linear H-He-H in cc-pVDZ
geometry: |
  H  0 0 -1.5
  He 0 0  0.0
  H  0 0  1.5
basis: cc-pVDZ
orbitals: localised
compare: [fci]
solver: {energy_tolerance: 1e-10}
states:
  - {name: singlet, coupling: "+-"}
  - {name: triplet, coupling: "++"}
table:
  spin_ladder: [singlet, triplet]
