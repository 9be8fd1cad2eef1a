# Eight open shells: four stretched H2 pairs (2.0 angstrom), 3.0 angstrom apart, each a singlet.
title: An H8 chain in 6-31G
geometry: |
  H 0 0  0.0
  H 0 0  2.0
  H 0 0  5.0
  H 0 0  7.0
  H 0 0 10.0
  H 0 0 12.0
  H 0 0 15.0
  H 0 0 17.0
basis: 6-31G
orbitals: localised
coupling: "+-+-+-+-"
