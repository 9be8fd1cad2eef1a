# Two quartet N atoms, coupled to a singlet and to a septet.
title: N2 at 2.5 angstrom in cc-pVDZ
geometry: |
  N 0 0 0
  N 0 0 2.5
units: angstrom  # stated, since a stretched bond looks like one given in bohr
basis: cc-pVDZ
frozen_core: true
orbitals: localised
open_shells: [N1 2p, N2 2p]  # three orbitals on each
states:
  - {name: singlet, coupling: "+++---"}
  - {name: septet, coupling: "++++++"}
table:
  spin_ladder: [singlet, septet]
