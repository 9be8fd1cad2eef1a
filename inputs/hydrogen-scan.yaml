# Two spins that part: the covalent singlet and the triplet of H2, and their Heisenberg coupling at each distance.
title: Stretching H2
geometry: |
  H 0 0 0
  H 0 0 r
scan: {r: {from: 1.5, to: 3.5, step: 0.5}}
basis: cc-pVDZ
orbitals: localised
compare: [fci]
states:
  - {name: singlet, coupling: "+-"}
  - {name: triplet, coupling: "++"}
table: {spin_ladder: [singlet, triplet]}
