# Ten open shells coupled to a singlet, beside FCI. Evenly spaced atoms have no one best pairing, so
# the reference worsens as they come closer.
title: An H10 chain in STO-3G
geometry: |
  H 0 0  0.0
  H 0 0  2.4
  H 0 0  4.8
  H 0 0  7.2
  H 0 0  9.6
  H 0 0 12.0
  H 0 0 14.4
  H 0 0 16.8
  H 0 0 19.2
  H 0 0 21.6
basis: STO-3G
orbitals: localised
coupling: "+-+-+-+-+-"
compare: [fci]
memory: 8 GB
